"""Decodes and encodes the text format: lines of numbers, as Arduino sketches print them."""

import re
from collections import deque
from collections.abc import Sequence

from hal.ecg._text_lines import Comma, Line, comma_shown_by, comma_shown_by_many, parse_line
from hal.ecg.settings import PortSettings
from hal.ecg.wire import Board, Codec, Reading

LINE_END = b"\r\n"
_LEADS_OFF = b"!"
_LONGEST_LINE = 512
_ANY_LINE_END = re.compile(rb"[\r\n]")
_NUMBERS_WITHOUT_END = re.compile(rb"[-+.,; \t0-9]+")
_ECG_LABEL = re.compile("E[CK]G", re.IGNORECASE)
_LINES_TO_CHANGE_FORM = 3
_LINES_TO_JUDGE_COMMA, _LINES_TO_FORGET_COMMA = 64, 16
_MOST_OTHER_FORMS = 16
# The scale is that of an AD8232 on a 3.3 V board.
_AD8232 = Board(rate=None, microvolts_per_count=2.93, zero=512)

# A line's labels and its number of columns.
_Form = tuple[tuple[str, ...], int]


class _CommaReader:
    """Holds back lines such as 512,25 until it is clear whether they have one number or two."""

    def __init__(self, settings: PortSettings | None) -> None:
        leads, channels = (settings.leads, settings.channels) if settings else ((), ())
        self._wanted = max(channels, default=len(leads))
        self._comma: Comma | None = None
        # None stands for a garbled line.
        self._held: deque[Line | None] = deque(maxlen=_LINES_TO_JUDGE_COMMA)

    @property
    def example(self) -> str:
        """A line that is held back, or "" if there is none."""
        return next((",".join(line.halves) for line in self._held if line and line.halves), "")

    def take(self, line: Line | None) -> list[Line | None]:
        """Return the lines that can be passed on after this one."""
        self._held.append(line)
        if self._comma is None and line:
            self._comma = self._meaning(line)
        # Among whole numbers, a rare line with a comma is a garbled line.
        latest = list(self._held)[-_LINES_TO_FORGET_COMMA:]
        if self._comma is None and any(each and each.halves for each in latest):
            return []
        held = list(self._held)
        self._held.clear()
        return (
            [each and each.as_decimals() for each in held] if self._comma is Comma.DECIMAL else held
        )

    def _meaning(self, line: Line) -> Comma | None:
        # As decimals, this line would have fewer columns than the settings ask for.
        if line.halves and len(line.halves) // 2 < self._wanted:
            return Comma.SEPARATOR
        if not self.example:
            return None
        if shown := comma_shown_by(line):
            return shown
        if len(self._held) < _LINES_TO_JUDGE_COMMA:
            return None
        shown = comma_shown_by_many([each for each in self._held if each])
        return shown or (Comma.DECIMAL if self._wanted == 1 else None)


class TextDecoder:
    """Decodes lines of numbers. The settings, if given, help to tell what a comma means."""

    def __init__(self, settings: PortSettings | None = None) -> None:
        self._rest = b""
        self._seen_line_end = False
        self._commas = _CommaReader(settings)
        self._form: _Form | None = None
        # Consecutive lines that agree on a new form. They count as garbled unless enough of them
        # come.
        self._pending: list[Line] = []
        # The labels of lines that came between the samples, such as one with the heart rate.
        self._other_labels: deque[tuple[str, ...]] = deque(maxlen=_MOST_OTHER_FORMS)
        self._begun = False
        self._lost = 0

    def feed(self, data: bytes) -> list[Reading]:
        """Return the readings that `data` completes."""
        *lines, rest = _ANY_LINE_END.split(self._rest + data)
        self._rest = rest[: _LONGEST_LINE + 1]
        if lines and not self._seen_line_end:
            # The port may have opened in the middle of a number.
            self._seen_line_end = True
            del lines[0]
        readings = []
        for raw in lines:
            text = raw.strip(b" \t\f\v\0") if len(raw) <= _LONGEST_LINE else b"too long"
            for line in self._commas.take(parse_line(text)) if text else ():
                for values in self._samples(line):
                    readings.append(Reading(_AD8232, values, self._lost if self._begun else 0))
                    self._begun, self._lost = True, 0
        return readings

    def problem(self, port: str) -> str | None:
        """Return why the numbers that come from the port give no readings, if that is known."""
        if example := self._commas.example:
            return (
                f"The lines from {port}, such as {example}, may be one number with a decimal comma "
                "or two columns. Set `channels` to [1] for one number, or to [1, 2] for two."
            )
        if len(self._rest) > _LONGEST_LINE and _NUMBERS_WITHOUT_END.fullmatch(self._rest):
            return (
                f"The numbers from {port} have no line ends. Have the board end each sample's line."
            )
        if self._form is None and len(self._other_labels) > 1:
            first, second = (" ".join(labels) for labels in list(self._other_labels)[-2:])
            return (
                f"The lines from {port} take turns between labels such as '{first}' and "
                f"'{second}'. Have the board print all channels of a sample on one line."
            )
        return None

    def _samples(self, line: Line | None) -> list[tuple[float, ...]]:
        """Return the samples that this line gives or confirms."""
        form = (line.labels, len(line.values)) if line else None
        if self._pending and form != (self._pending[0].labels, len(self._pending[0].values)):
            self._drop_pending()
        if line is None:
            self._lost += 1
            return []
        if not line.values:
            return [()]
        self._pending.append(line)
        # A greeting such as "Rate: 250" is no sample, so a new label must prove itself.
        is_signal = not line.labels or any(map(_ECG_LABEL.fullmatch, line.labels))
        is_expected = form == self._form or (self._form is None and is_signal)
        if not is_expected and len(self._pending) < _LINES_TO_CHANGE_FORM:
            return []
        accepted, self._pending, self._form = self._pending, [], form
        return [each.values for each in accepted]

    def _drop_pending(self) -> None:
        labels = self._pending[0].labels
        is_other = bool(labels) and (self._form is None or labels != self._form[0])
        # Labels that come again are a message, which takes no sample's place.
        if not (is_other and labels in self._other_labels):
            self._lost += len(self._pending)
            if is_other:
                self._other_labels.append(labels)
        self._pending = []


def _encode(number: int, counts: Sequence[float] | None) -> bytes:
    if counts is None:
        return _LEADS_OFF + LINE_END
    return b",".join(b"%.15g" % round(count, 6) for count in counts) + LINE_END


TEXT = Codec(TextDecoder, _encode, _AD8232, -(2**31), 2**31 - 1)
