"""Checks that the RIS really filters the worklist by each of the device's matching keys."""

from appliance.checks.base import Findings, check, failure, passed, skipped, warning
from appliance.checks.context import TEST_FAMILY, CheckContext
from appliance.checks.orders import DATE, NO_ORDERS, ask_for, listed_orders
from appliance.config.site import Service
from appliance.control.checks import Finding
from appliance.dicom.datasets import vr_of
from appliance.errors import PeerError
from appliance.objects.worklist_replies import Match

# A RIS must match on these keys (PS3.4 table K.6-1). Matching on other keys is optional.
_REQUIRED = (DATE, "Modality", "ScheduledStationAETitle", "PatientName", "PatientID")
# By VR: a valid value that no order should have.
_ABSENT = {"DA": "19000101", "TM": "000001", "CS": "OPV", "UI": "2.25.1", "AE": "STANDIN-NONE"}


@check(
    *("worklist-filter", "The matching keys filter", "PS3.4 C.2.2.2 and K.6.1.2.2"),
    Service.WORKLIST,
    ask="Ask what the RIS's log says of the query.",
)
def worklist_filter(context: CheckContext) -> Findings:
    """Yields a finding for each of the device's matching keys."""
    matches = listed_orders(context)
    if not matches:
        yield NO_ORDERS
        return
    assert context.profile.worklist, "the device has this service"
    for keyword in context.profile.worklist.matching_keys:
        yield _check_key(context, keyword, matches)


def _check_key(context: CheckContext, keyword: str, matches: list[Match]) -> Finding:
    """Tests one key: an absent value must find nothing, and a listed order's value that order."""
    finding = failure if keyword in _REQUIRED else warning
    ask = f"Ask to have the RIS match on {keyword}, or the operator may choose a wrong order."
    # Search for a plain value that we did not have to mend, so that a miss is not our own doing.
    unmended = (match for match in matches if not any(keyword in text for text in match.warnings))
    orders = (order for match in unmended for order in match.orders)
    sample = next((order for order in orders if _is_plain(order.text(keyword))), None)
    has_date = context.profile.worklist and DATE in context.profile.worklist.matching_keys
    # Include a date as the device would, since some servers refuse a query without a date.
    day = {DATE: (sample or matches[0].orders[0]).text(DATE)} if has_date else {}
    absent = _ABSENT.get(vr_of(keyword), f"{TEST_FAMILY}-NO")
    try:
        strays = ask_for(context, day | {keyword: absent}, f"{keyword} {absent}", limit=1).matches
        if any(order.text(keyword) != absent for match in strays for order in match.orders):
            return finding(f"{keyword} is ignored: '{absent}' finds orders with other values.", ask)
        if sample is None:
            words = f"'{absent}' finds nothing, but no order has a plain value to search for"
            return skipped(f"{keyword}: {words}.")
        keys = day | {keyword: sample.text(keyword)}
        hits = ask_for(context, keys, f"the {keyword} of a listed order")
    except PeerError as error:
        return finding(f"By {keyword}: {error}", ask)
    listed = (order for match in hits.matches for order in match.orders)
    if not hits.cut and not any(order.procedure == sample.procedure for order in listed):
        return finding(f"{keyword} does not find the order that has it ({sample.accession}).", ask)
    return passed(f"{keyword} finds the order that has it, and '{absent}' finds no other.")


def _is_plain(value: str) -> bool:
    """Whether the value is ASCII text that is not empty, and has no wildcard or comma."""
    return bool(value) and value.isascii() and set(value).isdisjoint("*?,")
