"""Checks with whole exams: a completed one, an abandoned one, and one in each character set."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from appliance.checks.base import Findings, answered, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam, CheckInstance
from appliance.checks.commitment import committed
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.control.checks import Verdict
from appliance.dicom.charsets import holds
from appliance.dicom.terms import charset_label, uid_name
from appliance.errors import PeerError
from appliance.exam.machine import Outcome
from appliance.plain import listed, size
from appliance.station.planning import is_alternative

# Each character set is tested with the first of these names that it can encode.
# In JIS, 秋 contains the byte for "=", and 本 contains the byte for "\".
_NAMES = (
    "Żółć Ωμέγα=試験^秋本",
    "ﾃｽﾄ=試験^秋本=しけん^あきもと",
    "Kanji=試験^秋本=しけん^あきもと",
    "ﾃｽﾄ ｶﾅ",
    "Zoë Åsa Müller",
    "Plain",
)
_EXAM_SERVICES = (Service.MPPS, Service.STORE, Service.COMMIT)
_ASK_WHY = "Ask what the peer's log says of that message."


@check("exam", "A whole exam goes through", "PS3.4 F.7.2, B.2 and J.3", ask=_ASK_WHY)
def whole_exam(context: CheckContext) -> Findings:
    """Performs an exam as the device would: MPPS, storage at each destination, and commitment."""
    setup, orders = context.setup, context.run.orders
    stores = [store for store in setup.destinations() if context.serves(Service.STORE, store.peer)]
    if not setup.peers_for(Service.STORE):
        ask = 'Ask for the PACS\'s AE title, address and port, and give that peer "store".'
        yield failure("No peer in the site file stores images.", ask)
    unreachable = sorted(context.run.unreachable)
    missing = [f"{service} at {peer}" for peer, service in unreachable if service in _EXAM_SERVICES]
    if not stores or (missing and orders):
        yield skipped(f"The exam would lack {listed(missing or [Service.STORE])}.")
        return
    if missing:
        ask = "Mend what the check 'reach' has found, and check again."
        yield warning(f"It lacks {listed(missing)}.", ask)
    exam, profile = context.exam("Exam", orders=orders), context.profile
    if lost := sorted({words.partition(" ")[0] for words in exam.warnings}):
        finding = warning if {"PatientName", "PatientID"}.isdisjoint(lost) else failure
        words = f"The device writes ? for characters that it lacks, in {listed(lost)}."
        yield finding(words, "Ask whether that text can be spelt without them.")
    objects = [name for name in profile.objects if not is_alternative(profile, name)]
    shots = [exam.make(name, small=False) for name in ([""] if orders else objects)]
    instances = [instance for shot in shots for instance in shot]
    is_at_once = setup.site.delivery.complete_mpps == "at-once"

    def deliver() -> Findings:
        for destination in stores:
            yield from _guarded(partial(_store, context, exam, destination.peer, instances))
        yield from () if is_at_once else commit()

    def commit() -> Findings:
        for destination in stores:
            copies = exam.copies.get(destination.peer, {}).values()
            images, peer = [copy.instance.image for copy in copies], destination.committer
            if images and peer and context.serves(Service.COMMIT, peer):
                yield from _guarded(partial(committed, context, peer, exam, images))

    mpps_peers = [peer for peer in setup.site.peers if context.serves(Service.MPPS, peer)]
    yield from _within_step(context, exam, mpps_peers, Outcome.COMPLETED, deliver)
    yield from commit() if is_at_once else ()


@check("abandoned", "Takes an abandoned exam", "PS3.4 F.7.2.2", Service.MPPS, ask=_ASK_WHY)
def abandoned(context: CheckContext) -> Findings:
    """Begins an MPPS, and sets it to DISCONTINUED with no images."""
    exam = context.exam("Abandoned")
    yield from _within_step(context, exam, [context.peer], Outcome.DISCONTINUED)


@check(
    *("names", "Takes a name in each character set", "PS3.5 6.1, PS3.3 C.12.1.1.2"),
    *(Service.MPPS, Service.STORE),
    ask="Ask to have that character set supported, or have the device set to another.",
)
def names(context: CheckContext) -> Findings:
    """Performs a small exam in each of the device's character sets, with a name to suit it."""
    forced = context.setup.site.station.charset
    for charset in context.profile.charsets if forced is None else (forced,):
        name = next(name for name in _NAMES if all(holds(charset, char) for char in name))
        exam, label = context.exam(name, charset), charset_label(charset)
        instances = exam.make() if context.serves(Service.STORE) else []
        mpps_peers = [context.peer] if context.serves(Service.MPPS) else []
        deliver = partial(_store, context, exam, context.peer, instances)
        # The check "abandoned" tests whether a step with no images can be ended.
        outcome = Outcome.COMPLETED if instances else None
        findings = list(_within_step(context, exam, mpps_peers, outcome, deliver))
        problems = [finding for finding in findings if finding.verdict is not Verdict.PASS]
        for problem in problems:
            yield replace(problem, evidence=f"In {label}: {problem.evidence}")
        if not problems:
            yield passed(f"In {label}, the peer takes the name {exam.plan.patient_name}.")


