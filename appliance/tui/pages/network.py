"""The Network page: the state of the network port, and changes that revert unless kept."""

import re
from typing import ClassVar, Literal, cast

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import EndTrial, SetNetwork
from appliance.control.words import network_facts
from appliance.tui._keymap import key
from appliance.tui.form import Answers, Field, Form
from appliance.tui.look import plain
from appliance.tui.pages.facts import facts_text
from appliance.tui.shell import Label, Page
from hal.network.base import REVERT_SECONDS, SPEEDS

_HELP = (
    f"A change reverts by itself unless you keep it within {REVERT_SECONDS} s. Over "
    "SSH, log in again at the new address to keep it."
)


class NetworkPage(Page, can_focus=True):
    """Shows the network's settings, and lets the user change them and keep or undo the change."""

    title = "Network"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "change", "Change", "Changes the network's settings"),
        key("k", "end_trial(True)", "Keep the change", "Keeps a change that is on trial"),
        key("u", "end_trial(False)", "Undo it", "Undoes a change that is on trial"),
    ]
    _on_trial = False

    def compose(self) -> ComposeResult:
        yield Label(id="port", classes="facts")
        yield Label(id="advice", classes="facts")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "end_trial" or self._on_trial

    def draw(self) -> None:
        network, look = self.state.network, self.look
        self.label("port").set(facts_text(network_facts(network), look, self.size.width - 2))
        if network.on_trial is not None:
            warning = f"Press k to keep this change. It reverts in {network.on_trial} s."
        else:
            warning = network.problem
        advice = (warning, look.warning) if warning else (_HELP, look.faint)
        self.label("advice").set(plain(advice))
        if self._on_trial != (network.on_trial is not None):
            self._on_trial = not self._on_trial
            self.refresh_bindings()

    def action_change(self) -> None:
        settings = self.state.network.settings
        if settings is None:
            self.shell.say(self.state.network.problem, self.look.bad)
            return
        speed = "device" if settings.follows_device else str(settings.speed or "auto")
        speeds = ("auto", "device", *map(str, SPEEDS))
        fields = (
            Field("method", "Method", settings.method, options=("dhcp", "static")),
            Field("address", "Static address", settings.address, "192.0.2.10/24"),
            Field("gateway", "Gateway", settings.gateway, "empty for none"),
            Field("dns", "DNS servers", " ".join(settings.dns), "empty for none, or DHCP's"),
            Field("speed", "Mbit/s", speed, options=speeds),
            Field("duplex", "Duplex", settings.duplex, options=("full", "half")),
        )

        def request(typed: Answers) -> SetNetwork:
            # A newly typed address means static, even if the method still says DHCP. An unchanged
            # address is dropped when the method is DHCP.
            static = typed["method"] == "static" or typed["address"] not in ("", settings.address)
            return SetNetwork(
                "static" if static else "dhcp",
                typed["address"] if static else "",
                typed["gateway"] if static or typed["gateway"] != settings.gateway else "",
                tuple(re.findall(r"[^\s,;]+", typed["dns"])),
                typed["speed"],
                cast(Literal["full", "half"], typed["duplex"]),
            )

        self.app.push_screen(Form("Network", fields, request))

    def action_end_trial(self, keep: bool) -> None:
        words = "The network change is kept." if keep else "The network is as it was."
        self.shell.ask(EndTrial(keep), lambda info: self.shell.say(words))
