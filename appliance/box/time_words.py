"""Parses a date and time, or a time zone, as a person types it."""

import re
import unicodedata
from datetime import UTC, datetime
from zoneinfo import available_timezones

from appliance.errors import InputError
from appliance.plain import closest, printable
from hal.clock import EARLIEST_VALID_TIME

_LAST_YEAR = 2099
_TIME = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T]+(\d\d?):(\d\d)(?::(\d\d))?")


def typed_zone(text: str) -> str:
    """Returns the IANA name of a time zone, given that name in any case, or only its city.

    Raises InputError for an unknown zone, or for an offset such as GMT+1.
    """
    zones = {zone.lower(): zone for zone in available_timezones() if zone != "localtime"}
    wanted = "_".join(text.lower().split())
    # Offsets are refused because Etc/GMT+1 is an hour behind UTC, which is not what anyone means.
    if re.fullmatch(r"(gmt|utc)?_?[+-][\d_:]+", wanted):
        raise InputError(f"Give the time zone by its city, such as Europe/Berlin, not as {text}.")
    in_city = sorted(zone for name, zone in zones.items() if name.endswith(f"/{wanted}"))
    if zone_name := zones.get(wanted) or next(iter(in_city), None):
        return zone_name
    match = closest(wanted, zones)
    advice = f"Did you mean {zones[match]}?" if match else "Give one like Europe/Berlin, or UTC."
    raise InputError(f"There is no time zone '{printable(text[:60])}'. {advice}")


def typed_time(text: str) -> datetime:
    """Returns the date and time in text such as "2027-01-31 14:05", without a time zone.

    Raises InputError if the text cannot be read, or if the date cannot be today's.
    """
    match = _TIME.fullmatch(unicodedata.normalize("NFKC", text).strip())
    try:
        if not match:
            raise ValueError
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        time = datetime(year, month, day, hour, minute, second)
    except ValueError:
        words = f"Cannot read the time '{printable(text[:60])}'. Write it like 2027-01-31 14:05."
        raise InputError(words) from None
    if time.replace(tzinfo=UTC).timestamp() < EARLIEST_VALID_TIME or time.year > _LAST_YEAR:
        raise InputError(f"{time:%Y-%m-%d} cannot be today. Check the year.")
    return time
