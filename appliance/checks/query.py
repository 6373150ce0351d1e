"""Whether the studies of the other checks can be found again."""

import time

from appliance.checks.base import Findings, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam, StoredInstance
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.control.checks import Finding
from appliance.dicom.attributes import Attributes, text
from appliance.dicom.charset_selection import fit
from appliance.dicom.terms import charset_label
from appliance.dimse.retrieval import find_stored
from appliance.errors import PeerError
from appliance.plain import count

_PAUSE = 0.5
_ASK_WHERE = "Ask whether it files images of unknown patients apart, or changes their identity."


def stored_studies(context: CheckContext) -> list[tuple[CheckExam, list[StoredInstance]]]:
    peer = _archive(context)
    found = ((exam, list(exam.copies.get(peer, {}).values())) for exam in context.run.exams)
    return [(exam, copies) for exam, copies in found if copies]


def nothing_stored(context: CheckContext) -> Finding:
    if _archive(context):
        return skipped("No other check of this run has stored anything there.")
    ask = 'Give "query" to the peer that stores, or give both the same AE title or host.'
    return skipped("It is not clear for which destination it answers.", ask)


def _archive(context: CheckContext) -> str:
    """The destination that a peer answers queries for: itself, or the only one like it."""
    peers, stores = context.setup.site.peers, context.setup.peers_for(Service.STORE)
    own = peers[context.peer]
    likenesses = (
        [name for name in stores if name == context.peer],
        [name for name in stores if peers[name].label == own.label],
        [name for name in stores if peers[name].ae_title == own.ae_title],
        [name for name in stores if peers[name].host == own.host],
        stores,
    )
    return next((like[0] for like in likenesses if len(like) == 1), "")


def keys_at(level: str, exam: CheckExam, **keys: str) -> Attributes:
    return {"QueryRetrieveLevel": level, "StudyInstanceUID": exam.plan.study.uid, **keys}


@check(
    *("find", "Finds the studies again", "PS3.4 C.4.1 and C.6.2", Service.QUERY),
    ask="Ask to have study root queries allowed for our AE title.",
)
def find(context: CheckContext) -> Findings:
    studies = stored_studies(context)
    if not studies:
        yield nothing_stored(context)
    # An archive may list an image some time after it took it.
    deadline = time.monotonic() + context.setup.timeouts.commit_report
    for exam, copies in studies:
        while True:
            try:
                findings = list(_found(context, exam, copies))
            except PeerError as error:
                # The device itself never queries.
                yield warning(str(error))
                return
            if time.monotonic() >= deadline or not any(one.ask == _ASK_WHERE for one in findings):
                break
            time.sleep(_PAUSE)
        yield from findings


def _found(context: CheckContext, exam: CheckExam, copies: list[StoredInstance]) -> Findings:
    link, plan = context.link(), exam.plan
    study = f"The study of {exam.whose}"
    replies = find_stored(link, keys_at("STUDY", exam, PatientID="", PatientName=""))
    own = [one for one in replies if text(one.attributes, "StudyInstanceUID") == plan.study.uid]
    if not own:
        yield failure(f"{study} was stored, and {link.label} does not find it.", _ASK_WHERE)
        return
    patient_id, name = (text(own[0].attributes, key) for key in ("PatientID", "PatientName"))
    sent = fit(plan.patient, plan.charset)[0]
    if patient_id != text(sent, "PatientID"):
        other = "another ID" if plan.orders else f"the ID '{patient_id}'"
        yield failure(f"{study} is filed under {other}.", "Ask why it changes IDs.")
    if name.rstrip("^=").upper() != text(sent, "PatientName").rstrip("^=").upper():
        other = "another name" if plan.orders else f"'{name}' and not as '{plan.patient_name}'"
        yield warning(
            f"{study}, sent in {charset_label(plan.charset)}, is listed as {other}.",
            "Ask whether its lists can show such names, if the site has any.",
        )
    listed = [
        text(reply.attributes, "SOPInstanceUID")
        for series in dict.fromkeys(copy.instance.image.series.uid for copy in copies)
        for reply in find_stored(
            link, keys_at("IMAGE", exam, SeriesInstanceUID=series, SOPInstanceUID="")
        )
    ]
    times = [listed.count(copy.instance.image.uid) for copy in copies]
    if lacking := times.count(0):
        yield failure(f"{study} lacks {lacking} of {count(len(copies), 'object')}.", _ASK_WHERE)
    elif max(times) > 1:
        words = f"{study} lists one object {max(times)} times."
        yield warning(words, "Ask to have a second copy replace the first, or be dropped.")
    else:
        yield passed(f"{study} is found, with its {count(len(copies), 'object')}.")