def _within_step(
    context: CheckContext,
    exam: CheckExam,
    peers: list[str],
    outcome: Outcome | None,
    work: Callable[[], Findings] = lambda: iter(()),
) -> Findings:
    """Begins an MPPS at each peer, does `work`, and ends each MPPS with `outcome`.

    Whatever happens, it then tries to close any MPPS that is still open, and does not judge that.
    """

    def begin(peer: str) -> Findings:
        link = context.link(peer)
        ask = "Ask whether it takes an MPPS that has no order, as in an emergency."
        status = exam.begin_step(link)
        yield answered(status, link.label, "the MPPS N-CREATE", "" if exam.plan.orders else ask)

    def end(peer: str, outcome: Outcome) -> Findings:
        link = context.link(peer)
        yield answered(exam.end_step(link, outcome), link.label, f"the MPPS N-SET to {outcome}")

    try:
        for peer in peers:
            yield from _guarded(partial(begin, peer))
        yield from _guarded(work)
        if outcome:
            for peer in exam.step_peers:
                yield from _guarded(partial(end, peer, outcome))
    finally:
        for peer in exam.step_peers:
            _close_step(context, exam, peer)


def _close_step(context: CheckContext, exam: CheckExam, peer: str) -> None:
    """Tries to end an MPPS that is still open, even after Ctrl-C.

    If the peer refuses DISCONTINUED, a test patient's step is set to COMPLETED. The step of a real
    order is never completed just to tidy up.
    """
    outcomes = [Outcome.DISCONTINUED] + ([] if exam.plan.orders else [Outcome.COMPLETED])
    with suppress(PeerError):
        for outcome in outcomes:
            if peer not in exam.ended_at:
                exam.end_step(context.link(peer), outcome)


def _store(
    context: CheckContext, exam: CheckExam, peer: str, instances: list[CheckInstance]
) -> Findings:
    """Stores the instances at the peer, and yields a finding for each."""
    link = context.link(peer)
    for instance, outcome in zip(instances, exam.send(link, instances), strict=True):
        what = f"{uid_name(instance.file.sop_class)} of {size(instance.file.path.stat().st_size)}"
        if not (problem := outcome.problem(link.label, what)):
            yield passed(f"{link.label} took {what}.")
        elif outcome.stored:
            yield warning(problem, "Ask why it does not answer with plain success.")
        else:
            yield failure(problem)


def _guarded(work: Callable[[], Findings]) -> Findings:
    """Yields the findings of `work`, and a failure if it raises PeerError.

    The exam then goes on, so that its MPPS is closed.
    """
    try:
        yield from work()
    except PeerError as error:
        yield failure(str(error))
