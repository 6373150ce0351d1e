"""Builds the worklist query as the device would send it."""

from dataclasses import dataclass

from appliance.dicom.attributes import Attributes, is_blank_name
from appliance.dicom.charset_selection import choose_charset, fit
from appliance.dicom.terms import charset_label
from appliance.errors import InputError
from appliance.objects.rules import blank_query
from appliance.objects.worklist_replies import STEPS
from appliance.profiles.schema import Profile, Worklist


@dataclass(frozen=True)
class Query:
    """A worklist query's keys and character set, with warnings about text that may not match."""

    attributes: Attributes
    charset: str
    warnings: list[str]


def build_query(
    profile: Profile, worklist: Worklist, keys: dict[str, str], charset: str | None
) -> Query:
    """Builds a query from the device's return keys and the matching `keys`, given by keyword.

    An empty key matches everything. If `charset` is None, the device's best fitting character set
    is used. Raises InputError if the device cannot search by one of the keys.
    """
    query = blank_query(profile, worklist.return_keys)
    step = query.get(STEPS, [{}])[0]
    for keyword, value in keys.items():
        if not value or (keyword == "PatientName" and is_blank_name(value)):
            continue
        if keyword not in worklist.matching_keys:
            raise InputError(
                f"The device '{profile.name}' cannot search the worklist by {keyword}."
            )
        (step if keyword in step else query)[keyword] = value
    if charset is None:
        charset = choose_charset(profile.charsets, "", query)
    if "SpecificCharacterSet" in query:
        query["SpecificCharacterSet"] = charset
    attributes, warnings = fit(query, charset)
    if "SpecificCharacterSet" not in query:
        warnings += [
            f"{keyword} is not ASCII, and this device declares no character set. It is sent in "
            f"{charset_label(charset)}, and the RIS may not match it."
            for keyword, value in keys.items()
            if not value.isascii()
        ]
    return Query(attributes, charset, warnings)
