"""Carries out the requests that only a daemon can, and hosts the others."""

from collections.abc import Callable
from typing import Any, BinaryIO, ClassVar, get_args

from appliance.box.confinement import check_paths
from appliance.box.networking import Networking
from appliance.control import requests, wire
from appliance.control.box import BoxRequest
from appliance.control.caller import Caller
from appliance.control.checks import CheckReport, LastChecks, SaveChecks
from appliance.control.state import NetworkInfo
from appliance.control.wipe import PlanWipe, Wipe, WipePlan
from appliance.daemon.parts import Parts
from appliance.daemon.server import wipe
from appliance.daemon.server.box_handlers import BoxHandlers
from appliance.daemon.server.check_report import save_on_stick
from appliance.daemon.server.session import Session
from appliance.ecg.monitor import Monitor
from appliance.errors import InputError
from appliance.handlers.checks import no_check_running
from appliance.handlers.table import handle
from appliance.site_setup import Setup
from appliance.spool.spool import Spool
from appliance.station.fault_parsing import typed_faults
from appliance.station.station import Station

# Or have reported already.
_CHANGE_NOTHING = (requests.ShowEcg, requests.Status, requests.Watch, requests.AddToTrace)


class DaemonHost:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts

    def setup(self) -> Setup:
        """A command is told of a wrong site file, as it would be without the daemon."""
        site_file = self._parts.site_file
        if site_file.problem:
            raise InputError(site_file.problem)
        return site_file.setup

    def spool(self, *, own: bool) -> Spool:
        return self._parts.station.spool

    def station(self) -> Station:
        return self._parts.station

    def networking(self) -> Networking:
        return self._parts.board.networking

    def ecg(self) -> Monitor:
        return self._parts.station.console.ecg

    def deliver(self) -> None:
        self._parts.station.dispatcher.retry_now()

    def rest(self) -> None:
        """The daemon goes on delivering."""


class Handlers:
    def __init__(self, parts: Parts, report: Callable[[], None]) -> None:
        self._parts, self._publisher, self._report = parts, parts.publisher, report
        self._last_check: CheckReport | None = None

    def handle(
        self, request: requests.Request[Any], session: Session, payload: BinaryIO | None
    ) -> Any:
        self._parts.site_file.catch_up()
        if self._parts.board.machine.is_box:
            check_paths(request, self._parts.site_file.path)
        try:
            return self._carry_out(request, session, payload)
        finally:
            # So that whoever gets the reply already sees what came of it.
            if not isinstance(request, _CHANGE_NOTHING):
                self._report()

    def _carry_out(
        self, request: requests.Request[Any], session: Session, payload: BinaryIO | None
    ) -> Any:
        if handler := self._HANDLERS.get(type(request)):
            return handler(self, request, session)
        outbox = session.outbox
        caller = Caller(
            lambda entry: self._publisher.add(None, entry, outbox),
            lambda words: outbox.offer(wire.to_line({"type": "progress", "words": words})),
            payload,
            session.gone,
            lambda: self._publisher.follow(outbox),
            session.unattended_exams.append,
        )
        reply = handle(request, DaemonHost(self._parts), caller)
        if isinstance(reply, NetworkInfo):
            self._parts.board.network = reply
        elif isinstance(reply, CheckReport):
            self._last_check = reply
        return reply

    def _watch(self, request: requests.Watch, session: Session, *_: object) -> None:
        self._report()
        self._publisher.watch(session.outbox)

    def _status(self, request: requests.Status, *_: object) -> dict[str, Any]:
        self._report()
        return self._publisher.state(without=("orders", "preview"))

    def _press(self, request: requests.PressButton, *_: object) -> requests.Pressed:
        return self._parts.presses.press(request.button, request.hold)

    def _clear_faults(self, request: requests.ClearFaults, *_: object) -> None:
        self._parts.alarms.clear()

    def _set_faults(self, request: requests.SetDeliberateFaults, *_: object) -> None:
        station = self._parts.station
        station.console.deliberate_faults = typed_faults(station.setup, request.faults)

    def _load_worklist(self, request: requests.LoadWorklist, *_: object) -> None:
        self._parts.button_actions.load_worklist(request.search)

    def _choose(self, request: requests.ChooseOrder, *_: object) -> None:
        self._parts.worklist.choose(request.order)

    def _start_orders(self, request: requests.StartOrders, *_: object) -> int:
        return self._parts.button_actions.start_orders(request.orders)

    def _show_detail(self, request: requests.ShowDetail, *_: object) -> tuple[str, ...]:
        return self._publisher.detail(request.number)

    def _add_to_trace(self, request: requests.AddToTrace, *_: object) -> None:
        for traced in request.entries:
            self._publisher.add(None, traced.entry())

    def _edit_site(self, request: requests.EditSite, *_: object) -> None:
        self._parts.site_file.edit((edit.key, edit.value) for edit in request.edits)

    def _about_the_box(self, request: BoxRequest, *_: object) -> Any:
        board = self._parts.board
        try:
            return BoxHandlers(self._parts).carry_out(request)
        finally:
            board.box = board.machine.info()

    def _plan_wipe(self, request: PlanWipe, *_: object) -> WipePlan:
        return wipe.plan(self._parts)

    def _wipe(self, request: Wipe, *_: object) -> WipePlan:
        with no_check_running():
            done = wipe.wipe(self._parts, request)
            self._last_check = None
        return done

    def _last_checks(self, request: LastChecks, *_: object) -> CheckReport | None:
        return self._last_check

    def _save_checks(self, request: SaveChecks, *_: object) -> str:
        return save_on_stick(self._last_check, self._parts.station.setup.site.media)

    def _name_file(self, request: requests.NameFile, *_: object) -> None:
        self._parts.folder_watch.assign(request.name, request.given)

    _HANDLERS: ClassVar[dict[type, Callable[..., Any]]] = {
        requests.Watch: _watch,
        requests.Status: _status,
        requests.PressButton: _press,
        requests.ClearFaults: _clear_faults,
        requests.SetDeliberateFaults: _set_faults,
        requests.LoadWorklist: _load_worklist,
        requests.ChooseOrder: _choose,
        requests.StartOrders: _start_orders,
        requests.ShowDetail: _show_detail,
        requests.AddToTrace: _add_to_trace,
        requests.EditSite: _edit_site,
        PlanWipe: _plan_wipe,
        Wipe: _wipe,
        LastChecks: _last_checks,
        SaveChecks: _save_checks,
        requests.NameFile: _name_file,
        **dict.fromkeys(get_args(BoxRequest), _about_the_box),
    }
