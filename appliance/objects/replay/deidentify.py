"""Removes from a data set everything that ties it to its patient, its order and its site.

This follows the basic profile of PS3.15 annex E, whose table comes from dicom-anonymizer. So that a
series still works in a viewer, dates are shifted instead of removed, and a few descriptions are
kept.
"""

import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from dicomanonymizer.dicom_anonymization_databases import dicomfields_2026c as table
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue


def _tags(*lists: list[tuple[int, ...]]) -> set[int]:
    return {entry[0] << 16 | entry[1] for listed in lists for entry in listed if len(entry) == 2}


_REMOVED, _EMPTIED = _tags(table.X_TAGS), _tags(table.Z_TAGS, table.X_Z_TAGS)
_REPLACED = _tags(table.D_TAGS, table.Z_D_TAGS, table.X_D_TAGS, table.X_Z_D_TAGS)
# The groups for patient, trial, order, visit, media and icons, signatures and original values, and
# results.
_REMOVED_GROUPS = (0x0010, 0x0012, 0x0032, 0x0038, 0x0088, 0x0400, 0x4008, 0x4FFE)
_ALSO_REMOVED = (
    *("IssuerOfAccessionNumberSequence", "SpecificCharacterSet"),
    *("RetrieveAETitle", "RetrieveLocationUID"),
)
_DESCRIPTIONS = ("SeriesDescription", "ProtocolName", "ContrastBolusAgent")
_IDS = ("PatientID", "OtherPatientIDs", "AccessionNumber", "PatientBirthDate", "StudyID")
# This value is searched for only as a whole, since its single words are everyday words.
_HOSPITAL = "InstitutionName"
_BINARY_VRS = ("OB", "OW")
_TEXT_VRS = ("LO", "SH", "ST", "LT", "UT", "UC")
# The code strings that an operator may type, which are searched for names. In any other code
# string, replacing a name such as Right would spoil a defined term.
_FREE_CODES = ("BodyPartExamined", "ViewPosition", "ContentLabel", "ScanOptions")
_STANDARD_ROOT = "1.2.840.10008."
# Endings of the keywords whose UIDs name a class or a scheme, not an instance. These are kept.
_KEPT_UIDS = ("ClassUID", "CodingSchemeUID", "ContextUID", "MappingResourceUID")
_DUMMY = "REMOVED"


class Deidentifier:
    """Removes or replaces the identifying attributes of one source object."""

    def __init__(self, source: Dataset, salt: str, study_uid: str, today: date) -> None:
        """Takes from `source` the names to hide, and the shift that moves its study to `today`.

        The Study Instance UID becomes `study_uid`. With the same `salt`, any other old UID gives
        the same new UID in every file.
        """
        self._salt, self._today = salt, today
        self._new_uids = {str(source.get("StudyInstanceUID")): study_uid}
        study_date = _date(str(source.get("StudyDate", "")))
        self._shift = today - study_date if study_date else None
        self._names = _identifying_words(source)

    def clean(self, dataset: Dataset) -> None:
        """De-identifies the data set in place, at every depth."""
        for tag in list(dataset.keys()):
            # Curves and overlays may show a name.
            is_drawing = tag.group >> 8 in (0x50, 0x60)
            unwanted = tag.is_private or tag.group in _REMOVED_GROUPS or is_drawing
            if unwanted or tag.element == 0 or tag.group < 8 or not self._clean(dataset[tag]):
                del dataset[tag]

    def _clean(self, element: DataElement) -> bool:
        """De-identifies the element in place. Returns False if it must be removed instead."""
        vr, tag, is_description = element.VR, element.tag, element.keyword in _DESCRIPTIONS
        if vr in ("UN", "UR") or element.keyword in _ALSO_REMOVED:
            return False
        if tag in _REPLACED and vr in _BINARY_VRS:
            return False
        if tag in _REMOVED and not is_description and vr not in ("DT", "TM"):
            return False
        if element.is_empty or vr == "TM":
            return True
        if vr in ("UI", "DA", "DT") or (vr in _TEXT_VRS and is_description):
            self._change_each(element)
        elif tag in _EMPTIED or vr == "PN":
            element.clear()
        elif vr == "SQ":
            for item in element.value:
                self.clean(item)
        elif tag in _REPLACED and vr in (*_TEXT_VRS, "AE"):
            element.value = _DUMMY
        elif vr in _TEXT_VRS or (vr == "CS" and element.keyword in _FREE_CODES):
            self._change_each(element)
        return True

    def _change_each(self, element: DataElement) -> None:
        def changed(value: str) -> str:
            if element.VR == "UI":
                return value if element.keyword.endswith(_KEPT_UIDS) else self._new_uid(value)
            if element.VR in ("DA", "DT"):
                return self._shifted(value[:8]) + (value[8:] if element.VR == "DT" else "")
            return self._names.sub("X", value) if self._names else value

        values = element.value if isinstance(element.value, MultiValue) else [element.value]
        element.value = [changed(str(value)) for value in values]

    def _new_uid(self, old: str) -> str:
        if old.startswith(_STANDARD_ROOT):
            return old
        derived = uuid.uuid5(uuid.NAMESPACE_OID, f"{self._salt} {old}")
        return self._new_uids.get(old) or f"2.25.{derived.int}"

    def _shifted(self, old: str) -> str:
        """Returns the shifted date, or today if that is unknown or a century or more away."""
        day, shift = _date(old), self._shift
        with suppress(OverflowError):
            if day and shift is not None and abs(day + shift - self._today) < timedelta(36_500):
                return f"{day + shift:%Y%m%d}"
        return f"{self._today:%Y%m%d}"


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None


def _identifying_words(source: Dataset) -> re.Pattern[str] | None:
    """Returns a pattern that finds people's names and the patient's identifiers in free text."""
    words: set[str] = set()
    for element in _public_elements(source):
        if element.is_empty or not (element.VR == "PN" or element.keyword in (*_IDS, _HOSPITAL)):
            continue
        for raw in map(str, element.value if element.VM > 1 else [element.value]):
            parts = re.split(r"[\^=,\s]+", raw) if element.keyword != _HOSPITAL else []
            # A shorter word would match by chance. A single kanji is a word by itself.
            shortest = 2 if element.keyword == "PatientName" else 3
            words |= {word for word in (raw, *parts) if len(word) >= shortest or not word.isascii()}
    patterns = [_word_pattern(word) for word in sorted(words, key=len, reverse=True)]
    return re.compile("|".join(patterns), re.IGNORECASE) if patterns else None


def _public_elements(dataset: Dataset) -> Iterator[DataElement]:
    """Yields the public elements at every depth, without reading the pixels."""
    for tag in dataset.keys():  # noqa: SIM118
        if not tag.is_private and tag.group < 0x5000:
            element = dataset[tag]
            yield element
            for item in element.value if element.VR == "SQ" else ():
                yield from _public_elements(item)


def _word_pattern(word: str) -> str:
    """Returns a pattern that matches the word unless it is part of a longer word or number.

    A number ends where the digits end, and a name where the letters end. So 4711 is found in
    ID4711, and Quaint in Quaint2.
    """
    before, after = ("0-9" if end.isdigit() else "A-Za-z" for end in (word[0], word[-1]))
    return rf"(?<![{before}]){re.escape(word)}(?![{after}])"
