"""Reads an ECG front end on a serial port, and reopens the port after any failure."""

import threading
import time
from contextlib import suppress

from hal.ecg.base import ChunkHandler
from hal.ecg.cyton_commands import STOP
from hal.ecg.port_reader import PortReader
from hal.ecg.serial_port import NoSuchPort, SerialPort, unplugged
from hal.ecg.settings import PortSettings, baud_of, settings_mistake
from hal.ecg.timeline import Timeline
from hal.errors import HardwareError

# Seconds between reads, normally and when there is a backlog. Letting bytes gather costs far less
# than waking for each byte.
_READ_PAUSE, _BACKLOG_PAUSE = 0.06, 0.002
_RETRY = 0.5
_STOP_WAIT = 0.5
# A read of this many bytes is a backlog. It is half of what a terminal's buffer holds.
_BACKLOG = 2048


class SerialEcg:
    """An `EcgInput` that reads a serial port on a thread of its own."""

    def __init__(self, settings: PortSettings) -> None:
        self._settings = settings
        self._problem: str | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, on_chunk: ChunkHandler) -> None:
        self.stop()
        if problem := settings_mistake(self._settings):
            self._problem = f"The setting {' '.join(problem)}."
            return
        # Use a new event, because the previous thread may not have ended yet.
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(on_chunk, self._stopping), name="ecg-port", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        # Connecting to a URL cannot be interrupted; the thread then ends by itself.
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join(_STOP_WAIT)
        self._thread = self._problem = None

    def describe(self) -> str:
        settings = self._settings
        return f"{settings.format} on {settings.port} at {baud_of(settings)} baud"

    def problem(self) -> str | None:
        return self._problem

    def _run(self, on_chunk: ChunkHandler, stopping: threading.Event) -> None:
        timeline = Timeline(self._settings)
        was_open = False
        while not stopping.is_set():
            try:
                port = SerialPort(self._settings)
                was_open = True
                try:
                    self._receive(port, timeline, on_chunk, stopping)
                finally:
                    self._close(port)
            except HardwareError as error:
                vanished = was_open and isinstance(error, NoSuchPort)
                if not stopping.is_set():
                    self._problem = str(unplugged(self._settings.port) if vanished else error)
            timeline.interrupt()
            stopping.wait(_RETRY)

    def _receive(
        self,
        port: SerialPort,
        timeline: Timeline,
        on_chunk: ChunkHandler,
        stopping: threading.Event,
    ) -> None:
        reader = PortReader(self._settings, timeline, time.monotonic())
        pause = 0.0
        while not stopping.wait(pause):
            data = port.read()
            now = time.monotonic()
            chunks, command = reader.take(data, now)
            self._problem = reader.problem(now)
            for chunk in chunks:
                on_chunk(chunk)
            if command:
                port.write(command)
            pause = _BACKLOG_PAUSE if len(data) >= _BACKLOG else _READ_PAUSE

    def _close(self, port: SerialPort) -> None:
        if self._settings.format == "cyton":
            with suppress(HardwareError):
                port.write(STOP)
        port.close()
