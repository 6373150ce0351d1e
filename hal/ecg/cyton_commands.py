"""The commands that start and stop a Cyton, from the host's side and from the board's."""

import math
from enum import Enum, auto

STOP = b"s"
_RESET, _EIGHT_CHANNELS, _BEGIN = b"v", b"c", b"b"
_PROMPT = b"$$$"
_BOARD_OFF = b"Failure"
_GREETING = b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n" + _PROMPT

# Seconds to wait: for a stream at first, after a stop, for the answer to a reset, and before trying
# again.
_LISTEN, _DRAIN, _ANSWER, _RETRY = 0.25, 0.05, 1.0, 3.0


class _Stage(Enum):
    LISTENING = auto()
    STOPPED = auto()
    RESET = auto()
    BEGUN_UNANSWERED = auto()


class CytonStarter:
    """The host's side: decides which commands to send to make a Cyton stream.

    It never blocks, and it leaves a running stream alone.
    """

    def __init__(self, now: float) -> None:
        self.board_is_off = False
        self._stage = _Stage.LISTENING
        self._due = now + _LISTEN
        self._received = b""

    def step(self, data: bytes, streaming: bool, now: float) -> bytes:
        """Take the bytes just received, and return the command to send now, or b"" for none.

        `streaming` says whether those bytes gave any readings.
        """
        received = self._received + data
        self._received = received[-len(_BOARD_OFF) :]
        if streaming:
            self.board_is_off = False
            interrupted = self._stage in (_Stage.STOPPED, _Stage.RESET)
            return self._enter(_Stage.LISTENING, now + _RETRY, _BEGIN if interrupted else b"")
        self.board_is_off |= _BOARD_OFF in received
        if self._stage in (_Stage.RESET, _Stage.BEGUN_UNANSWERED) and _PROMPT in received:
            # After a reset, a board with a Daisy module would interleave sixteen channels.
            return self._enter(_Stage.LISTENING, now + _RETRY, _EIGHT_CHANNELS + _BEGIN)
        if now < self._due:
            return b""
        if self._stage is _Stage.STOPPED:
            self._received = b""
            return self._enter(_Stage.RESET, now + _ANSWER, _RESET)
        if self._stage is _Stage.RESET:
            return self._enter(_Stage.BEGUN_UNANSWERED, now + _RETRY, _BEGIN)
        return self._enter(_Stage.STOPPED, now + _DRAIN, STOP)

    def _enter(self, stage: _Stage, due: float, command: bytes) -> bytes:
        self._stage, self._due = stage, due
        return command


class CytonResponder:
    """The board's side, for the player. It starts out streaming, so a host need send nothing."""

    def __init__(self) -> None:
        self.streaming = True
        self.stopped_at = -math.inf

    def answer(self, commands: bytes, now: float) -> bytes:
        """Obey the host's commands, and return the board's reply, which may be empty."""
        for command in commands:
            if command in STOP + _RESET:
                self.streaming, self.stopped_at = False, now
            elif command in _BEGIN:
                self.streaming = True
        return _GREETING if _RESET in commands else b""
