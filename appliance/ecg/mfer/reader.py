"""Reads the bytes of an MFER file into a recording."""

import math
from datetime import timedelta

from appliance import plain
from appliance.ecg.mfer import limits
from appliance.ecg.mfer.codes import NOMINAL_NOTE, ByteOrder, Tag
from appliance.ecg.mfer.details import patient_of, time_of
from appliance.ecg.mfer.frames import Stretch, stretches_of
from appliance.ecg.mfer.items import Item, Items
from appliance.ecg.mfer.joining import joined
from appliance.ecg.mfer.limits import MAX_BYTES, InvalidMfer, Unfinished, check_count
from appliance.ecg.mfer.settings import CHANNEL_TAGS, Settings, Value
from appliance.ecg.mfer.text import codecs_named
from appliance.ecg.recording import Recording
from appliance.errors import InputError

__all__ = ["MAX_BYTES", "CutShort", "looks_like_mfer", "read_mfer", "without_padding"]


class CutShort(InputError):
    """The file ends too early, perhaps because it is still being written."""


def read_mfer(data: bytes, name: str, seconds: float = math.inf) -> Recording:
    """Return a recording of the ECG leads that the file stores. No lead is derived.

    Raises InputError, or CutShort if the file ends too early. Messages call the file `name`. The
    leads' `counts` hold the first `seconds`, and the rest is decoded when `Lead.part` asks for it.
    """
    try:
        if len(data) > MAX_BYTES:
            raise InvalidMfer(f"is {plain.size(len(data))}. The limit is {plain.size(MAX_BYTES)}.")
        items, parser = Items(data), _Parser()
        for item in items:
            parser.take(item)
        if not parser.stretches:
            if items.met_end_mark:
                raise InvalidMfer("ends without any samples.")
            raise Unfinished("is cut short or not MFER: it has no samples.")
        return parser.recording(seconds)
    except InvalidMfer as cause:
        error = CutShort if isinstance(cause, Unfinished) else InputError
        raise error(f"{name} {cause}") from None


def looks_like_mfer(head: bytes) -> bool:
    """Whether the bytes start with an MFER preamble. Some MFER files have none."""
    return head.startswith((b"@ MFR ", b"@  MFER "))


def without_padding(data: bytes) -> bytes:
    """Return the file without the 00 byte that DICOM adds after a value of odd length."""
    if len(data) % 2 or not data.endswith(b"\0"):
        return data
    items = Items(data)
    try:
        for _ in items:
            pass
    except InvalidMfer:
        return data
    return data[:-1] if items.end == len(data) - 1 else data


class _Parser:
    """Takes a file's items in order, and collects its settings, frames and details."""

    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self._settings = Settings()
        self._order: ByteOrder = "big"
        self._codecs: tuple[str, ...] = ()
        self._latest: dict[int, Value] = {}
        self._names: list[Value] = []
        self._nominal = False
        self._next_start = 0.0
        self._stretch_count = 0

    def take(self, item: Item) -> None:
        value = Value(item.tag, item.value, self._order, self._codecs)
        if item.tag in CHANNEL_TAGS:
            self._settings.put(value, item.channel)
        elif item.tag == Tag.BYTE_ORDER:
            if value.field(0, 4) > 1:
                raise InvalidMfer("is damaged: its byte order is not big or little endian.")
            self._order = "little" if value.field(0, 4) else "big"
        elif item.tag == Tag.ENCODING:
            self._codecs = codecs_named(item.value)
        elif item.tag == Tag.COMPRESSION and value.field(0, 2):
            raise InvalidMfer("is compressed, which Standin cannot undo. Export it uncompressed.")
        elif item.channel is None:
            self._take_at_top_level(value)
        elif item.tag == Tag.ATTRIBUTES:
            self._settings.clear(item.channel)

    def _take_at_top_level(self, value: Value) -> None:
        if value.tag == Tag.WAVE:
            self._take_frame(value)
        elif value.tag == Tag.CHANNELS:
            self._settings.count_channels(value.number() if value.raw else 1)
        elif value.tag == Tag.NOTE:
            self._nominal |= value.raw == NOMINAL_NOTE.encode()
        elif value.tag == Tag.PATIENT_NAME:
            # Keep the last three names, because DICOM has room for three spellings.
            self._names = [*self._names[-2:], value] if value.raw else []
        elif value.raw:
            self._latest[value.tag] = value
        else:
            self._latest.pop(value.tag, None)

    def _take_frame(self, wave: Value) -> None:
        top, channels = self._settings.channel(None), self._settings.channels()
        # Channels that end at different sequences cut the frame into that many parts.
        self._stretch_count += len(channels) * len({each.sequences for each in channels})
        check_count(self._stretch_count, limits.MAX_STRETCHES, "frames times channels")
        interval = 1 / top.rate if top.rate else 0
        pointer = self._latest.pop(Tag.POINTER, None)
        start = pointer.number(signed=True) * interval if pointer else self._next_start
        if abs(start) > limits.MAX_POINTER_DAYS * 86_400:
            raise InvalidMfer(
                f"has a frame more than {limits.MAX_POINTER_DAYS} days from its start."
            )
        stretches = stretches_of(wave, channels, start)
        self.stretches += stretches
        spans = [each.length / each.channel.rate for each in stretches if each.channel.rate]
        # A bedside monitor may state no block length at the top level. Only its channels then give
        # the frame's duration.
        if self._settings.states_block():
            spans.append(top.block * (top.sequences or 0) * interval)
        self._next_start = start + max(spans, default=0)

    def recording(self, seconds: float) -> Recording:
        leads, start, warnings = joined(self.stretches, seconds)
        time, device = time_of(self._latest.get(Tag.TIME)), self._latest.get(Tag.DEVICE)
        return Recording(
            leads,
            started=time + timedelta(seconds=start) if time else None,
            patient=patient_of(self._latest, self._names),
            device=device.text() if device else "",
            nominal=self._nominal,
            warnings=warnings,
        )
