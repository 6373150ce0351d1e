"""Reads an ECG front end on a serial port, and keeps trying."""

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

# In seconds. Letting bytes gather costs far less than waking for each of them.
_GATHER, _HURRY = 0.06, 0.002
_RETRY = 0.5
_STOP_WAIT = 0.5
# Half of what a terminal can hold.
_BACKLOG = 2048


class SerialEcg:
    def __init__(self, settings: PortSettings) -> None:
        self._settings = settings
        self._problem: str | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, on_chunk: ChunkHandler) -> None:
        self.stop()
        if mistake := settings_mistake(self._settings):
            self._problem = f"The setting {' '.join(mistake)}."
            return
        # A new one, as the thread before may still be on its way out.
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
                link = SerialPort(self._settings)
                was_open = True
                try:
                    self._receive(link, timeline, on_chunk, stopping)
                finally:
                    self._close(link)
            except HardwareError as error:
                vanished = was_open and isinstance(error, NoSuchPort)
                if not stopping.is_set():
                    self._problem = str(unplugged(self._settings.port) if vanished else error)
            timeline.interrupt()
            stopping.wait(_RETRY)

    def _receive(
        self,
        link: SerialPort,
        timeline: Timeline,
        on_chunk: ChunkHandler,
        stopping: threading.Event,
    ) -> None:
        reader = PortReader(self._settings, timeline, time.monotonic())
        pause = 0.0
        while not stopping.wait(pause):
            data = link.read()
            now = time.monotonic()
            chunks, command = reader.take(data, now)
            self._problem = reader.problem(now)
            for chunk in chunks:
                on_chunk(chunk)
            if command:
                link.write(command)
            pause = _HURRY if len(data) >= _BACKLOG else _GATHER

    def _close(self, link: SerialPort) -> None:
        if self._settings.format == "cyton":
            with suppress(HardwareError):
                link.write(STOP)
        link.close()
