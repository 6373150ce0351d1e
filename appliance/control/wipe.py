"""The requests that delete all patient data, for when the box leaves a site."""

from dataclasses import dataclass

from appliance.control.requests import Request
from appliance.errors import StandinError


@dataclass(frozen=True)
class WipePlan:
    """What a wipe deletes and what it leaves, as phrases for the user."""

    # What is deleted.
    goes: tuple[str, ...]
    # The part of `goes` that no peer is known to have.
    undelivered: tuple[str, ...]
    # The places that may hold patient data, and that a wipe does not reach.
    stays: tuple[str, ...]


@dataclass(frozen=True)
class PlanWipe(Request[WipePlan]):
    """Returns what a wipe would delete, and changes nothing."""


@dataclass(frozen=True)
class Wipe(Request[WipePlan]):
    """Deletes all patient data. Without `undelivered`, it is refused if anything is undelivered."""

    undelivered: bool = False


def check_delivered(plan: WipePlan) -> None:
    """Raises StandinError if the wipe would delete anything that is not delivered."""
    if plan.undelivered:
        raise StandinError(
            f"Nothing was deleted, since this would be lost: {'; '.join(plan.undelivered)}. "
            "Deliver it first, or give --undelivered."
        )


def plan_lines(plan: WipePlan) -> list[str]:
    """Returns the plan as lines for the user."""
    parts = (("Deletes", plan.goes), ("NOT DELIVERED", plan.undelivered), ("Leaves", plan.stays))
    return [f"{title}: {'; '.join(items)}." for title, items in parts if items]
