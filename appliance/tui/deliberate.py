"""The form that switches deliberate faults on and off."""

from collections.abc import Iterable

from appliance.control.requests import SetDeliberateFaults
from appliance.exam.deliberate import ABOUT, DeliberateFault, in_force
from appliance.tui.form import Answers, Field, Form


def faults_form(switches: Iterable[str]) -> Form:
    """Returns the form, filled in with the deliberate faults that `switches` turn on."""
    active = in_force(switches)
    values = (
        Field(fault, about.value_name, active.get(fault, about.default))
        for fault, about in ABOUT.items()
        if about.default
    )
    chosen = Field("on", "In force", ",".join(active), options=list(DeliberateFault), several=True)
    return Form("Deliberate faults, from the next exam on", (chosen, *values), _request)


def _request(typed: Answers) -> SetDeliberateFaults:
    names = filter(None, typed["on"].split(","))
    return SetDeliberateFaults(tuple(f"{name}={typed.get(name, '')}" for name in names))
