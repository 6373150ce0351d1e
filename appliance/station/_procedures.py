"""Chooses which of an accession number's procedures an exam performs, by their modalities."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from appliance.exam.order import Order
from appliance.objects.builder import object_for
from appliance.profiles.schema import Profile
from appliance.site_setup import Setup
from appliance.station._order_warnings import kinds_for, other_devices
from appliance.station.planning import Choice, object_type_ordered, plan_objects


def without_other_modalities(
    setup: Setup, choice: Choice, procedure_ids: Sequence[str] = ()
) -> tuple[Choice, list[str]]:
    """Returns the choice without the steps that the exam will not perform, and a warning for each.

    The images and the MPPS would otherwise claim work that nobody did. Every accession number, and
    every procedure that the operator has named in `procedure_ids`, keeps at least one step.
    """
    ordered = {order.text("Modality") for order in choice.orders} - {""}
    if len(ordered) < 2:
        return choice, []
    profile = setup.profile
    made = _modalities_made(setup, choice)
    kinds = {kind for modality in made for kind in kinds_for(profile, modality)}
    suited = {each for each in ordered if each in made or kinds & kinds_for(profile, each)}
    possible = set() if choice.modality else {each for each in ordered if kinds_for(profile, each)}

    def request_of(order: Order) -> tuple[str, str]:
        name = order.text("RequestedProcedureID")
        return order.accession, name if name in procedure_ids else ""

    kept, warnings = [], []
    for order in choice.orders:
        steps = [step for step in choice.orders if request_of(step) == request_of(order)]
        modalities = {step.text("Modality") for step in steps}
        if order.text("Modality") in {
            "",
            *(modalities & suited or modalities & possible or ordered),
        }:
            kept.append(order)
        else:
            warnings.append(_warning(profile, order, steps, made[0]))
    return replace(choice, orders=kept), list(dict.fromkeys(warnings))


def _modalities_made(setup: Setup, choice: Choice) -> list[str]:
    """Returns the modalities of the exam's objects, with that of its main object first."""
    if choice.modality:
        return [choice.modality]
    profile, main = setup.profile, plan_objects(setup, choice, choice.orders)[0]
    names = [object_for(profile, main, shot) for shot in choice.shots or ()] or [main]
    return [profile.objects[name].modality for name in names]


def _warning(profile: Profile, order: Order, steps: Sequence[Order], made: str) -> str:
    """Names a step that is left out of the `steps`, and gives the command that performs it."""
    name, modality = order.text("RequestedProcedureID"), order.text("Modality")
    command = ["standin", "exam", "--accession", order.accession]
    command += ["--procedure-id", name] if name else []
    is_alone = name and [step.text("RequestedProcedureID") for step in steps].count(name) == 1
    if not kinds_for(profile, modality):
        reason = f"which '{profile.name}' cannot make"
        advice = other_devices(modality, shlex.join(command))
    else:
        object_type = object_type_ordered(profile, [order])
        command += ["--object", object_type] if object_type and not is_alone else []
        reason = f"and this exam makes {made} for another of its procedures"
        advice = f"`{shlex.join(command)}` performs it."
    what = f"{'procedure' if is_alone else 'a step of procedure'} {name}" if name else "a step"
    about = f" ({order.description})" if order.description else ""
    return (
        f"Order {order.accession}: {what}{about} is left out. It is for {modality}, {reason}. "
        + advice
    )
