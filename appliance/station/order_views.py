"""Reads from an order's codes and descriptions which views it asks for."""

from collections.abc import Iterator, Mapping, Sequence

from appliance.dicom.attributes import text
from appliance.exam.order import Order
from appliance.imaging.views import Scan, View


def ordered_views(
    orders: Sequence[Order], mapped: Mapping[str, str], known: Mapping[str, View | Scan]
) -> list[str]:
    """For each order, the view that the site maps it to, or else one that its words name."""
    found = []
    by_lower_case = {value.strip().lower(): view for value, view in mapped.items()}
    for order in orders:
        values = [value.lower() for value in _exam_types(order) if value]
        told = (by_lower_case[value] for value in values if by_lower_case.get(value) in known)
        named = (
            view.name
            for value in values
            for view in known.values()
            if any(word in value for word in view.called)
        )
        found += [name] if (name := next(told, None) or next(named, None)) else []
    return list(dict.fromkeys(found))


def _exam_types(order: Order) -> Iterator[str]:
    for code in order.attributes.get("ScheduledProtocolCodeSequence", ()):
        yield from (text(code, "CodeValue"), text(code, "CodeMeaning"))
    yield order.text("RequestedProcedureID")
    yield order.text("RequestedProcedureDescription")
    yield order.text("ScheduledProcedureStepDescription")
