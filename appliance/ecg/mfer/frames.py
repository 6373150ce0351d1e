"""Locates each channel's samples in an MFER frame, and decodes them into counts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.ecg.mfer.limits import MAX_SHORTFALL, SMALL_FRAME_BYTES, InvalidMfer
from appliance.ecg.mfer.settings import Channel, Value
from hal.ecg.base import Samples


@dataclass(frozen=True, eq=False)
class Stretch:
    """One channel's part of one frame, not yet decoded from the file's bytes."""

    # The channel's number, counted from 0.
    number: int
    channel: Channel
    # The frame's start, in seconds from pointer 0.
    start: float
    dtype: np.dtype[Any]
    sequences: int
    # Views of the samples, with a row for each block. They may hold fewer than `length` samples.
    runs: list[NDArray[Any]] = field(default_factory=list)

    @property
    def length(self) -> int:
        """The number of samples that the frame's layout promises."""
        return self.sequences * self.channel.block

    def offset(self) -> float:
        """Return the offset to add to each sample, or 0 if the file states none."""
        value = self.channel.offset
        if value is None:
            return 0
        value.check_width(1, 8)
        if self.dtype.kind == "f" and len(value.raw) in (4, 8):
            dtype = np.dtype(f"f{len(value.raw)}").newbyteorder(value.order)
            return float(np.frombuffer(value.raw, dtype)[0])
        return value.field(0, 8, signed=self.dtype.kind != "u")

    def null(self) -> int | None:
        """Return the bit pattern that marks a missing sample, or None if there is none.

        A null value whose width differs from the samples' means nothing, and gives None too.
        """
        value = self.channel.null
        return value.field(0, 8) if value and len(value.raw) == self.dtype.itemsize else None

    def decode_into(self, counts: Samples, skip: int = 0) -> None:
        """Write the samples to the start of `counts`, with NaN for null and infinite samples.

        The first `skip` samples are left out, and so are those for which `counts` has no room.
        """
        offset, null, at = self.offset(), self.null(), 0
        bits = f"{self.dtype.str[0]}u{self.dtype.itemsize}"
        for run in self.runs:
            samples = _samples(run, skip, skip + len(counts) - at)
            part, skip = counts[at : at + len(samples)], max(skip - run.size, 0)
            with np.errstate(over="ignore", invalid="ignore"):
                part[:] = samples
                part += offset
            part[np.isinf(part)] = np.nan
            if null is not None:
                part[samples.view(bits) == null] = np.nan
            at += len(samples)


def _samples(run: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    """Return a run's samples from `start` up to `stop`, without copying any others."""
    block, stop = run.shape[1], min(stop, run.size)
    if start >= stop:
        return run[0, :0]
    (first, head), (last, tail) = divmod(start, block), divmod(stop - 1, block)
    if first == last:
        return run[first, head : tail + 1]
    pieces = run[first, head:], run[first + 1 : last].ravel(), run[last, : tail + 1]
    # Without the type, the result would be in this machine's byte order.
    return np.concatenate(pieces, dtype=run.dtype)


def stretches_of(wave: Value, channels: list[Channel], start: float) -> list[Stretch]:
    """Split a frame's waveform data into a stretch for each channel."""
    dtypes = [channel.sample_type.dtype(wave.order) for channel in channels]
    sizes = [each.block * dtype.itemsize for each, dtype in zip(channels, dtypes, strict=True)]
    counts = _sequence_counts([channel.sequences for channel in channels], sizes, len(wave.raw))
    promised = sum(size * count for size, count in zip(sizes, counts, strict=True))
    if promised > max(SMALL_FRAME_BYTES, MAX_SHORTFALL * len(wave.raw)):
        raise InvalidMfer(f"is damaged: a frame of {len(wave.raw):,} bytes claims {promised:,}.")
    stretches = [
        Stretch(number, channel, start, dtypes[number], counts[number])
        for number, channel in enumerate(channels)
    ]
    # Each time a channel has had its last block, the later sequences are shorter by that block.
    at = done = 0
    for last in sorted(set(counts) - {0}):
        present = [stretch for stretch in stretches if stretch.sequences >= last]
        stride = sum(sizes[stretch.number] for stretch in present)
        rest = wave.raw[at : at + stride * (last - done)]
        for stretch in present:
            stretch.runs.extend(_blocks(rest, stretch, stride))
            rest = rest[sizes[stretch.number] :]
        at, done = at + stride * (last - done), last
    return stretches


def _sequence_counts(stated: list[int | None], sizes: list[int], length: int) -> list[int]:
    """Return each channel's number of sequences.

    A channel that states no number goes on until the frame's bytes are used up.
    """
    stride, done = sum(sizes), 0
    for count, size in sorted((n, s) for n, s in zip(stated, sizes, strict=True) if n is not None):
        if stride * (count - done) >= length:
            break
        length -= stride * (count - done)
        stride, done = stride - size, count
    enough = done + -(-length // stride) if stride else done
    return [enough if count is None else count for count in stated]


def _blocks(data: memoryview, stretch: Stretch, stride: int) -> list[NDArray[Any]]:
    """Return views of the channel's whole blocks, and of a last block that the data cuts short."""
    block, width = stretch.channel.block, stretch.dtype.itemsize
    whole = (len(data) + stride - block * width) // stride
    left = len(data[whole * stride :]) // width
    return [
        np.ndarray(shape, stretch.dtype, data, at, (stride, width))
        for shape, at in (((whole, block), 0), ((1, left), whole * stride))
        if all(shape)
    ]
