"""Parses and checks the dates, search words and patients that the operator types.

Every function raises InputError for input that cannot be used.
"""

import re
import unicodedata
from datetime import date, timedelta

from appliance.dicom.attributes import Attributes, is_blank_name
from appliance.dicom.datasets import vr_of
from appliance.dicom.values import mend_value
from appliance.errors import InputError
from appliance.exam.order import Order

_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}
_DAY = r"[0-9]{8}|[0-9]{4}[-./][0-9]{1,2}[-./][0-9]{1,2}|[a-z]+"
_RANGE = re.compile(rf"({_DAY})?\s*(?:-|–|\.\.|\sto\s)\s*({_DAY})?")


def typed_text(text: str, what: str) -> str:
    """Returns the text stripped, normalised and checked. `what` names the text in an error."""
    # macOS types an accent as a separate character, which no single-byte character set has.
    text = unicodedata.normalize("NFC", text).strip()
    if any(unicodedata.category(char) == "Cs" for char in text):
        raise InputError(f"The {what} is not in UTF-8. Check the terminal's encoding.")
    if "\\" in text or any(unicodedata.category(char) == "Cc" for char in text):
        raise InputError(f"The {what} cannot hold a backslash or a control character.")
    if len(text) > 1024:
        raise InputError(f"The {what} is longer than 1024 characters.")
    return text


def typed_date(text: str) -> str:
    """Returns a date as YYYYMMDD. It may be typed year first, or as a word such as "today"."""
    word = unicodedata.normalize("NFKC", text).strip().lower()
    if word in _DAYS_FROM_TODAY:
        return f"{date.today() + timedelta(_DAYS_FROM_TODAY[word]):%Y%m%d}"
    day = mend_value("", "DA", word)[0]
    if not day:
        raise InputError(f"'{text}' is not a date. Write it year first: 2026-12-21 or 20261221.")
    return day


def typed_dates(text: str) -> str:
    """Returns the C-FIND matching key for a date, "any", or a range that may be open at one end."""
    words = unicodedata.normalize("NFKC", text).strip().lower()
    if words in ("any", "all"):
        return ""
    match = _RANGE.fullmatch(words)
    if not match or not any(match.groups()):
        return typed_date(text)
    first, last = (typed_date(day) if day else "" for day in match.groups())
    if first and last and first > last:
        raise InputError(f"The dates '{text}' end before they begin.")
    return f"{first}-{last}"


def typed_patient(patient_id: str, name: str, birth_date: str = "", sex: str = "") -> Attributes:
    """Returns the attributes of a typed patient.

    An invalid value is refused instead of repaired, as an order's would be, since the operator is
    there to correct it.
    """
    patient = {}
    for keyword, what, typed in (
        ("PatientID", "patient's ID", patient_id),
        ("PatientName", "patient's name", name),
    ):
        patient[keyword] = text = typed_text(typed, what)
        if not text or (keyword == "PatientName" and is_blank_name(text)):
            raise InputError(f"An unscheduled exam needs the {what}.")
        if problem := mend_value(keyword, vr_of(keyword), text)[1]:
            raise InputError(f"The {what} {problem}.")
    if birth_date.strip():
        patient["PatientBirthDate"] = typed_date(birth_date)
    if sex.strip():
        patient["PatientSex"] = mend_value("PatientSex", "CS", sex.strip())[0]
        if not patient["PatientSex"]:
            raise InputError(f"The patient's sex must be M, F or O, not '{sex}'.")
    return patient


def typed_order(patient: Attributes, accession: str) -> Order:
    """Returns an order for a typed patient and accession number, for a device with no worklist."""
    number = typed_text(accession, "accession number")
    if problem := mend_value("AccessionNumber", "SH", number)[1]:
        raise InputError(f"The accession number {problem}.")
    return Order(patient | {"AccessionNumber": number})
