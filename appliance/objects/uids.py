"""Generates UIDs by the formulas in a device's profile.

The part that makes a UID unique is random, and never comes from a counter or the clock: a card that
is flashed again restarts its counters, and a Pi restarts its clock.
"""

import secrets
import uuid
from dataclasses import dataclass
from datetime import datetime

from appliance.profiles.schema import UidFormulas

_LONGEST_UNIQUE = 12


def random_digits(length: int) -> str:
    """Returns `length` random digits, of which the first is not 0."""
    lowest: int = 10 ** (length - 1)
    return str(lowest + secrets.randbelow(9 * lowest))


def new_study_number(digits: str = "") -> str:
    """Returns a study number of 16 digits, which is short enough to be a Study ID too.

    13 of the digits come from `digits`, or are random. The fixed nines keep the number apart from
    those of a real Konica console, which writes its serial number, the date as yymmdd, and a count.
    Whether that serial has four digits or five, the month in our number would be 90 or more.
    """
    digits = digits or random_digits(13)
    return f"9{digits[:5]}99{digits[5:]}"


@dataclass(frozen=True)
class UidMaker:
    """Makes the study, series and instance UIDs of one study."""

    formulas: UidFormulas
    serial: str
    study_number: str

    def study(self, at: datetime) -> str:
        return self._fill(self.formulas.study, at)

    def series(self, at: datetime, number: int) -> str:
        return self._fill(self.formulas.series, at, number)

    def instance(self, at: datetime) -> str:
        """Returns a new UID for an instance, a performed step or a commitment transaction."""
        return self._fill(self.formulas.instance, at)

    def _fill(self, formula: str, at: datetime, series_number: int = 1) -> str:
        # As numbers, the time and the serial lose the leading zeros that a UID may not have.
        fields = {
            "date": f"{at:%Y%m%d}",
            "time": int(f"{at:%H%M%S}"),
            "serial": int(self.serial),
            "study_number": self.study_number,
            "series_number": series_number,
            "uuid": uuid.uuid4().int,
        }
        room = (64 - len(formula.format(unique="", **fields))) // max(formula.count("{unique}"), 1)
        return formula.format(unique=random_digits(max(1, min(room, _LONGEST_UNIQUE))), **fields)
