"""What a check is: a function that yields findings, and a few words about it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.control.checks import Finding, Verdict
from appliance.dimse.status import Status

Findings = Iterator[Finding]


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    section: str
    # It runs for each peer that has one of these, or with none, once for the site.
    services: tuple[Service, ...]
    # For a failure that has no better question.
    ask: str
    run: Callable[[CheckContext], Findings]


def check(
    name: str, title: str, section: str, *services: Service, ask: str
) -> Callable[[Callable[[CheckContext], Findings]], Check]:
    return lambda run: Check(name, title, section, services, ask, run)


def passed(evidence: str) -> Finding:
    return Finding(Verdict.PASS, evidence)


def warning(evidence: str, ask: str = "") -> Finding:
    """The device can work around it."""
    return Finding(Verdict.WARNING, evidence, ask)


def failure(evidence: str, ask: str = "") -> Finding:
    """It would stop the device, or harm a patient's data."""
    return Finding(Verdict.FAIL, evidence, ask)


def skipped(evidence: str, ask: str = "") -> Finding:
    return Finding(Verdict.SKIPPED, evidence, ask)


def answered(status: Status, label: str, what: str, ask: str = "") -> Finding:
    if status.is_warning:
        return warning(f"{label} took {what} with {status}.", "Ask what it changed or left out.")
    if status.is_done:
        return passed(f"{label} took {what}.")
    return failure(f"{label} refused {what} with {status}.", ask)
