"""The operator's settings for a serial ECG front end, with their defaults and checks."""

import math
from dataclasses import dataclass
from typing import Literal

Format = Literal["text", "openeeg", "cyton", "protocentral"]

DEFAULT_BAUD: dict[Format, int] = {
    "text": 9600,
    "openeeg": 57600,
    "cyton": 115200,
    "protocentral": 57600,
}
MOST_CHANNELS: dict[Format, int] = {"text": 16, "openeeg": 6, "cyton": 8, "protocentral": 1}
LOWEST_RATE, HIGHEST_RATE = 10, 10_000
_LOWEST_BAUD, _HIGHEST_BAUD = 50, 12_000_000


@dataclass(frozen=True)
class PortSettings:
    """How to read a serial front end. A field that is None or empty takes the format's default."""

    # A device path or a pyserial URL.
    port: str
    format: Format = "text"
    baud: int | None = None
    # The sampling rate, in samples a second.
    rate: float | None = None
    # Microvolts per count.
    scale: float | None = None
    # The count that means 0 V.
    zero: float | None = None
    invert: bool = False
    leads: tuple[str, ...] = ()
    # The channels to read, counted from 1.
    channels: tuple[int, ...] = ()


def baud_of(settings: PortSettings) -> int:
    """Return the baud rate that is set, or else the format's default."""
    return settings.baud or DEFAULT_BAUD[settings.format]


def channels_of(settings: PortSettings, sent: int) -> tuple[int, ...]:
    """Return the numbers of the channels to read, given that the device sends `sent` channels."""
    if settings.channels:
        return settings.channels
    # A binary format sends its unconnected channels too, so by default only the first is read.
    by_default = min(sent, MOST_CHANNELS["text"]) if settings.format == "text" else 1
    return tuple(range(1, (len(settings.leads) or by_default) + 1))


def leads_of(settings: PortSettings, channels: tuple[int, ...]) -> tuple[str, ...]:
    """Return the lead names that are set, or else neutral names such as "ECG" or "CH2".

    No format says which lead a channel carries, so no lead is guessed.
    """
    if settings.leads:
        return settings.leads
    return ("ECG",) if len(channels) == 1 else tuple(f"CH{channel}" for channel in channels)


def settings_mistake(settings: PortSettings) -> tuple[str, str] | None:
    """Return the first problem with the settings, or None.

    A problem is a field's name and the rest of a sentence, such as ("leads", "has an empty name").
    """
    return _number_problem(settings) or _lead_problem(settings)


def _number_problem(settings: PortSettings) -> tuple[str, str] | None:
    if settings.baud is not None and not _LOWEST_BAUD <= settings.baud <= _HIGHEST_BAUD:
        return "baud", f"must be from {_LOWEST_BAUD} to {_HIGHEST_BAUD}"
    if settings.rate is not None and not LOWEST_RATE <= settings.rate <= HIGHEST_RATE:
        return "rate", f"must be from {LOWEST_RATE} to {HIGHEST_RATE} samples a second"
    if settings.scale is not None and not 0 < settings.scale < math.inf:
        return "scale", "must be more than 0 microvolts per count"
    if settings.zero is not None and not math.isfinite(settings.zero):
        return "zero", "must be a finite number"
    return None


def _lead_problem(settings: PortSettings) -> tuple[str, str] | None:
    leads, channels, most = settings.leads, settings.channels, MOST_CHANNELS[settings.format]
    available = "only channel 1" if most == 1 else f"channels 1 to {most}"
    limit = f"the {settings.format} format has {available}"
    for channel in channels:
        if not 1 <= channel <= most:
            return "channels", f"has {channel}, but {limit}"
    if len(set(channels)) < len(channels):
        return "channels", "has the same channel twice"
    if len(leads) > most:
        return "leads", f"has {len(leads)} names, but {limit}"
    if leads and channels and len(leads) != len(channels):
        return "leads", f"must have one name for each channel: {len(channels)}, not {len(leads)}"
    if not all(lead.strip() for lead in leads):
        return "leads", "has an empty name"
    if len(set(leads)) < len(leads):
        return "leads", "has the same name twice"
    return None
