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
# Fragments by which the kinds of a match's warnings are recognised.
_MISFIT, _SUSPECT, _EMPTY = (
    " has bytes that do not fit ",
    " has bytes that look like ",
    " is empty; ",
)
_UNESCAPED, _DECLARATION = " lacks the escape sequence ", "SpecificCharacterSet "
_ABOUT_CHARSETS = (_MISFIT, _SUSPECT, _UNESCAPED, _DECLARATION)
_ASK_TO_DECLARE = "Ask to have Specific Character Set say what the RIS writes."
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
        others = (text for text in match.warnings if not _is_about(text, _EMPTY, *_ABOUT_CHARSETS))
        for keyword in {words.partition(" ")[0] for words in others} - {STEPS}:
            by_keyword[keyword].append(match)
    return dict(sorted(by_keyword.items()))


def _is_about(words: str, *fragments: str) -> bool:
    """Whether a match's warning is of one of these kinds, whatever value it goes on to quote."""
    return words.startswith(fragments) or words[words.find(" ") :].startswith(fragments)


def _saying(matches: list[Match], *fragments: str) -> tuple[list[Match], str]:
    """Returns the matches that have a warning of one of these kinds, and the first such warning."""
    said = [
        [words for words in match.warnings if _is_about(words, *fragments)] for match in matches
    ]
    first = next((words for some in said for words in some), "")
    return [match for match, some in zip(matches, said, strict=True) if some], first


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
        misfits, misfit = _saying(members, _MISFIT)
        suspects, suspicion = _saying(members, _SUSPECT)
        untidy, flaw = _saying(members, _DECLARATION, _UNESCAPED)
        lost = [
            match for match in members if match not in suspects and _lost(match, charsets, charset)
        ]
        if misfits:
            words = f"The text is not in {label}, as declared, in {share(misfits, len(matches))}."
            yield failure(f"{words} {misfit}.", _ASK_TO_DECLARE)
            continue
        if suspects:
            words = f"The text seems not to be in {label} in {share(suspects, len(matches))}."
            yield warning(f"{words} {suspicion}.", _ASK_TO_DECLARE)
        if untidy:
            words = f"A strict device may not read the text of {share(untidy, len(matches))}."
            yield warning(f"{words} {flaw}.", "Ask to have it written as PS3.3 C.12.1.1.2 says.")
        if lost:
            keywords = sorted({key for match in lost for key in _lost(match, charsets, charset)})
            words = (
                f"The device would write ? for characters of {label} that it lacks, in "
                f"{listed(keywords)} of {share(lost, len(matches))}."
            )
            yield (warning if set(keywords).isdisjoint(_IDENTITY) else failure)(words, ask)
        elif charset and charset not in charsets:
            words = f"The device does not list {label}, though it can hold the text"
            yield warning(f"{words} of {share(members, len(matches))}.", ask)
        elif not (suspects or untidy):
            yield passed(f"The device holds {label}, used in {share(members, len(matches))}.")


def _lost(match: Match, charsets: tuple[str, ...], declared: str) -> list[str]:
    """Returns the keywords whose text would lose characters on a device with these sets."""
    return lacking_in(match.received, choose_charset(charsets, declared, match.received))
