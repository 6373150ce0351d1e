"""Converts the patient's details and the recording's time between MFER's forms and DICOM's."""

import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from itertools import chain, zip_longest

from appliance.ecg.mfer.codes import ByteOrder, Tag
from appliance.ecg.mfer.settings import Value
from appliance.ecg.mfer.text import encoded

_ALPHABETIC, _IDEOGRAPHIC, _PHONETIC = range(3)
_SEXES = {1: "M", 2: "F", 3: "O"}
_YEARS = range(1900, 2101)
_UNKNOWN_AGE = b"\xff\xff\xff"
_DICOM_CHARACTERS = 64
_DICOM_COMPONENTS = 5


def patient_of(latest: Mapping[int, Value], names: list[Value]) -> dict[str, str]:
    """Return the patient's known details by DICOM keyword.

    `latest` holds the file's last value for each tag, and `names` holds its patient name items.
    """
    identity, age, sex = (latest.get(tag) for tag in (Tag.PATIENT_ID, Tag.AGE, Tag.SEX))
    patient = {
        "PatientName": _dicom_name(names),
        "PatientID": _dicom_text(identity.text().split("^")[0], "\\") if identity else "",
        "PatientBirthDate": _birth_date(age) if age else "",
        "PatientSex": _SEXES.get(sex.field(0, 4), "") if sex else "",
    }
    return {keyword: value for keyword, value in patient.items() if value}


def time_of(value: Value | None) -> datetime | None:
    """Return the time in an MFER time item, or None if the item is absent or not a valid time."""
    if value is not None and value.field(0, 2) in _YEARS:
        with suppress(ValueError):
            month, day, hour, minute, second = value.raw[2:7]
            microsecond = value.field(7, 9) * 1000 + value.field(9, 11)
            return datetime(value.field(0, 2), month, day, hour, minute, second, microsecond)
    return None


def time_value(time: datetime, order: ByteOrder) -> bytes:
    """Return the value of an MFER time item."""
    fractions = b"".join(part.to_bytes(2, order) for part in divmod(time.microsecond, 1000))
    return _date_value(time, order) + bytes([time.hour, time.minute, time.second]) + fractions


def patient_values(patient: Mapping[str, str], order: ByteOrder) -> Iterator[tuple[Tag, bytes]]:
    """Yield the tag and value of each MFER item for a patient given by DICOM keywords."""
    for name in _mfer_names(patient.get("PatientName", "")):
        yield Tag.PATIENT_NAME, encoded(name, 128)
    if identity := patient.get("PatientID"):
        yield Tag.PATIENT_ID, encoded(identity, 64)
    with suppress(ValueError):
        born = date.fromisoformat(patient.get("PatientBirthDate", ""))
        yield Tag.AGE, _UNKNOWN_AGE + _date_value(born, order)
    for code, sex in _SEXES.items():
        if sex == patient.get("PatientSex"):
            yield Tag.SEX, bytes([code])


def _date_value(day: date, order: ByteOrder) -> bytes:
    return day.year.to_bytes(2, order) + bytes([day.month, day.day])


def _birth_date(age: Value) -> str:
    with suppress(ValueError):
        month, day = age.raw[5:7]
        born = date(age.field(3, 5), month, day)
        if 1800 <= born.year <= _YEARS[-1]:
            return f"{born:%Y%m%d}"
    return ""


def _dicom_name(names: list[Value]) -> str:
    """Return a DICOM person name from MFER's name items.

    An MFER item holds two spellings and DICOM holds three, so for each of DICOM's component groups
    the latest item that fills it wins.
    """
    groups: dict[int, str] = {}
    for name in names:
        parts = [part.strip() for part in name.text().split("^")][: 2 * _DICOM_COMPONENTS]
        written, reading = (_dicom_text("^".join(parts[at::2]), "\\=").rstrip("^") for at in (0, 1))
        if written:
            groups[_IDEOGRAPHIC if _is_wide(written) else _ALPHABETIC] = written
        if reading:
            is_phonetic = _is_wide(reading) or _ALPHABETIC in groups
            groups[_PHONETIC if is_phonetic else _ALPHABETIC] = reading
    return "=".join(groups.get(group, "") for group in range(3)).rstrip("=")


def _mfer_names(name: str) -> list[str]:
    alphabetic, ideographic, phonetic = [*name.split("="), "", ""][:3]
    # Other readers keep only the last name item, so the ideographic name goes last.
    pairs = [(alphabetic, ""), (ideographic, phonetic)] if ideographic else [(alphabetic, phonetic)]
    names = (
        "^".join(chain(*zip_longest(written.split("^"), reading.split("^"), fillvalue="")))
        for written, reading in pairs
    )
    return [each.rstrip("^") for each in names if each.strip("^")]


def _is_wide(text: str) -> bool:
    """Whether the text has wide characters: kanji or kana, but not half-width katakana or Latin."""
    return any(unicodedata.east_asian_width(char) in ("W", "F") for char in text)


def _dicom_text(text: str, delimiters: str) -> str:
    """Return the text with spaces in place of the delimiters, cut to DICOM's length."""
    return text.translate(dict.fromkeys(map(ord, delimiters), " "))[:_DICOM_CHARACTERS].strip()
