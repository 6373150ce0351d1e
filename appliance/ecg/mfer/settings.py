"""The settings in force at a point in a file, at the top level and for each channel."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from appliance.ecg.mfer.codes import HERTZ, SECONDS, VOLTS, ByteOrder, SampleType, Tag
from appliance.ecg.mfer.limits import MAX_CHANNELS, InvalidMfer, check_count
from appliance.ecg.mfer.text import decoded

CHANNEL_TAGS = frozenset(
    {Tag.BLOCK, Tag.SEQUENCES, Tag.CLASS, Tag.LEAD, Tag.SAMPLE_TYPE}
    | {Tag.INTERVAL, Tag.SENSITIVITY, Tag.OFFSET, Tag.NULL}
)


class Value(NamedTuple):
    """An item's bytes, with the byte order and encoding that were current when it was met."""

    tag: int
    raw: memoryview
    order: ByteOrder
    codecs: tuple[str, ...]

    def check_width(self, least: int, most: int) -> None:
        if not least <= len(self.raw) <= most:
            raise InvalidMfer(
                f"is damaged: item {self.tag:02X} cannot be {len(self.raw)} bytes long."
            )

    def number(self, *, signed: bool = False) -> int:
        self.check_width(1, 4)
        return self.field(0, 4, signed=signed)

    def field(self, start: int, stop: int, *, signed: bool = False) -> int:
        return int.from_bytes(self.raw[start:stop], self.order, signed=signed)

    def text(self, start: int = 0) -> str:
        return decoded(self.raw[start:], self.codecs)

    def quantity(self, *, signed: bool) -> tuple[int, Fraction]:
        """Its unit and its size."""
        self.check_width(3, 6)
        mantissa = self.field(2, 6, signed=signed and len(self.raw) > 3)
        return self.raw[0], mantissa * Fraction(10) ** self.field(1, 2, signed=True)


@dataclass(frozen=True)
class Channel:
    block: int
    # None for as many as the frame holds.
    sequences: int | None
    waveform_class: int
    lead_code: int
    label: str
    sample_type: SampleType
    # None when it is not sampled in time.
    rate: float | None
    is_voltage: bool
    microvolts_per_count: float | None
    offset: Value | None
    null: Value | None


class Settings:
    def __init__(self) -> None:
        self._stated_count: int | None = None
        # By tag, then by channel. None stands for the top level.
        self._values: dict[int, dict[int | None, Value]] = {tag: {} for tag in CHANNEL_TAGS}

    def count_channels(self, count: int) -> None:
        if count == 0:
            raise InvalidMfer("is damaged: it has 0 channels.")
        check_count(count, MAX_CHANNELS, "channels")
        self._stated_count = count
        for tag, values in self._values.items():
            self._values[tag] = {None: values[None]} if None in values else {}

    def clear(self, channel: int) -> None:
        for values in self._values.values():
            values.pop(channel, None)

    def put(self, value: Value, channel: int | None) -> None:
        values = self._values[value.tag]
        if channel is None and value.tag == Tag.LEAD:
            values.pop(0, None)
        elif channel is None:
            values.clear()
        elif channel >= (self._stated_count or 0):
            return
        if value.raw:
            values[channel] = value
        else:
            values.pop(channel, None)

    def channels(self) -> list[Channel]:
        return [self.channel(number) for number in range(self._stated_count or 1)]

    def states_block(self) -> bool:
        return None in self._values[Tag.BLOCK]

    def channel(self, number: int | None) -> Channel:
        found = {
            tag: values.get(number) or (None if tag == Tag.LEAD and number else values.get(None))
            for tag, values in self._values.items()
        }
        block, sequences = found[Tag.BLOCK], found[Tag.SEQUENCES]
        kind, lead, scale = found[Tag.CLASS], found[Tag.LEAD], found[Tag.SENSITIVITY]
        if block and block.number() == 0:
            raise InvalidMfer("is damaged: its blocks have 0 samples.")
        unit, size = scale.quantity(signed=True) if scale else (VOLTS, 0)
        return Channel(
            block=block.number() if block else 1,
            sequences=sequences.number() if sequences else None,
            waveform_class=kind.field(0, 2) if kind else 0,
            lead_code=lead.field(0, 2) if lead else 0,
            label=lead.text(2) if lead else "",
            sample_type=_sample_type(found[Tag.SAMPLE_TYPE]),
            rate=_rate(found[Tag.INTERVAL]),
            is_voltage=unit == VOLTS,
            microvolts_per_count=float(size * 1_000_000) or None,
            offset=found[Tag.OFFSET],
            null=found[Tag.NULL],
        )


def _sample_type(value: Value | None) -> SampleType:
    code = value.number() if value else SampleType.INT16
    if code > max(SampleType):
        raise InvalidMfer(f"has samples of type {code}, which Standin cannot decode.")
    return SampleType(code)


def _rate(value: Value | None) -> float | None:
    unit, size = value.quantity(signed=False) if value else (HERTZ, Fraction(1000))
    if size == 0:
        raise InvalidMfer("is damaged: its sampling rate or interval is 0.")
    return {HERTZ: float(size), SECONDS: float(1 / size)}.get(unit)
