"""The Settings page: the device, the station's AE title and port, and the peers."""

from collections.abc import Container, Iterable
from functools import partial
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import Echo, Echoed, EditSite, SetDeliberateFaults, SiteEdit
from appliance.control.state import PeerInfo
from appliance.control.words import listening_words
from appliance.errors import InputError
from appliance.exam.deliberate import _MPPS_FAULTS, ABOUT, DeliberateFault, in_force
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question
from appliance.tui.form import Answers, Field, Form
from appliance.tui.look import lines, plain
from appliance.tui.pages.facts import facts_text
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_COLUMNS = (
    Column("Peer", 7, 1),
    Column("AE title", 10, 1),
    Column("Address", 21, 1),
    Column("Services", 20, 2),
    Column("Echo", 11),
)


class SettingsPage(Page):
    """Shows and edits the station and its peers. Each form saves to the site file at once."""

    title = "Settings"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("s", "station", "Station", "Changes the device, and our AE title and port"),
        key("enter", "edit", "Edit", "Edits the peer"),
        key("a", "add", "Add", "Adds a peer"),
        key("d", "remove", "Del", "Deletes the peer"),
        key("e", "echo", "Echo", "Sends a C-ECHO to the peer"),
        key("E", "echo_all", "All", "Sends a C-ECHO to every peer"),
        key("f", "faults", "Faults", "Sets the deliberate faults"),
        key("c", "check", "", "Goes to the site check on page 0"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[PeerInfo](_COLUMNS, self._cells, lambda peer: peer.name)
        self._rows.when_empty = "No peers yet. Press a to add your RIS or PACS."
        # Each peer's last C-ECHO result, or None while the C-ECHO is under way. The key is the
        # whole PeerInfo, so a peer that has been edited has no result.
        self._echoes: dict[PeerInfo, Echoed | None] = {}

    def compose(self) -> ComposeResult:
        yield Label(id="station", classes="facts")
        yield self._rows
        yield Label(id="echo", classes="below")

    def draw(self) -> None:
        station, look = self.state.station, self.look
        facts = [
            ("Device", f"{station.device}: {station.title}"),
            *([("It has no", ", ".join(station.device_lacks))] if station.device_lacks else []),
            ("AE title", station.ae_title),
            ("Port", f"{station.port}, {listening_words(station.listening)}"),
            ("Site file", station.site_file),
        ]
        self.label("station").set(facts_text(facts, look, self.size.width - 2))
        self._rows.show(station.peers)
        echoed = self._echoes.get(peer) if (peer := self._rows.current) else None
        words = []
        if echoed:
            answered = (f"{echoed.label} answered in {echoed.ms} ms.", look.good)
            words = [plain((echoed.problem, look.bad) if echoed.problem else answered)]
            words += [plain((refused, look.warning)) for refused in echoed.refused]
        self.label("echo").set(lines(*words))

    def on_rows_moved(self) -> None:
        self.draw()

    def action_station(self) -> None:
        station = self.state.station
        devices = tuple(
            dict.fromkeys((*station.built_in_devices, *station.own_devices, station.device))
        )
        fields = (
            Field("device", "Device", station.device, options=devices),
            Field("ae_title", "Our AE title", station.ae_title),
            Field("port", "Our port", str(station.port)),
            Field(
                "profile", "Other profile", hint="the path of a profile that is not listed above"
            ),
        )

        def request(typed: Answers) -> EditSite:
            device = typed.pop("profile") or typed["device"]
            return _edits(("station",), typed | {"device": device})

        self.app.push_screen(Form("Station", fields, request))

    def action_add(self) -> None:
        def request(typed: Answers) -> EditSite:
            name = typed["name"]
            if not name or any(name == peer.name for peer in self.state.station.peers):
                raise InputError("Give the peer a name that no other peer has, such as pacs2.")
            return _edits(("peers", name), {key: typed[key] for key in typed if key != "name"})

        blank = PeerInfo("", "", "", 104, ("store",))
        fields = (Field("name", "Name", hint="pacs, ris, printer, ..."), *self._peer_fields(blank))
        self.app.push_screen(Form("New peer", fields, request))

    def action_edit(self) -> None:
        if peer := self._rows.current:
            table = ("peers", peer.name)
            form = Form(f"Peer {peer.name}", self._peer_fields(peer), partial(_edits, table))
            self.app.push_screen(form)

    def action_remove(self) -> None:
        if peer := self._rows.current:
            removal = EditSite((SiteEdit(("peers", peer.name)),))
            words = f"Delete the peer {peer.name}? Work that is queued for it stays queued."
            self.app.push_screen(Question(words, lambda: self.shell.ask(removal)))

    def action_echo(self) -> None:
        if peer := self._rows.current:
            self._echo(peer)

    def action_echo_all(self) -> None:
        for peer in self.state.station.peers:
            self._echo(peer)

    def action_check(self) -> None:
        self.shell.go_to("Check")

    def action_faults(self) -> None:
        station = self.state.station
        self.app.push_screen(faults_form(station.deliberate_faults, station.device_lacks))

    def _echo(self, peer: PeerInfo) -> None:
        def show_result(results: tuple[Echoed, ...]) -> None:
            self._echoes[peer] = results[0]
            self.draw()

        self._echoes[peer] = None
        self.shell.ask(Echo(peer.name), show_result)
        self.draw()

    def _cells(self, peer: PeerInfo) -> list[str | tuple[str, str]]:
        result = ("calling ..." if peer in self._echoes else "", "")
        if echoed := self._echoes.get(peer):
            look = self.look
            mark = " !" if echoed.refused else ""
            result = (f"✓ {echoed.ms} ms{mark}", look.good) if echoed.ok else ("✗ failed", look.bad)
        address = f"{peer.host}:{peer.port}"
        return [peer.name, peer.ae_title, address, ", ".join(peer.services), result]

    def _peer_fields(self, peer: PeerInfo) -> tuple[Field, ...]:
        services = self.state.station.services
        return (
            Field("ae_title", "AE title", peer.ae_title),
            Field("host", "Host", peer.host, "a name or an address"),
            Field("port", "Port", str(peer.port)),
            Field("services", "Services", ",".join(peer.services), options=services, several=True),
        )


def _edits(table: tuple[str, ...], typed: Answers) -> EditSite:
    """Returns the request that writes a form's answers into a table of the site file."""
    values: dict[str, Any] = dict(typed)
    if typed["port"].isdecimal():
        values["port"] = int(typed["port"])
    if "services" in typed:
        values["services"] = [service for service in typed["services"].split(",") if service]
    return EditSite(tuple(SiteEdit((*table, key), value) for key, value in values.items()))


def faults_form(switches: Iterable[str], device_lacks: Container[str] = ()) -> Form:
    """Returns the form, filled in with the deliberate faults that `switches` turn on.

    It offers no fault that needs something which the device lacks.
    """
    active = in_force(switches)
    needless = _MPPS_FAULTS if "mpps" in device_lacks else ()
    options = [fault for fault in DeliberateFault if fault in active or fault not in needless]
    values = (
        Field(fault, about.value_name, active.get(fault, about.default))
        for fault, about in ABOUT.items()
        if about.default
    )
    chosen = Field("on", "In force", ",".join(active), options=options, several=True)
    return Form("Deliberate faults, from the next exam on", (chosen, *values), _request)


def _request(typed: Answers) -> SetDeliberateFaults:
    names = filter(None, typed["on"].split(","))
    return SetDeliberateFaults(tuple(f"{name}={typed.get(name, '')}" for name in names))
