"""Defines a check, which is a function that yields findings, and the kinds of finding."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.control.checks import Finding, Verdict
from appliance.dimse.status import Status

Findings = Iterator[Finding]


@dataclass(frozen=True)
class Check:
    """One site check: how the report names it, which peers it concerns, and its function."""

    name: str
    title: str
    # The sections of the DICOM standard that the check rests on.
    section: str
    # The check runs for each peer with one of these services. If none is listed, it runs once.
    services: tuple[Service, ...]
    # What to ask the site's administrator, for a warning or failure with no question of its own.
    ask: str
    run: Callable[[CheckContext], Findings]
    # Whether it judges what other checks have recorded, and so runs even where they have failed.
    judges_record: bool = False


def check(
    name: str, title: str, section: str, *services: Service, ask: str, judges_record: bool = False
) -> Callable[[Callable[[CheckContext], Findings]], Check]:
    """Returns a decorator that turns a function into a `Check`."""
    return lambda run: Check(name, title, section, services, ask, run, judges_record)


def passed(evidence: str) -> Finding:
    return Finding(Verdict.PASS, evidence)


def warning(evidence: str, ask: str = "") -> Finding:
    """Returns a finding for a problem that the device can work around."""
    return Finding(Verdict.WARNING, evidence, ask)


def failure(evidence: str, ask: str = "") -> Finding:
    """Returns a finding for a problem that would stop the device, or harm a patient's data."""
    return Finding(Verdict.FAIL, evidence, ask)


def skipped(evidence: str, ask: str = "") -> Finding:
    """Returns a finding for something that could not be tested."""
    return Finding(Verdict.SKIPPED, evidence, ask)


def answered(status: Status, label: str, what: str, ask: str = "") -> Finding:
    """Returns the finding for the status with which the peer `label` answered `what`."""
    if status.is_warning:
        return warning(f"{label} took {what} with {status}.", "Ask what it changed or left out.")
    if status.is_done:
        return passed(f"{label} took {what}.")
    return failure(f"{label} refused {what} with {status}.", ask)
