"""Checks that a peer's storage commitment means that the image is safe."""

from collections.abc import Sequence
from concurrent.futures import wait

from appliance.checks.base import Findings, answered, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.delivery.storage import counts_as_stored
from appliance.dimse.commit import Report
from appliance.exam.plan import Image
from appliance.plain import count, seconds
from appliance.station.unspooled_exam import CommitRequest

_ASK_WHY = "Ask what the PACS's log says of the commitment request."


@check(
    "commit", "Commits an image that it has", "PS3.4 J.3.2 and J.3.3", Service.COMMIT, ask=_ASK_WHY
)
def commit(context: CheckContext) -> Findings:
    """Stores one image, and checks that the peer commits it."""
    destinations = context.setup.destinations()
    [store] = (target.peer for target in destinations if target.committer == context.peer)
    if not context.serves(Service.STORE, store):
        yield skipped(f"The image would go to {store}, which does not answer.")
        return
    link, exam = context.link(store), context.exam("Commitment")
    if not counts_as_stored(status := exam.store_one(link, exam.make()[0])):
        yield skipped(f"{link.label} refused the image, with {status}.")
        return
    yield from committed(context, context.peer, exam, exam.images[:1])
    for oddity in context.warnings():
        yield warning(oddity, "Ask to have the report sent as PS3.4 J.3.3 specifies.")


def committed(
    context: CheckContext, peer: str, exam: CheckExam, images: Sequence[Image]
) -> Findings:
    """Asks the peer to commit stored images, waits for its report, and yields the findings."""
    link, run = context.link(peer), context.run
    if peer in run.never_reports:
        yield failure(f"{link.label} sent no report earlier, so it is not asked again.")
        return
    if problem := run.station.listener_problem:
        yield warning(problem, "A report can now come only on the request's own association.")
    request = exam.ask_to_commit(link, images, run.station.pending_reports)
    yield answered(request.status, link.label, "the commitment request")
    if not request.status.is_done:
        return
    if (report := _await_report(context, request)) is None:
        run.never_reports.add(peer)
        time_limit = seconds(link.timeouts.commit_report)
        yield failure(
            f"{link.label} sent no report in {time_limit}. The device could never free an image.",
            f"Ask where it sends its reports. {run.station.callback_advice(request.seen_as)} "
            "If it only reports later, raise timeouts.commit_report.",
        )
        return
    missing = [image for image in images if image.uid not in report.committed]
    for image in missing:
        why = report.failed.get(image.uid, "it is not in the report")
        words = f"{link.label} did not commit image {image.number}, which was stored: {why}."
        yield failure(words, "Ask whether it keeps, or only quarantines, this device's images.")
    if not missing:
        yield passed(f"{link.label} committed {count(len(images), 'image')}.")


@check(
    *("commit-unsent", "Does not commit an image that it never got", "PS3.4 J.3.3.1"),
    Service.COMMIT,
    ask=_ASK_WHY,
)
def commit_unsent(context: CheckContext) -> Findings:
    """Asks the peer to commit an image that was never sent, and expects a report of failure."""
    link, exam = context.link(), context.exam("Never sent")
    if context.peer in context.run.never_reports:
        yield skipped(f"{link.label} sends no reports.")
        return
    image = exam.next_image(exam.plan.object_type, "Never sent")
    request = exam.ask_to_commit(link, [image], context.run.station.pending_reports)
    ask = "Ask to have a missing image reported as failed, so that the device sends it again."
    if not request.status.is_done:
        yield warning(f"{link.label} refused the request with {request.status}.", ask)
    elif (report := _await_report(context, request)) is None:
        words = f"sent no report in {seconds(link.timeouts.commit_report)}"
        yield warning(f"{link.label} {words}. It may be waiting for the image.", ask)
    elif image.uid in report.committed:
        words = "committed an image that was never sent. The device would delete the only copy"
        yield failure(f"{link.label} {words}.", ask)
    elif image.uid in report.failed:
        yield passed(f"{link.label} reported it as failed: {report.failed[image.uid]}.")
    else:
        yield warning(f"{link.label} left the image out of its report.", ask)


def _await_report(context: CheckContext, request: CommitRequest) -> Report | None:
    """Returns the report, or None if it does not come within timeouts.commit_report."""
    wait([request.report], context.setup.timeouts.commit_report)
    return request.report.result() if request.report.done() else None
