"""The faults that an exam can be given on purpose, to see how a peer copes.

A fault is switched on by a text of the form NAME or NAME=VALUE, called a switch.
"""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class DeliberateFault(StrEnum):
    """The names of the faults. `ABOUT` says what each does."""

    ABORT_MID_IMAGE = "abort-mid-image"
    DUPLICATE_UID = "duplicate-uid"
    MPPS_NEVER_CLOSED = "mpps-never-closed"
    IMAGES_BEFORE_MPPS = "images-before-mpps"
    WRONG_PATIENT_ID = "wrong-patient-id"
    WRONG_CHARSET = "wrong-charset"
    MISSING_ATTRIBUTE = "missing-attribute"
    SLOW_LINK = "slow-link"


class FaultDescription(NamedTuple):
    """What a fault does, in words for the user."""

    # A sentence, with {} in place of the fault's value.
    words: str
    # The default value and the value's label. Both are empty if the fault takes no value.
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

# The faults that are switched on, each with its value.
InForce = dict[DeliberateFault, str]


def in_force(switches: Iterable[str]) -> InForce:
    """Returns the value of each fault that is switched on. The switches must already be valid."""
    named = (switch.partition("=") for switch in switches)
    return {
        DeliberateFault(name): value or ABOUT[DeliberateFault(name)].default
        for name, _, value in named
    }


def fault_words(switches: Iterable[str]) -> list[str]:
    """Returns a sentence for each fault that is switched on, saying what it does."""
    return [
        f"Deliberate fault '{fault}': {ABOUT[fault].words.format(value)}."
        for fault, value in in_force(switches).items()
    ]


# The faults that only a device with MPPS can make.
_MPPS_FAULTS = (DeliberateFault.MPPS_NEVER_CLOSED, DeliberateFault.IMAGES_BEFORE_MPPS)
