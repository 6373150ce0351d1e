"""Encodes rates, scales and counts for an MFER file, in the forms that lose the least precision."""

from decimal import Context, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.ecg.mfer.codes import HERTZ, SECONDS, VOLTS, ByteOrder, SampleType
from hal.ecg.base import Samples

# As many digits as a four-byte mantissa always holds.
_NINE_DIGITS = Context(prec=9)
# The 8-bit types are left out, since few readers know them.
_NARROWEST_FIRST = (
    *(SampleType.INT16, SampleType.UINT16, SampleType.INT32, SampleType.UINT32),
    *(SampleType.FLOAT32, SampleType.FLOAT64),
)


def interval_value(rate: float, order: ByteOrder) -> bytes:
    """Return the value of a sampling interval item.

    The unit is seconds, which some readers assume, unless hertz is more exact.
    """
    hertz = _NINE_DIGITS.create_decimal(rate)
    seconds = _NINE_DIGITS.divide(1, Decimal(rate))
    if abs(float(1 / seconds) - rate) <= abs(float(hertz) - rate):
        return _quantity(SECONDS, seconds, order)
    return _quantity(HERTZ, hertz, order)


def sensitivity_value(microvolts: float, order: ByteOrder) -> bytes:
    """Return the value of a sensitivity item, given the microvolts per count."""
    return _quantity(VOLTS, Decimal(microvolts).scaleb(-6), order)


def _quantity(unit: int, size: Decimal, order: ByteOrder) -> bytes:
    size = _NINE_DIGITS.normalize(size)
    exponent = int(size.as_tuple().exponent)
    mantissa = int(size.scaleb(-exponent))
    width = 2 if abs(mantissa) < 0x8000 else 4
    head = bytes([unit]) + exponent.to_bytes(1, signed=True)
    return head + mantissa.to_bytes(width, order, signed=True)


def stored(
    counts: Samples, wanted: SampleType | None, order: ByteOrder
) -> tuple[SampleType, NDArray[Any], bytes]:
    """Return the sample type, the counts in that type, and the null value (b"" if not needed).

    The type is `wanted`, or else the narrowest that holds the counts exactly. Raises ValueError if
    the counts do not fit.
    """
    missing = ~np.isfinite(counts)
    used = np.unique(counts[~missing])
    for sample_type in _NARROWEST_FIRST if wanted is None else (wanted,):
        dtype = sample_type.dtype(order)
        with np.errstate(over="ignore", invalid="ignore"):
            if sample_type == SampleType.STATUS or not np.array_equal(used.astype(dtype), used):
                continue
        if not missing.any():
            return sample_type, counts.astype(dtype), b""
        if (null := _unused(used, dtype)) is not None:
            samples = np.where(missing, null, counts).astype(dtype)
            return sample_type, samples, np.array(null, dtype).tobytes()
    raise ValueError(f"The counts do not fit in samples of type {sample_type.name}.")


def _unused(used: Samples, dtype: np.dtype[Any]) -> float | None:
    """Return a value of the type that no sample has, to mark missing samples, or else None."""
    if dtype.kind == "f":
        return np.nan
    span = np.iinfo(dtype)
    lowest = float(np.setdiff1d(span.min + np.arange(len(used) + 1.0), used)[0])
    return lowest if lowest <= span.max else None
