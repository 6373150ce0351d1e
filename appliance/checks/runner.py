"""Runs checks one after the other, and puts their report together."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from appliance import __version__
from appliance.checks._charsets import device_charsets, tried_charsets
from appliance.checks._wording import ask_about, title_of
from appliance.checks.base import Check, failure, skipped
from appliance.checks.catalogue import CHECKS
from appliance.checks.check_exam import CheckExam
from appliance.checks.context import CheckContext, CheckRun
from appliance.checks.exams import names
from appliance.config.site import Service
from appliance.control.caller import Caller
from appliance.control.checks import CheckReport, CheckResult, Finding, LeftStudy, Verdict
from appliance.control.state import Traced
from appliance.control.words import ARROWS
from appliance.dicom.terms import charset_label
from appliance.errors import PeerError, StandinError
from appliance.exam.record import Entry, now
from appliance.site_setup import Setup
from appliance.station.rows import peer_rows


@dataclass(frozen=True)
class _Outcome:
    """One check that has been run, and what it found."""

    check: Check
    context: CheckContext
    findings: list[Finding]
    seconds: float
    # Whether a problem on this box stopped the check. It would stop the later checks too.
    is_stopped: bool


def run_checks(run: CheckRun, checks: Sequence[Check], caller: Caller) -> CheckReport:
    """Runs each check for each peer that it concerns, and returns the report.

    After Ctrl-C, or once the caller has gone, it stops early and reports the results so far.
    """

    def trace(entry: Entry) -> None:
        if entry.kind in ARROWS:
            caller.record(entry)

    setup, started, clock = run.setup, now(), time.monotonic()
    work = [(check, peer) for check in checks for peer in _peers(run, check)]
    outcomes: list[_Outcome] = []
    with suppress(KeyboardInterrupt):
        for check, peer in work:
            if caller.gone.is_set():
                break
            caller.progress(f"Check {len(outcomes) + 1} of {len(work)}: {check.name} {peer} ...")
            outcomes.append(_run(check, CheckContext(run, peer, trace, check.name)))
            if outcomes[-1].is_stopped:
                break
    return CheckReport(
        *(setup.profile.name, setup.profile.title, setup.site.station.ae_title, __version__),
        *(started, round(time.monotonic() - clock, 2), peer_rows(setup.site)),
        # The results are built only now, since a peer's message may come after its check has ended.
        tuple(map(_result, outcomes)),
        _left_behind(run),
        tuple(run.films),
        interrupted=len(outcomes) < len(work) or outcomes[-1].is_stopped,
        left_out=tuple(check.name for check in CHECKS if check not in checks),
        missing_services=_missing_services(setup),
        untried_charsets=_untried_charsets(setup) if names in checks else (),
    )


def _missing_services(setup: Setup) -> tuple[str, ...]:
    """Returns the device's services that no peer has. No device has `query`: only checks use it."""
    own = (name for name in Service if name is not Service.QUERY and setup.profile.has(name))
    return tuple(service.label for service in own if not setup.peers_for(service))


def _untried_charsets(setup: Setup) -> tuple[str, ...]:
    tried = tried_charsets(setup)
    return tuple(charset_label(name) for name in device_charsets(setup) if name not in tried)


def _peers(run: CheckRun, check: Check) -> list[str]:
    """Returns the peers for which the check runs, or [""] to run it once with no peer."""
    peers = run.setup.site.peers
    return [name for name in peers if set(peers[name].services) & set(check.services)] or [""]


def _run(check: Check, context: CheckContext) -> _Outcome:
    findings, started, is_stopped = list[Finding](), time.monotonic(), False
    try:
        if why := _reason_to_skip(check, context):
            findings.append(why)
        else:
            findings.extend(check.run(context))
    except PeerError as error:
        findings.append(failure(str(error), ask_about(error, context.setup.site)))
        if len(check.services) == 1:
            context.rule_out(check.services[0])
    except StandinError as error:
        findings.append(skipped(f"Standin cannot go on. {error}", "Mend that, and check again."))
        is_stopped = True
    return _Outcome(check, context, findings, time.monotonic() - started, is_stopped)


def _reason_to_skip(check: Check, context: CheckContext) -> Finding | None:
    """Returns the finding that says why the check must be skipped, or None if it can run."""
    if not check.services:
        return None
    peer = context.setup.site.peers.get(context.peer)
    services = [name for name in check.services if peer is None or name in peer.services]
    if not (used := list(filter(context.profile.has, services))):
        return skipped(f"The device has no {' or '.join(services)} service.")
    if peer is None:
        return skipped(f"No peer in the site file has {' or '.join(used)} among its services.")
    can_run = check.judges_record or any(map(context.serves, used))
    return None if can_run else context.skipped_for(used[-1])


def _result(outcome: _Outcome) -> CheckResult:
    """Returns a check's result, with each finding once and the worst first."""
    check, bad = outcome.check, (Verdict.WARNING, Verdict.FAIL)
    findings = [
        replace(finding, ask=finding.ask or check.ask) if finding.verdict in bad else finding
        for finding in dict.fromkeys(outcome.findings)
    ]
    findings.sort(key=lambda finding: -list(Verdict).index(finding.verdict))
    peer, seconds = outcome.context.peer, round(outcome.seconds, 3)
    worst = findings[0].verdict
    messages = tuple(map(Traced.of, outcome.context.entries))
    title = title_of(findings, outcome.context.setup.site) if worst in bad else check.title
    return CheckResult(
        *(check.name, title, check.section, peer, worst, tuple(findings), seconds, messages),
        purpose=check.title,
    )


def _left_behind(run: CheckRun) -> tuple[LeftStudy, ...]:
    """Returns the studies of which a peer may hold objects or an MPPS."""
    return tuple(_left_of(exam) for exam in run.exams if exam.step_peers or any(exam.sent.values()))


def _left_of(exam: CheckExam) -> LeftStudy:
    plan = exam.plan
    unanswered = {peer: len(uids - set(exam.copies[peer])) for peer, uids in exam.sent.items()}
    # A peer that accepts the end of a step has that step, even if its first reply was lost.
    holders = [peer for peer in exam.step_peers if peer in exam.begun_at | exam.ended_at]
    return LeftStudy(
        plan.study.uid,
        "" if plan.orders else plan.patient_id,
        "" if plan.orders else plan.patient_name,
        ", ".join(plan.accessions),
        {peer: len(copies) for peer, copies in exam.copies.items() if copies},
        tuple(holders),
        tuple(peer for peer in holders if peer not in exam.ended_at),
        {peer: number for peer, number in unanswered.items() if number},
        tuple(peer for peer in exam.step_peers if peer not in holders),
    )
