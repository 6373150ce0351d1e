"""Parses and packs MFER's items of tag, length and value, without interpreting the values."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from appliance.ecg.mfer.codes import Tag
from appliance.ecg.mfer.limits import MAX_ITEMS, InvalidMfer, Unfinished, check_count

_INDEFINITE = 0x80
_LONGEST_NUMBER = 4
_FILLER = re.compile(rb"\x00+")


class Item(NamedTuple):
    """One item of a file."""

    tag: int
    value: memoryview
    # The channel whose attributes hold the item, or None at the top level.
    channel: int | None


class Items:
    """Iterates over the items of a file, including the items inside groups and channel attributes.

    A container is not yielded itself, except that empty channel attributes come as one item.
    Iterating raises InvalidMfer if the file is damaged.
    """

    def __init__(self, data: bytes) -> None:
        self._data = memoryview(data)
        self._at = 0
        self._count = 0
        # The offset at which the last item so far ends. Filler does not count as an item.
        self.end = 0
        self.met_end_mark = False

    def __iter__(self) -> Iterator[Item]:
        while self._at < len(self._data) and not self.met_end_mark:
            is_filler = self._data[self._at] == Tag.FILLER
            yield from self._next(None, None, in_group=False)
            if not is_filler:
                self.end = self._at

    def _next(self, stop: int | None, channel: int | None, in_group: bool) -> Iterator[Item]:
        """Yield the next item, or the contents of the next container.

        `stop` is the end of the nearest enclosing container that has a definite length.
        """
        self._count += 1
        check_count(self._count, MAX_ITEMS, "items")
        start = self._at
        if filler := _FILLER.match(self._data, start, stop or len(self._data)):
            self._at = filler.end()
            return
        tag = self._take(1, stop)[0]
        if tag == Tag.END:
            self.met_end_mark = True
            return
        in_attributes = channel is not None and tag in (Tag.ATTRIBUTES, Tag.WAVE)
        if in_attributes or (in_group and tag == Tag.GROUP):
            raise InvalidMfer(f"is damaged: item {tag:02X} at byte {start} is wrongly nested.")
        if tag == Tag.GROUP:
            yield from self._contents(stop, channel, in_group=True)
        elif tag == Tag.ATTRIBUTES:
            number = self._channel_number(stop)
            empty = True
            for item in self._contents(stop, number, in_group):
                empty = False
                yield item
            if empty:
                yield Item(tag, self._data[:0], number)
        elif (length := self._length(stop)) is None:
            raise InvalidMfer(f"is damaged: item {tag:02X} at byte {start} has no length.")
        else:
            yield Item(tag, self._take(length, stop), channel)

    def _contents(self, stop: int | None, channel: int | None, in_group: bool) -> Iterator[Item]:
        length = self._length(stop)
        if length is not None:
            stop = self._checked_end(length, stop)
        while not self.met_end_mark:
            if length is None and bytes(self._data[self._at : self._at + 2]) == b"\0\0":
                self._take(2, stop)
                return
            if length is not None and self._at == stop:
                return
            yield from self._next(stop, channel, in_group)

    def _length(self, stop: int | None) -> int | None:
        first = self._take(1, stop)[0]
        if first <= _INDEFINITE:
            return None if first == _INDEFINITE else first
        if first - _INDEFINITE > _LONGEST_NUMBER:
            raise InvalidMfer(f"is damaged or not MFER: byte {self._at - 1} is not a valid length.")
        return int.from_bytes(self._take(first - _INDEFINITE, stop), "big")

    def _channel_number(self, stop: int | None) -> int:
        number = 0
        for _ in range(_LONGEST_NUMBER):
            byte = self._take(1, stop)[0]
            number = number << 7 | byte & 0x7F
            if byte < 0x80:
                return number
        raise InvalidMfer(f"is damaged: the channel number before byte {self._at} does not end.")

    def _take(self, length: int, stop: int | None) -> memoryview:
        start, self._at = self._at, self._checked_end(length, stop)
        return self._data[start : self._at]

    def _checked_end(self, length: int, stop: int | None) -> int:
        end = self._at + length
        if stop is not None and end > stop:
            raise InvalidMfer(f"is damaged: an item runs out of its container at byte {stop}.")
        if end > len(self._data):
            raise Unfinished(f"is cut short: it has {len(self._data)} bytes of at least {end}.")
        return end


def packed(tag: Tag, value: bytes, channel: int | None = None) -> bytes:
    """Return the bytes of one item. Give `channel` for a channel's attributes."""
    number = b""
    if channel is not None:
        high, low = divmod(channel, 0x80)
        number = bytes([0x80 | high, low] if high else [low])
    short = len(value) < _INDEFINITE and tag != Tag.WAVE
    length = bytes([len(value)]) if short else b"\x84" + len(value).to_bytes(4, "big")
    return bytes([tag]) + number + length + value
