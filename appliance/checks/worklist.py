"""Checks that the device can use the orders that the worklist gives it."""

from collections import defaultdict

from appliance.checks.base import Findings, check, failure, passed, warning
from appliance.checks.context import CheckContext
from appliance.checks.orders import DATE, NO_ORDERS, listed_orders, query_of, share
from appliance.config.site import Service
from appliance.dicom.charset_selection import choose_charset, lacking_in
from appliance.dicom.terms import charset_label
from appliance.objects.worklist_replies import STEPS, Match
from appliance.plain import count, listed

_IDENTITY = ("PatientName", "PatientID")
# The other return keys of Type 1 in PS3.4 table K.6-1. The device can work without them.
_REQUIRED = (
    *("StudyInstanceUID", "RequestedProcedureID", "ScheduledProcedureStepID", "Modality"),
    *(DATE, "ScheduledProcedureStepStartTime", "ScheduledStationAETitle"),
)
# Fragments by which two kinds of a match's warnings are recognised.
_MISFIT, _EMPTY = "has bytes that do not fit", " is empty; "
_ASK_WHY = "Ask what the RIS's log says of the query."


@check(
    *("worklist-keys", "Orders have the keys that the device needs", "PS3.4 K.6.1.2.2"),
    Service.WORKLIST,
    ask=_ASK_WHY,
)
def worklist_keys(context: CheckContext) -> Findings:
    """Checks that the orders have the required keys, and that their values are valid."""
    matches = listed_orders(context)
    yield from map(warning, context.warnings())
    if not matches:
        yield NO_ORDERS
        return
    query = query_of(context, {}).attributes
    asked = {*query, *query.get(STEPS, [{}])[0]}
    if stepless := [match for match in matches if not match.received.get(STEPS)]:
        words = f"{STEPS} is missing in {share(stepless, len(matches))}."
        yield failure(words, "Ask to have each order sent with its scheduled step.")
    needed = [keyword for keyword in (*_IDENTITY, *_REQUIRED) if keyword in asked]
    for keyword in needed:
        # An order with no step has been reported already, and lacks all the step's keys.
        judged = [match for match in matches if keyword in query or match not in stepless]
        if lacking := [match for match in judged if _lacks(match, keyword)]:
            finding = failure if keyword in _IDENTITY else warning
            words = f"{keyword} is missing or unusable in {share(lacking, len(matches))}."
            yield finding(words, f"Ask to have {keyword} filled in for every order.")
    for keyword, invalid in _invalid_values(matches).items():
        words = f"{keyword} is not valid DICOM in {share(invalid, len(matches))}."
        yield warning(words, f"Ask to have {keyword} mended. `standin worklist` shows the problem.")
    yield passed(f"{count(len(matches), 'order')} came. Looked for: {listed(needed)}.")


def _lacks(match: Match, keyword: str) -> bool:
    return not all(order.text(keyword) for order in match.orders)


def _invalid_values(matches: list[Match]) -> dict[str, list[Match]]:
    """Returns, by keyword, the matches in which that attribute is invalid.

    The values themselves are left out, since they may name a patient.
    """
    by_keyword = defaultdict(list)
    for match in matches:
        others = (text for text in match.warnings if _MISFIT not in text and _EMPTY not in text)
        for keyword in {words.partition(" ")[0] for words in others} - {STEPS}:
            by_keyword[keyword].append(match)
    return dict(sorted(by_keyword.items()))


@check(
    *("worklist-charset", "Orders are in a character set that the device holds", "PS3.5 6.1"),
    Service.WORKLIST,
    ask=_ASK_WHY,
)
def worklist_charset(context: CheckContext) -> Findings:
    """Checks that the orders' text is in the declared character set, and that none is lost."""
    matches, forced = listed_orders(context), context.setup.site.station.charset
    charsets = context.profile.charsets if forced is None else (forced,)
    if not matches:
        yield NO_ORDERS
        return
    by_charset = defaultdict(list)
    for match in matches:
        by_charset[match.orders[0].charset].append(match)
    choices = "; ".join(map(charset_label, charsets))
    ask = f"Ask whether the RIS can answer this AE title in one of these: {choices}."
    for charset, members in by_charset.items():
        label = charset_label(charset)
        misfits = [match for match in members if any(_MISFIT in text for text in match.warnings)]
        lost = [match for match in members if _lost(match, charsets, charset)]
        if misfits:
            words = f"The text is not in {label}, as declared, in {share(misfits, len(matches))}."
            yield failure(words, "Ask to have Specific Character Set say what the RIS writes.")
        elif lost:
            keywords = sorted({key for match in lost for key in _lost(match, charsets, charset)})
            words = (
                f"The device would write ? for characters of {label} that it lacks, in "
                f"{listed(keywords)} of {share(lost, len(matches))}."
            )
            yield (warning if set(keywords).isdisjoint(_IDENTITY) else failure)(words, ask)
        elif charset and charset not in charsets:
            words = f"The device does not list {label}, though it can hold the text"
            yield warning(f"{words} of {share(members, len(matches))}.", ask)
        else:
            yield passed(f"The device holds {label}, used in {share(members, len(matches))}.")


def _lost(match: Match, charsets: tuple[str, ...], declared: str) -> list[str]:
    """Returns the keywords whose text would lose characters on a device with these sets."""
    return lacking_in(match.received, choose_charset(charsets, declared, match.received))
