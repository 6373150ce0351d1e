"""Tracks the settings in force at a point in an MFER file, at the top level and by channel."""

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
    """An item's bytes, with the byte order and text encoding in force where the item stands."""

    tag: int
    raw: memoryview
    order: ByteOrder
    codecs: tuple[str, ...]

    def check_width(self, least: int, most: int) -> None:
        """Raise InvalidMfer unless the value has from `least` to `most` bytes."""
        width = len(self.raw)
        if not least <= width <= most:
            raise InvalidMfer(f"is damaged: item {self.tag:02X} cannot be {width} bytes long.")

    def number(self, *, signed: bool = False) -> int:
        """Return the whole value as an integer. It must have 1 to 4 bytes."""
        self.check_width(1, 4)
        return self.field(0, 4, signed=signed)

    def field(self, start: int, stop: int, *, signed: bool = False) -> int:
        """Return the bytes from `start` to `stop` as an integer. Bytes past the end are ignored."""
        return int.from_bytes(self.raw[start:stop], self.order, signed=signed)

    def text(self, start: int = 0) -> str:
        return decoded(self.raw[start:], self.codecs)

    def quantity(self, *, signed: bool) -> tuple[int, Fraction]:
        """Return the unit's code and the size, from a value of unit, exponent and mantissa."""
        self.check_width(3, 6)
        mantissa = self.field(2, 6, signed=signed and len(self.raw) > 3)
        return self.raw[0], mantissa * Fraction(10) ** self.field(1, 2, signed=True)


@dataclass(frozen=True)
class Channel:
    """The settings that apply to one channel in one frame."""

    # The number of samples in a block.
    block: int
    # The number of blocks in a frame, or None for as many as the frame holds.
    sequences: int | None
    waveform_class: int
    lead_code: int
    label: str
    sample_type: SampleType
    # Samples a second, or None when the channel is not sampled in time.
    rate: float | None
    is_voltage: bool
    microvolts_per_count: float | None
    offset: Value | None
    null: Value | None


class Settings:
    """The settings read so far. A channel's own setting overrides the top level's."""

    def __init__(self) -> None:
        self._stated_count: int | None = None
        # By tag, then by channel. None stands for the top level.
        self._values: dict[int, dict[int | None, Value]] = {tag: {} for tag in CHANNEL_TAGS}

    def count_channels(self, count: int) -> None:
        """Set the number of channels, which also clears every channel's own settings."""
        if count == 0:
            raise InvalidMfer("is damaged: it has 0 channels.")
        check_count(count, MAX_CHANNELS, "channels")
        self._stated_count = count
        for tag, values in self._values.items():
            self._values[tag] = {None: values[None]} if None in values else {}

    def clear(self, channel: int) -> None:
        """Clear the channel's own settings."""
        for values in self._values.values():
            values.pop(channel, None)

    def put(self, value: Value, channel: int | None) -> None:
        """Store a setting for a channel, or for the top level if `channel` is None.

        A top-level setting replaces each channel's own, except that a top-level lead concerns only
        the first channel. An empty value removes the setting. A channel beyond the stated number is
        ignored.
        """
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
        """Whether the file has set a block length at the top level."""
        return None in self._values[Tag.BLOCK]

    def channel(self, number: int | None) -> Channel:
        """Return the settings in force for a channel, or for the top level if `number` is None."""
        by_tag = {
            tag: values.get(number) or (None if tag == Tag.LEAD and number else values.get(None))
            for tag, values in self._values.items()
        }
        block, sequences = by_tag[Tag.BLOCK], by_tag[Tag.SEQUENCES]
        kind, lead, scale = by_tag[Tag.CLASS], by_tag[Tag.LEAD], by_tag[Tag.SENSITIVITY]
        if block and block.number() == 0:
            raise InvalidMfer("is damaged: its blocks have 0 samples.")
        unit, size = scale.quantity(signed=True) if scale else (VOLTS, 0)
        return Channel(
            block=block.number() if block else 1,
            sequences=sequences.number() if sequences else None,
            waveform_class=kind.field(0, 2) if kind else 0,
            lead_code=lead.field(0, 2) if lead else 0,
            label=lead.text(2) if lead else "",
            sample_type=_sample_type(by_tag[Tag.SAMPLE_TYPE]),
            rate=_rate(by_tag[Tag.INTERVAL]),
            is_voltage=unit == VOLTS,
            microvolts_per_count=float(size * 1_000_000) or None,
            offset=by_tag[Tag.OFFSET],
            null=by_tag[Tag.NULL],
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
