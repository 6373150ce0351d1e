"""Whole exams: a completed one, an abandoned one, and one in each character set."""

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

# The first that a set holds. In JIS, one byte of 秋 is that of "=", and one of 本 that of "\".
_NAMES = (
    "Żółć Ωμέγα=試験^秋本",
    "ﾃｽﾄ=試験^秋本=しけん^あきもと",
    "Kanji=試験^秋本=しけん^あきもと",
    "ﾃｽﾄ ｶﾅ",
    "Zoë Åsa Müller",
    "Plain",
)
_STEPS = (Service.MPPS, Service.STORE, Service.COMMIT)
_ASK_WHY = "Ask what the peer's log says of that message."


@check("exam", "A whole exam goes through", "PS3.4 F.7.2, B.2 and J.3", ask=_ASK_WHY)
def whole_exam(context: CheckContext) -> Findings:
    setup, orders = context.setup, context.run.orders
    stores = [one for one in setup.destinations() if context.serves(Service.STORE, one.peer)]
    if not setup.peers_for(Service.STORE):
        ask = 'Ask for the PACS\'s AE title, address and port, and give that peer "store".'
        yield failure("No peer in the site file stores images.", ask)
    shut = [f"{one} at {peer}" for peer, one in sorted(context.run.unreachable) if one in _STEPS]
    if not stores or (shut and orders):
        yield skipped(f"It would lack {listed(shut or [Service.STORE])}.")
        return
    if shut:
        yield warning(f"It lacks {listed(shut)}.", "Mend what 'reach' has found, and check again.")
    exam, profile = context.exam("Exam", orders=orders), context.profile
    if lost := sorted({words.partition(" ")[0] for words in exam.warnings}):
        found = warning if {"PatientName", "PatientID"}.isdisjoint(lost) else failure
        words = f"The device writes ? for characters that it lacks, in {listed(lost)}."
        yield found(words, "Ask whether that text can be spelt without them.")
    objects = [name for name in profile.objects if not is_alternative(profile, name)]
    shots = [exam.make(name, small=False) for name in ([""] if orders else objects)]
    instances = [instance for shot in shots for instance in shot]
    is_at_once = setup.site.delivery.complete_mpps == "at-once"

    def deliver() -> Findings:
        for destination in stores:
            yield from _guarded(partial(_stored, context, exam, destination.peer, instances))
        yield from () if is_at_once else commit()

    def commit() -> Findings:
        for destination in stores:
            copies = exam.copies.get(destination.peer, {}).values()
            images, peer = [copy.instance.image for copy in copies], destination.committer
            if images and peer and context.serves(Service.COMMIT, peer):
                yield from _guarded(partial(committed, context, peer, exam, images))

    steps = [peer for peer in setup.site.peers if context.serves(Service.MPPS, peer)]
    yield from _within_step(context, exam, steps, Outcome.COMPLETED, deliver)
    yield from commit() if is_at_once else ()


@check("abandoned", "Takes an abandoned exam", "PS3.4 F.7.2.2", Service.MPPS, ask=_ASK_WHY)
def abandoned(context: CheckContext) -> Findings:
    yield from _within_step(
        context, context.exam("Abandoned"), [context.peer], Outcome.DISCONTINUED
    )


@check(
    *("names", "Takes a name in each character set", "PS3.5 6.1, PS3.3 C.12.1.1.2"),
    *(Service.MPPS, Service.STORE),
    ask="Ask to have that character set supported, or have the device set to another.",
)
def names(context: CheckContext) -> Findings:
    forced = context.setup.site.station.charset
    for charset in context.profile.charsets if forced is None else (forced,):
        name = next(one for one in _NAMES if all(holds(charset, char) for char in one))
        exam, label = context.exam(name, charset), charset_label(charset)
        instances = exam.make() if context.serves(Service.STORE) else []
        steps = [context.peer] * context.serves(Service.MPPS)
        deliver = partial(_stored, context, exam, context.peer, instances)
        # Whether a step with no images may be ended is the matter of another check.
        outcome = Outcome.COMPLETED if instances else None
        findings = list(_within_step(context, exam, steps, outcome, deliver))
        if others := [one for one in findings if one.verdict is not Verdict.PASS]:
            yield from (replace(one, evidence=f"In {label}: {one.evidence}") for one in others)
        else:
            yield passed(f"In {label}, it takes {exam.plan.patient_name}.")


def _within_step(
    context: CheckContext,
    exam: CheckExam,
    peers: list[str],
    outcome: Outcome | None,
    work: Callable[[], Findings] = lambda: iter(()),
) -> Findings:
    def begin(peer: str) -> Findings:
        link = context.link(peer)
        ask = "Ask whether it takes an MPPS that has no order, as in an emergency."
        status = exam.begin_step(link)
        yield answered(status, link.label, "the MPPS N-CREATE", ask * (not exam.plan.orders))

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
            _close_somehow(context, exam, peer)


def _close_somehow(context: CheckContext, exam: CheckExam, peer: str) -> None:
    """Also after Ctrl-C. A real order is never called completed for tidiness."""
    outcomes = [Outcome.DISCONTINUED, *[Outcome.COMPLETED] * (not exam.plan.orders)]
    with suppress(PeerError):
        for outcome in outcomes:
            if peer not in exam.ended_at:
                exam.end_step(context.link(peer), outcome)


def _stored(
    context: CheckContext, exam: CheckExam, peer: str, instances: list[CheckInstance]
) -> Findings:
    link = context.link(peer)
    for instance, outcome in zip(instances, exam.send(link, instances), strict=True):
        what = f"{uid_name(instance.file.sop_class)} of {size(instance.file.path.stat().st_size)}"
        if not (problem := outcome.problem(link.label, what)):
            yield passed(f"{link.label} took {what}.")
        elif outcome.stored:
            yield warning(problem, "Ask what it changed or left out.")
        else:
            yield failure(problem)


def _guarded(step: Callable[[], Findings]) -> Findings:
    """The exam goes on after a step that fails, so that its MPPS is closed."""
    try:
        yield from step()
    except PeerError as error:
        yield failure(str(error))
