"""Works out which views an order asks for, and on which sides, from its codes and descriptions."""

import re
from collections.abc import Iterator, Mapping, Sequence

from appliance.dicom.attributes import text
from appliance.exam.order import Order
from appliance.imaging.views import Scan, View, on_sides, without_side
from appliance.station._sides import folded, sides_in

_Known = Mapping[str, View | Scan]

# These count only if nothing else in the order names a view. "Echo" is also any ultrasound.
_VAGUE = ("echo", " main ")
# Words that hold the name of a part, and mean something else: "treatment" and "operation".
_NO_PART = re.compile("handl|handicap|手術|指示")


def ordered_views(orders: Sequence[Order], mapped: Mapping[str, str], known: _Known) -> list[str]:
    """Returns the names of the `known` views that the orders ask for, without duplicates.

    An order gets the view that the site has `mapped` it to, or else a view that its text names. A
    view of a paired part is taken on each side that the order names.
    """
    names = []
    for order in orders:
        if name := _view_of(order, mapped, known):
            names += on_sides(name, _sides_of(order, name, known), known)
    return list(dict.fromkeys(names))


def on_ordered_sides(
    chosen: Sequence[str], orders: Sequence[Order], mapped: Mapping[str, str], known: _Known
) -> list[str]:
    """Returns the operator's views, each on the sides that the orders name unless it has a side."""
    ordered = [(order, _view_of(order, mapped, known)) for order in orders]
    names = []
    for name in chosen:
        sides = []
        for order, view in ordered if name in known else ():
            if view and _is_same_part(view, name, known) and view != without_side(view):
                sides.append(known[view].side)
            elif not view or _is_same_part(view, name, known):
                sides += _sides_of(order, name, known)
        names += on_sides(name, sides, known)
    return names


def _view_of(order: Order, mapped: Mapping[str, str], known: _Known) -> str | None:
    by_lower_case = {value.strip().lower(): view for value, view in mapped.items()}
    values = [value for value in _exam_types(order) if value]
    by_site = (by_lower_case.get(value.lower()) for value in values)
    by_text = (
        name for vague in (False, True) for value in values for name in _named(value, known, vague)
    )
    return next((name for name in by_site if name in known), None) or next(by_text, None)


def _named(value: str, known: _Known, vague: bool = False) -> list[str]:
    """Returns the views that a text names, by their vague words or by their others."""
    words = re.sub(r"[\W\d]+", " ", _NO_PART.sub(" ", f" {folded(value)} "))
    return [
        view.name
        for view in known.values()
        if any(word in words for word in view.called if (word in _VAGUE) == vague)
    ]


def _sides_of(order: Order, view: str, known: _Known) -> list[str]:
    """Returns the sides in the order's first text that names any, and is about no other part.

    The step comes before its requested procedure, which may be for both sides with a step for each.
    """
    step, procedure = "ScheduledProtocolCodeSequence", "RequestedProcedureCodeSequence"
    texts = (
        order.text("ScheduledProcedureStepDescription"),
        ", ".join(_coded(order, step, "CodeMeaning")),
        order.text("RequestedProcedureDescription"),
        ", ".join(_coded(order, procedure, "CodeMeaning")),
    )
    # A code's letters may mean anything, so they count only beside the name of the part.
    codes = (*_coded(order, step, "CodeValue"), *_coded(order, procedure, "CodeValue"))
    for value in (*texts, *(code for code in codes if _named(code, known))):
        parts = _named(value, known)
        is_about_view = not parts or any(_is_same_part(part, view, known) for part in parts)
        if is_about_view and (sides := sides_in(value)):
            return sides
    return []


def _is_same_part(one: str, other: str, known: _Known) -> bool:
    first, second = (known.get(without_side(name), known[name]) for name in (one, other))
    return first.body_part == second.body_part


def _exam_types(order: Order) -> Iterator[str]:
    yield from _coded(order, "ScheduledProtocolCodeSequence", "CodeValue", "CodeMeaning")
    yield order.text("RequestedProcedureID")
    yield order.text("RequestedProcedureDescription")
    yield order.text("ScheduledProcedureStepDescription")
    yield from _coded(order, "RequestedProcedureCodeSequence", "CodeValue", "CodeMeaning")


def _coded(order: Order, sequence: str, *keywords: str) -> list[str]:
    return [text(code, key) for code in order.attributes.get(sequence, ()) for key in keywords]
