"""Parses and checks the deliberate faults that the operator types, as NAME or NAME=VALUE."""

import re
from collections.abc import Iterable

from pydicom.datadict import keyword_dict, keyword_for_tag

from appliance.config.site import Service
from appliance.dicom.values import mend_value
from appliance.errors import InputError
from appliance.exam.deliberate import _MPPS_FAULTS, ABOUT, DeliberateFault
from appliance.plain import closest, suggest
from appliance.site_setup import Setup
from appliance.station.input_parsing import typed_text

# The limits of a slow link, in kbit/s.
SLOWEST, FASTEST = 8, 1_000_000


def typed_faults(setup: Setup, typed: Iterable[str]) -> tuple[str, ...]:
    """Returns the faults in their standard spelling, without duplicates.

    Raises InputError for an unknown fault, a bad value, or a fault that could have no effect at
    this site.
    """
    chosen = dict(map(_fault, typed))
    for fault in (name for name in chosen if name in _MPPS_FAULTS):
        if not setup.peers_for(Service.MPPS):
            lacks = "no peer has" if setup.profile.has(Service.MPPS) else "this device has no"
            raise InputError(f"The fault '{fault}' needs an MPPS, and {lacks} mpps service.")
    return tuple(f"{fault}={value}" if value else str(fault) for fault, value in chosen.items())


def _fault(switch: str) -> tuple[DeliberateFault, str]:
    name, _, value = (part.strip() for part in typed_text(switch, "fault").partition("="))
    name = name.lower().replace("_", "-")
    if name not in list(DeliberateFault):
        raise InputError(f"There is no fault '{name[:80]}'. {suggest(name[:80], DeliberateFault)}")
    fault = DeliberateFault(name)
    if value and not ABOUT[fault].default:
        raise InputError(f"The fault '{fault}' takes no value.")
    value = value or ABOUT[fault].default
    if fault is DeliberateFault.MISSING_ATTRIBUTE:
        return fault, _keyword(value)
    if fault is DeliberateFault.SLOW_LINK:
        if not (value.isdecimal() and SLOWEST <= int(value) <= FASTEST):
            raise InputError(
                f"A slow link has a whole number of kbit/s from {SLOWEST} to {FASTEST:,}, "
                f"as in {fault}={ABOUT[fault].default}, and not '{value[:80]}'."
            )
        return fault, str(int(value))
    # Every character set holds ASCII.
    if value and (not value.isascii() or mend_value("PatientID", "LO", value)[1]):
        raise InputError("The wrong patient ID must be at most 64 characters of ASCII.")
    return fault, value


def _keyword(typed: str) -> str:
    """Returns the keyword of an attribute given by keyword, by name with spaces, or by tag."""
    bare = re.sub(r"[\s(),]|'s\b", "", typed).lower()
    if re.fullmatch("[0-9a-f]{8}", bare):
        keyword = keyword_for_tag(int(bare, 16))
    else:
        keyword = next((name for name in keyword_dict if name.lower() == bare), "")
    if not keyword:
        near = closest(typed[:80], keyword_dict)
        hint = f"Did you mean '{near}'?" if near else "Name one like StudyInstanceUID or 0020,000D."
        raise InputError(f"DICOM has no attribute '{typed[:80]}'. {hint}")
    return keyword
