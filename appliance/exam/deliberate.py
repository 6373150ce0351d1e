"""The faults that an exam can have on purpose. Each is written NAME or NAME=VALUE."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class Deliberate(StrEnum):
    ABORT_MID_IMAGE = "abort-mid-image"
    DUPLICATE_UID = "duplicate-uid"
    MPPS_NEVER_CLOSED = "mpps-never-closed"
    IMAGES_BEFORE_MPPS = "images-before-mpps"
    WRONG_PATIENT_ID = "wrong-patient-id"
    WRONG_CHARSET = "wrong-charset"
    MISSING_ATTRIBUTE = "missing-attribute"
    SLOW_LINK = "slow-link"


class About(NamedTuple):
    # With {} for the value.
    words: str
    # Only where it takes a value.
    default: str = ""
    value_name: str = ""


ABOUT = {
    Deliberate.ABORT_MID_IMAGE: About("Image 1 is aborted halfway, and then sent whole"),
    Deliberate.DUPLICATE_UID: About("Image 1 is followed by its negative, under the same UID"),
    Deliberate.MPPS_NEVER_CLOSED: About("The MPPS gets no N-SET, and stays in progress"),
    Deliberate.IMAGES_BEFORE_MPPS: About("The MPPS is created after the last image is stored"),
    Deliberate.WRONG_PATIENT_ID: About(
        "The images have the Patient ID {}", "STANDIN-WRONG-ID", "Wrong ID"
    ),
    Deliberate.WRONG_CHARSET: About("The images declare ISO_IR 100, and are written in UTF-8"),
    Deliberate.MISSING_ATTRIBUTE: About("The images lack {}", "Modality", "Attribute"),
    Deliberate.SLOW_LINK: About("All is sent at {} kbit/s", "4000", "Link in kbit/s"),
}

InForce = dict[Deliberate, str]


def in_force(switches: Iterable[str]) -> InForce:
    """The value of each. The switches have been checked."""
    named = (switch.partition("=") for switch in switches)
    return {Deliberate(name): value or ABOUT[Deliberate(name)].default for name, _, value in named}


def fault_words(switches: Iterable[str]) -> list[str]:
    return [
        f"Deliberate fault '{fault}': {ABOUT[fault].words.format(value)}."
        for fault, value in in_force(switches).items()
    ]
