"""Deleting all patient data, before the box leaves a site."""

from dataclasses import dataclass

from appliance.control.requests import Request
from appliance.errors import StandinError


@dataclass(frozen=True)
class WipePlan:
    """Each item is a phrase."""

    goes: tuple[str, ...]
    # Of that, what no peer is known to have.
    undelivered: tuple[str, ...]
    # Where patient data may be, and a wipe does not reach.
    stays: tuple[str, ...]


@dataclass(frozen=True)
class PlanWipe(Request[WipePlan]):
    """Changes nothing."""


@dataclass(frozen=True)
class Wipe(Request[WipePlan]):
    """Refused while anything is undelivered, unless that is to go too."""

    undelivered: bool = False


def check_delivered(plan: WipePlan) -> None:
    if plan.undelivered:
        raise StandinError(
            f"Nothing was deleted, since this would be lost: {'; '.join(plan.undelivered)}. "
            "Deliver it first, or give --undelivered."
        )


def plan_lines(plan: WipePlan) -> list[str]:
    parts = (("Deletes", plan.goes), ("NOT DELIVERED", plan.undelivered), ("Leaves", plan.stays))
    return [f"{title}: {'; '.join(items)}." for title, items in parts if items]
