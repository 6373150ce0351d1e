"""A date, a time and a time zone, as people type them."""

import re
import unicodedata
from datetime import UTC, datetime
from zoneinfo import available_timezones

from appliance.errors import InputError
from appliance.plain import closest, printable
from hal.clock import WRITTEN

_LAST_YEAR = 2099
_TIME = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T]+(\d\d?):(\d\d)(?::(\d\d))?")


def typed_zone(text: str) -> str:
    """A zone's name in any case, or only its city."""
    zones = {zone.lower(): zone for zone in available_timezones() if zone != "localtime"}
    wanted = "_".join(text.lower().split())
    # The zone that is called Etc/GMT+1 is an hour behind, and nobody means that.
    if re.fullmatch(r"(gmt|utc)?_?[+-][\d_:]+", wanted):
        raise InputError(f"Give the time zone by its city, such as Europe/Berlin, not as {text}.")
    in_city = sorted(zone for name, zone in zones.items() if name.endswith(f"/{wanted}"))
    if found := zones.get(wanted) or next(iter(in_city), None):
        return found
    match = closest(wanted, zones)
    mend = f"Did you mean {zones[match]}?" if match else "Give one like Europe/Berlin, or UTC."
    raise InputError(f"There is no time zone '{printable(text[:60])}'. {mend}")


def typed_time(text: str) -> datetime:
    """With no zone."""
    match = _TIME.fullmatch(unicodedata.normalize("NFKC", text).strip())
    try:
        if not match:
            raise ValueError
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        time = datetime(year, month, day, hour, minute, second)
    except ValueError:
        words = f"Cannot read the time '{printable(text[:60])}'. Write it like 2027-01-31 14:05."
        raise InputError(words) from None
    if time.replace(tzinfo=UTC).timestamp() < WRITTEN or time.year > _LAST_YEAR:
        raise InputError(f"{time:%Y-%m-%d} cannot be today. Check the year.")
    return time
