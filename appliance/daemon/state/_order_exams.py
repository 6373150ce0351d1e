"""Finds the spool's exams for the orders of a worklist, however those exams were started."""

import json
from collections.abc import Iterator, Mapping

from appliance.exam.machine import Outcome
from appliance.exam.order import Order
from appliance.spool.spool import Spool

_EXAMS = """
    SELECT exams.id, outcome, json_extract(item.value, '$.attributes')
    FROM exams, json_each(exams.plan, '$.orders') AS item
    WHERE exams.id >= ? AND coalesce(json_extract(item.value, '$.attributes.AccessionNumber'), '')
        IN (SELECT value FROM json_each(?))
"""
_STEP_ID = "ScheduledProcedureStepID"
_IDENTIFIERS = ("IssuerOfPatientID", "StudyInstanceUID", "RequestedProcedureID", _STEP_ID)
# What tells two steps of one procedure apart when their IDs are not known.
_STEP_FACTS = (
    "Modality",
    "ScheduledProcedureStepDescription",
    "ScheduledProcedureStepStartDate",
    "ScheduledProcedureStepStartTime",
)


def exams_of(
    spool: Spool, orders: Mapping[int, Order], first: int
) -> Iterator[tuple[int, int, Outcome]]:
    """Yields an order's key, an exam of that order and its outcome, from exam `first` on."""
    by_name: dict[tuple[str, str], list[int]] = {}
    for key, order in orders.items():
        by_name.setdefault(_name(order), []).append(key)
    accessions = json.dumps(list({accession for _, accession in by_name}))
    for exam, outcome, attributes in spool.database.rows(_EXAMS, first, accessions):
        performed = Order(json.loads(attributes))
        for key in by_name.get(_name(performed), ()):
            if _is_same_step(orders[key], performed):
                yield key, exam, Outcome(outcome)


def _name(order: Order) -> tuple[str, str]:
    return order.patient[0], order.accession


def _is_same_step(one: Order, other: Order) -> bool:
    """Whether the orders agree in what both have. Each device asks the RIS for different keys."""
    has_ids = one.text(_STEP_ID) and other.text(_STEP_ID)
    keywords = _IDENTIFIERS if has_ids else _IDENTIFIERS + _STEP_FACTS
    pairs = ((one.text(keyword), other.text(keyword)) for keyword in keywords)
    return all(first == second for first, second in pairs if first and second)
