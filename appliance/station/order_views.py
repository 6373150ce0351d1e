"""Works out which views an order asks for, from its codes and descriptions."""

from collections.abc import Iterator, Mapping, Sequence

from appliance.dicom.attributes import text
from appliance.exam.order import Order
from appliance.imaging.views import Scan, View


def ordered_views(
    orders: Sequence[Order], mapped: Mapping[str, str], known: Mapping[str, View | Scan]
) -> list[str]:
    """Returns the names of the `known` views that the orders ask for, without duplicates.

    An order gets the view that the site has `mapped` it to, or else a view that its text names.
    """
    names = []
    by_lower_case = {value.strip().lower(): view for value, view in mapped.items()}
    for order in orders:
        values = [value.lower() for value in _exam_types(order) if value]
        by_site = (by_lower_case[value] for value in values if by_lower_case.get(value) in known)
        by_text = (
            view.name
            for value in values
            for view in known.values()
            if any(word in value for word in view.called)
        )
        if name := next(by_site, None) or next(by_text, None):
            names.append(name)
    return list(dict.fromkeys(names))


def _exam_types(order: Order) -> Iterator[str]:
    for code in order.attributes.get("ScheduledProtocolCodeSequence", ()):
        yield from (text(code, "CodeValue"), text(code, "CodeMeaning"))
    yield order.text("RequestedProcedureID")
    yield order.text("RequestedProcedureDescription")
    yield order.text("ScheduledProcedureStepDescription")
