"""Plays an ECG signal out of a pty or a serial port, as a front end would send it."""

import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from hal.ecg.base import Samples, Signal
from hal.ecg.cyton_commands import CytonResponder
from hal.ecg.formats import CODECS
from hal.ecg.player_output import PlayerOutput
from hal.ecg.settings import MOST_CHANNELS, PortSettings, settings_mistake
from hal.ecg.text import LINE_END
from hal.errors import ImpossibleSetting

# Samples are sent in pieces of this many seconds.
_PIECE = 0.02
# After a Cyton is told to stop, samples are held back for this many seconds, because the host may
# be about to start it again.
_START_UP = 1.5


class Player(AbstractContextManager["Player"]):
    """Imitates a front end on the settings' port, or on a new pty if the port is empty.

    `path` is the port's or the pty's name. Use the player in a `with` block, which closes the
    output.
    """

    def __init__(self, settings: PortSettings) -> None:
        if problem := settings_mistake(settings):
            raise ImpossibleSetting(f"The setting {' '.join(problem)}.")
        self._settings = settings
        self._codec = CODECS[settings.format]
        self._is_text = settings.format == "text"
        self._cyton = CytonResponder()
        self._number = 0
        self._output = PlayerOutput(settings)
        self.path = self._output.path

    def __exit__(self, *_: object) -> None:
        self._output.close()

    def reader_settings(self, signal: Signal) -> PortSettings:
        """Return the settings with which a reader of `path` gets this signal back."""
        return replace(
            self._settings,
            port=self.path,
            rate=signal.rate,
            scale=self._scale(signal),
            zero=self._zero(),
            leads=tuple(signal.leads[column] for column in self._columns(signal)),
            channels=(),
        )

    def play(
        self,
        signal: Signal,
        blocks: Iterable[Samples],
        *,
        paced: bool = True,
        stop: threading.Event | None = None,
    ) -> None:
        """Send the blocks, which are in the signal's counts, until they end or `stop` is set.

        If `paced`, send in real time and drop what nobody reads. Otherwise wait for the reader.
        """
        stop = stop or threading.Event()
        if self._is_text:
            # A reader drops its first line, so start with an empty line.
            self._output.offer(LINE_END)
        due = time.monotonic()
        for piece in self._pieces(signal, blocks):
            due += len(piece) / signal.rate
            if stop.wait(max(due - time.monotonic(), 0) if paced else 0):
                return
            if paced:
                self._output.drop_stale()
            if self._may_send(_START_UP if paced else math.inf, stop):
                self._output.offer(self._encode(piece))
            while not (paced or self._output.flush(_PIECE) or stop.is_set()):
                pass

    def _columns(self, signal: Signal) -> list[int]:
        most = MOST_CHANNELS[self._settings.format]
        if most == 1 and "II" in signal.leads:
            return [signal.leads.index("II")]
        return list(range(min(most, len(signal.leads))))

    def _scale(self, signal: Signal) -> float:
        source = signal if self._is_text else self._codec.board
        return self._settings.scale or source.microvolts_per_count

    def _zero(self) -> float:
        if self._settings.zero is not None:
            return self._settings.zero
        return 0 if self._is_text else self._codec.board.zero

    def _pieces(self, signal: Signal, blocks: Iterable[Samples]) -> Iterator[Samples]:
        """Yield the blocks in the format's counts, cut into pieces short enough to flow evenly."""
        factor = signal.microvolts_per_count / self._scale(signal)
        unscaled = self._is_text and factor == 1
        polarity = -1 if self._settings.invert else 1
        rows = math.ceil(_PIECE * signal.rate)
        for block in blocks:
            counts = block[:, self._columns(signal)] * factor * polarity + self._zero()
            counts = counts if unscaled else np.rint(counts)
            counts = np.clip(counts, self._codec.lowest, self._codec.highest)
            for at in range(0, len(counts), rows):
                yield counts[at : at + rows]

    def _may_send(self, time_limit: float, stop: threading.Event) -> bool:
        """Answer a Cyton host's commands, and return whether to send samples now.

        While the board is stopped, wait for a restart until `time_limit` seconds after the stop.
        """
        cyton = self._cyton
        while True:
            commands, now = self._output.read(), time.monotonic()
            if self._settings.format == "cyton":
                self._output.offer(cyton.answer(commands, now))
            if cyton.streaming:
                return True
            self._number = 0
            if now - cyton.stopped_at >= time_limit or stop.wait(_PIECE):
                return False

    def _encode(self, piece: Samples) -> bytes:
        rows = enumerate(piece.tolist(), self._number)
        self._number += len(piece)
        return b"".join(
            self._codec.encode(number, None if any(map(math.isnan, row)) else row)
            for number, row in rows
        )
