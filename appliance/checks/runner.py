"""Runs checks one after the other, and puts their report together."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from appliance import __version__
from appliance.checks.base import Check, failure, skipped
from appliance.checks.catalogue import CHECKS
from appliance.checks.context import CheckContext, CheckRun
from appliance.control.caller import Caller
from appliance.control.checks import CheckReport, CheckResult, Finding, LeftStudy, Verdict
from appliance.control.state import Traced
from appliance.control.words import ARROWS
from appliance.errors import PeerError, StandinError
from appliance.exam.record import Entry, now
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
            outcomes.append(_run(check, CheckContext(run, peer, trace)))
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
    )


def _peers(run: CheckRun, check: Check) -> list[str]:
    """Returns the peers for which the check runs, or [""] to run it once with no peer."""
    peers = run.setup.site.peers
    return [name for name in peers if set(peers[name].services) & set(check.services)] or [""]


def _run(check: Check, context: CheckContext) -> _Outcome:
    findings, started, is_stopped = list[Finding](), time.monotonic(), False
    try:
        if why := _reason_to_skip(check, context):
            findings.append(skipped(why))
        else:
            findings.extend(check.run(context))
    except PeerError as error:
        findings.append(failure(str(error)))
    except StandinError as error:
        findings.append(skipped(f"Standin cannot go on. {error}", "Mend that, and check again."))
        is_stopped = True
    return _Outcome(check, context, findings, time.monotonic() - started, is_stopped)


def _reason_to_skip(check: Check, context: CheckContext) -> str:
    """Returns the reason why the check must be skipped, or "" if it can run."""
    if not check.services:
        return ""
    peer = context.setup.site.peers.get(context.peer)
    services = [name for name in check.services if peer is None or name in peer.services]
    if not any(map(context.profile.has, services)):
        return f"The device has no {' or '.join(services)} service."
    if peer is None:
        return f"No peer in the site file has {' or '.join(services)} among its services."
    if not any(map(context.serves, services)):
        return f"{peer.label} does not let us in: see the check 'reach'."
    return ""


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
    return CheckResult(
        check.name, check.title, check.section, peer, worst, tuple(findings), seconds, messages
    )


def _left_behind(run: CheckRun) -> tuple[LeftStudy, ...]:
    """Returns the studies of which a peer may hold objects or an MPPS."""
    return tuple(
        LeftStudy(
            exam.plan.study.uid,
            "" if exam.plan.orders else exam.plan.patient_id,
            "" if exam.plan.orders else exam.plan.patient_name,
            ", ".join(exam.plan.accessions),
            {peer: len(uids) for peer, uids in exam.sent.items() if uids},
            tuple(exam.step_peers),
            tuple(peer for peer in exam.step_peers if peer not in exam.ended_at),
        )
        for exam in run.exams
        if exam.step_peers or any(exam.sent.values())
    )
