"""The faults that an exam can have on purpose. Each is written NAME or NAME=VALUE."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class DeliberateFault(StrEnum):
    ABORT_MID_IMAGE = "abort-mid-image"
    DUPLICATE_UID = "duplicate-uid"
    MPPS_NEVER_CLOSED = "mpps-never-closed"
    IMAGES_BEFORE_MPPS = "images-before-mpps"
    WRONG_PATIENT_ID = "wrong-patient-id"
    WRONG_CHARSET = "wrong-charset"
    MISSING_ATTRIBUTE = "missing-attribute"
    SLOW_LINK = "slow-link"


class FaultDescription(NamedTuple):
    # With {} for the value.
    words: str
    # Only where it takes a value.
    default: str = ""
    value_name: str = ""


ABOUT = {
    DeliberateFault.ABORT_MID_IMAGE: FaultDescription(
        "Image 1 is aborted halfway, and then sent whole"
    ),
    DeliberateFault.DUPLICATE_UID: FaultDescription(
        "Image 1 is followed by its negative, under the same UID"
    ),
    DeliberateFault.MPPS_NEVER_CLOSED: FaultDescription(
        "The MPPS gets no N-SET, and stays in progress"
    ),
    DeliberateFault.IMAGES_BEFORE_MPPS: FaultDescription(
        "The MPPS is created after the last image is stored"
    ),
    DeliberateFault.WRONG_PATIENT_ID: FaultDescription(
        "The images have the Patient ID {}", "STANDIN-WRONG-ID", "Wrong ID"
    ),
    DeliberateFault.WRONG_CHARSET: FaultDescription(
        "The images declare ISO_IR 100, and are written in UTF-8"
    ),
    DeliberateFault.MISSING_ATTRIBUTE: FaultDescription(
        "The images lack {}", "Modality", "Attribute"
    ),
    DeliberateFault.SLOW_LINK: FaultDescription(
        "All is sent at {} kbit/s", "4000", "Link in kbit/s"
    ),
}

InForce = dict[DeliberateFault, str]


def in_force(switches: Iterable[str]) -> InForce:
    """The value of each. The switches have been checked."""
    named = (switch.partition("=") for switch in switches)
    return {
        DeliberateFault(name): value or ABOUT[DeliberateFault(name)].default
        for name, _, value in named
    }


def fault_words(switches: Iterable[str]) -> list[str]:
    return [
        f"Deliberate fault '{fault}': {ABOUT[fault].words.format(value)}."
        for fault, value in in_force(switches).items()
    ]
