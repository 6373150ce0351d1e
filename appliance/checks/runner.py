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
class _Ran:
    check: Check
    context: CheckContext
    findings: list[Finding]
    seconds: float
    # By a cause on this box, which would meet the other checks too.
    is_stopped: bool


def run_checks(run: CheckRun, checks: Sequence[Check], caller: Caller) -> CheckReport:
    """Ctrl-C, or a caller that has gone, ends it early with what there is."""

    def trace(entry: Entry) -> None:
        if entry.kind in ARROWS:
            caller.record(entry)

    setup, started, clock = run.setup, now(), time.monotonic()
    work = [(check, peer) for check in checks for peer in _peers(run, check)]
    ran: list[_Ran] = []
    with suppress(KeyboardInterrupt):
        for check, peer in work:
            if caller.gone.is_set():
                break
            caller.progress(f"Check {len(ran) + 1} of {len(work)}: {check.name} {peer} ...")
            ran.append(_run(check, CheckContext(run, peer, trace)))
            if ran[-1].is_stopped:
                break
    return CheckReport(
        *(setup.profile.name, setup.profile.title, setup.site.station.ae_title, __version__),
        *(started, round(time.monotonic() - clock, 2), peer_rows(setup.site)),
        # Only now, since a peer's last words may come after its check has ended.
        tuple(map(_result, ran)),
        _left_behind(run),
        tuple(run.films),
        interrupted=len(ran) < len(work) or ran[-1].is_stopped,
        left_out=tuple(one.name for one in CHECKS if one not in checks),
    )


def _peers(run: CheckRun, check: Check) -> list[str]:
    peers = run.setup.site.peers
    return [name for name in peers if set(peers[name].services) & set(check.services)] or [""]


def _run(check: Check, context: CheckContext) -> _Ran:
    findings, started, is_stopped = list[Finding](), time.monotonic(), False
    try:
        if why := _why_not(check, context):
            findings.append(skipped(why))
        else:
            findings.extend(check.run(context))
    except PeerError as error:
        findings.append(failure(str(error)))
    except StandinError as error:
        findings.append(skipped(f"Standin cannot go on. {error}", "Mend that, and check again."))
        is_stopped = True
    return _Ran(check, context, findings, time.monotonic() - started, is_stopped)


def _why_not(check: Check, context: CheckContext) -> str:
    if not check.services:
        return ""
    peer = context.setup.site.peers.get(context.peer)
    services = [one for one in check.services if peer is None or one in peer.services]
    if not any(map(context.profile.has, services)):
        return f"The device has no {' or '.join(services)} service."
    if peer is None:
        return f"No peer in the site file has {' or '.join(services)} among its services."
    if not any(map(context.serves, services)):
        return f"{peer.label} does not let us in: see the check 'reach'."
    return ""


def _result(ran: _Ran) -> CheckResult:
    check, troubles = ran.check, (Verdict.WARNING, Verdict.FAIL)
    findings = [
        replace(one, ask=check.ask) if one.verdict in troubles and not one.ask else one
        for one in dict.fromkeys(ran.findings)
    ]
    findings.sort(key=lambda one: -list(Verdict).index(one.verdict))
    return CheckResult(
        *(check.name, check.title, check.section, ran.context.peer, findings[0].verdict),
        *(tuple(findings), round(ran.seconds, 3), tuple(map(Traced.of, ran.context.entries))),
    )


def _left_behind(run: CheckRun) -> tuple[LeftStudy, ...]:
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
