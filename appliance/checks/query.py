"""Checks that C-FIND finds the studies that the other checks have stored."""

import time

from appliance.checks.base import Findings, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam, StoredInstance
from appliance.checks.context import _EVERY_STUDY, CheckContext
from appliance.config.site import Service
from appliance.control.checks import Finding, Verdict
from appliance.dicom.attributes import Attributes, text
from appliance.dicom.charset_selection import fit
from appliance.dicom.terms import charset_label
from appliance.dimse.retrieval import find_stored
from appliance.errors import NoAssociation, PeerError, RequestAborted
from appliance.plain import count

_PAUSE = 0.5
_ASK_WHERE = "Ask whether it files images of unknown patients apart, or changes their identity."


def stored_studies(context: CheckContext) -> list[tuple[CheckExam, list[StoredInstance]]]:
    """Returns each exam stored in the archive that the peer answers for, with its instances."""
    peer = _archive(context)
    if context.ruled_out_by(_EVERY_STUDY, peer):
        return []
    # A study that an earlier check has missed there would only be missed once more.
    exams = (e for e in context.run.exams if not context.ruled_out_by(e.plan.study.uid, peer))
    studies = ((exam, list(exam.copies.get(peer, {}).values())) for exam in exams)
    return [(exam, copies) for exam, copies in studies if copies]


def nothing_stored(context: CheckContext) -> Finding:
    """Returns the finding that says why there is no study to look for."""
    if archive := _archive(context):
        if not context.serves(Service.STORE, archive):
            return context.skipped_for(Service.STORE, archive)
        uids = (_EVERY_STUDY, *(exam.plan.study.uid for exam in context.run.exams))
        if check := next(filter(None, (context.ruled_out_by(uid, archive) for uid in uids)), ""):
            words = f"It needs a study that {archive} has kept: see the check '{check}'."
            return Finding(Verdict.SKIPPED, words, because=check)
        return skipped("No other check of this run has stored anything there.")
    ask = 'Give "query" to the peer that stores, or give both the same AE title or host.'
    return skipped("It is not clear which destination's images this peer can find.", ask)


def _archive(context: CheckContext) -> str:
    """Returns the destination for which the peer answers queries, or "" if that is unclear.

    That is the peer itself if it stores. Otherwise it is the only destination with the same AE
    title and address, or the same AE title, or the same host, or else the only destination of all.
    """
    peers, stores = context.setup.site.peers, context.setup.peers_for(Service.STORE)
    queried = peers[context.peer]
    candidates = (
        [name for name in stores if name == context.peer],
        [name for name in stores if peers[name].label == queried.label],
        [name for name in stores if peers[name].ae_title == queried.ae_title],
        [name for name in stores if peers[name].host == queried.host],
        stores,
    )
    return next((names[0] for names in candidates if len(names) == 1), "")


def keys_at(level: str, exam: CheckExam, **keys: str) -> Attributes:
    """Returns the identifier of a query within the exam's study, at this Query/Retrieve Level."""
    return {"QueryRetrieveLevel": level, "StudyInstanceUID": exam.plan.study.uid, **keys}


@check(
    *("find", "Finds the studies again", "PS3.4 C.4.1 and C.6.2", Service.QUERY),
    ask="Ask to have study root queries allowed for our AE title.",
)
def find(context: CheckContext) -> Findings:
    """Looks for each stored study, and tries again for a while if something is missing."""
    studies = stored_studies(context)
    if not studies:
        yield nothing_stored(context)
    # An archive may list an image only some time after storing it.
    deadline = time.monotonic() + context.setup.timeouts.commit_report
    for exam, copies in studies:
        while True:
            try:
                findings = list(_check_study(context, exam, copies))
            except PeerError as error:
                # This is only a warning, since the device itself never queries.
                if isinstance(error, RequestAborted | NoAssociation):
                    context.rule_out(Service.QUERY)
                yield warning(str(error))
                return
            is_missing = any(finding.ask == _ASK_WHERE for finding in findings)
            if time.monotonic() >= deadline or not is_missing:
                break
            time.sleep(_PAUSE)
        if any(finding.verdict is Verdict.FAIL for finding in findings):
            context.rule_out(exam.plan.study.uid, _archive(context))
        yield from findings


def _check_study(context: CheckContext, exam: CheckExam, copies: list[StoredInstance]) -> Findings:
    """Queries for one study, and yields findings on its patient and its instances."""
    link, plan = context.link(), exam.plan
    study = f"The study of {exam.whose}"
    # An archive may answer in the query's character set, so that is one which holds the name.
    charset = {"SpecificCharacterSet": plan.charset or "ISO_IR 100"}
    replies = find_stored(link, keys_at("STUDY", exam, PatientID="", PatientName="", **charset))
    hits = [hit for hit in replies if text(hit.attributes, "StudyInstanceUID") == plan.study.uid]
    if not hits:
        yield failure(f"{study} was stored, and {link.label} does not find it.", _ASK_WHERE)
        return
    patient_id, name = (text(hits[0].attributes, key) for key in ("PatientID", "PatientName"))
    sent = fit(plan.patient, plan.charset)[0]
    if patient_id != text(sent, "PatientID"):
        other = "another ID" if plan.orders else f"the ID '{patient_id}'"
        yield failure(f"{study} is filed under {other}.", "Ask why it changes IDs.")
    if name.rstrip("^=").upper() != text(sent, "PatientName").rstrip("^=").upper():
        other = "another name" if plan.orders else f"'{name}' and not as '{plan.patient_name}'"
        yield warning(
            f"{study}, sent in {charset_label(plan.charset)}, is listed as {other}.",
            "Ask whether its lists can show such names. If the site has none, list the character "
            "sets that it uses in check.charsets.",
        )
    elif problems := [*hits[0].notes, *hits[0].warnings]:
        # The name may be equal only because we have made up for a wrong declaration.
        words = f"In the reply for the study of {exam.whose}, {problems[0]}."
        yield warning(words, "Ask to have Specific Character Set say what it writes.")
    listed = []
    for series in dict.fromkeys(copy.instance.image.series.uid for copy in copies):
        keys = keys_at("IMAGE", exam, SeriesInstanceUID=series, SOPInstanceUID="", **charset)
        listed += [text(reply.attributes, "SOPInstanceUID") for reply in find_stored(link, keys)]
    times = [listed.count(copy.instance.image.uid) for copy in copies]
    if lacking := times.count(0):
        yield failure(f"{study} lacks {lacking} of {count(len(copies), 'object')}.", _ASK_WHERE)
    elif max(times) > 1:
        words = f"{study} lists one object {max(times)} times."
        yield warning(words, "Ask to have a second copy replace the first, or be dropped.")
    else:
        yield passed(f"{study} is found, with its {count(len(copies), 'object')}.")
