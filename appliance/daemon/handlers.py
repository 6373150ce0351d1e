"""Carries out the requests that only a daemon can, and hosts the others."""

from collections.abc import Callable
from functools import singledispatchmethod
from typing import Any, BinaryIO

from appliance.box.confinement import check_paths
from appliance.checks.desk import no_check_running
from appliance.control import requests as asked
from appliance.control import wire
from appliance.control.box import BoxRequest
from appliance.control.checks import CheckReport, LastChecks, SaveChecks
from appliance.control.state import NetworkInfo
from appliance.control.wipe import PlanWipe, Wipe, WipePlan
from appliance.daemon import wiping
from appliance.daemon.box import BoxDesk
from appliance.daemon.checks import save_on_stick
from appliance.daemon.parts import Parts
from appliance.daemon.session import Session
from appliance.ecg.monitor import Monitor
from appliance.errors import InputError
from appliance.spool.spool import Spool
from appliance.station.deliberate import typed_faults
from appliance.station.desk import carry_out
from appliance.station.host import Caller
from appliance.station.networking import Networking
from appliance.station.setup import Setup
from appliance.station.station import Station

# Or have reported already.
_CHANGE_NOTHING = (asked.ShowEcg, asked.Status, asked.Watch, asked.AddToTrace)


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
        self._parts.station.courier.nudge()

    def rest(self) -> None:
        """The daemon goes on delivering."""


class Handlers:
    def __init__(self, parts: Parts, report: Callable[[], None]) -> None:
        self._parts, self._bulletin, self._report = parts, parts.bulletin, report
        self._last_check: CheckReport | None = None

    def handle(
        self, request: asked.Request[Any], session: Session, payload: BinaryIO | None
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

    @singledispatchmethod
    def _carry_out(
        self, request: asked.Request[Any], session: Session, payload: BinaryIO | None
    ) -> Any:
        outbox = session.outbox
        caller = Caller(
            lambda entry: self._bulletin.add(None, entry, outbox),
            lambda words: outbox.offer(wire.to_line({"type": "progress", "words": words})),
            payload,
            session.gone,
            lambda: self._bulletin.follow(outbox),
            session.adopted.append,
        )
        reply = carry_out(request, DaemonHost(self._parts), caller)
        if isinstance(reply, NetworkInfo):
            self._parts.board.network = reply
        elif isinstance(reply, CheckReport):
            self._last_check = reply
        return reply

    @_carry_out.register
    def _watch(self, request: asked.Watch, session: Session, *_: object) -> None:
        self._report()
        self._bulletin.watch(session.outbox)

    @_carry_out.register
    def _status(self, request: asked.Status, *_: object) -> dict[str, Any]:
        self._report()
        return self._bulletin.state(without=("orders", "preview"))

    @_carry_out.register
    def _press(self, request: asked.PressButton, *_: object) -> asked.Pressed:
        return self._parts.presses.press(request.button, request.hold)

    @_carry_out.register
    def _clear_faults(self, request: asked.ClearFaults, *_: object) -> None:
        self._parts.faults.clear()

    @_carry_out.register
    def _set_faults(self, request: asked.SetDeliberateFaults, *_: object) -> None:
        station = self._parts.station
        station.console.deliberate_faults = typed_faults(station.setup, request.faults)

    @_carry_out.register
    def _load_worklist(self, request: asked.LoadWorklist, *_: object) -> None:
        self._parts.operator.load_worklist(request.search)

    @_carry_out.register
    def _choose(self, request: asked.ChooseOrder, *_: object) -> None:
        self._parts.worklist.choose(request.order)

    @_carry_out.register
    def _start_orders(self, request: asked.StartOrders, *_: object) -> int:
        return self._parts.operator.start_orders(request.orders)

    @_carry_out.register
    def _show_detail(self, request: asked.ShowDetail, *_: object) -> tuple[str, ...]:
        return self._bulletin.detail(request.number)

    @_carry_out.register
    def _add_to_trace(self, request: asked.AddToTrace, *_: object) -> None:
        for traced in request.entries:
            self._bulletin.add(None, traced.entry())

    @_carry_out.register
    def _edit_site(self, request: asked.EditSite, *_: object) -> None:
        self._parts.site_file.edit((edit.key, edit.value) for edit in request.edits)

    @_carry_out.register
    def _about_the_box(self, request: BoxRequest, *_: object) -> Any:
        board = self._parts.board
        try:
            return BoxDesk(self._parts).carry_out(request)
        finally:
            board.box = board.machine.info()

    @_carry_out.register
    def _plan_wipe(self, request: PlanWipe, *_: object) -> WipePlan:
        return wiping.plan(self._parts)

    @_carry_out.register
    def _wipe(self, request: Wipe, *_: object) -> WipePlan:
        with no_check_running():
            done = wiping.wipe(self._parts, request)
            self._last_check = None
        return done

    @_carry_out.register
    def _last_checks(self, request: LastChecks, *_: object) -> CheckReport | None:
        return self._last_check

    @_carry_out.register
    def _save_checks(self, request: SaveChecks, *_: object) -> str:
        return save_on_stick(self._last_check, self._parts.station.setup.site.media)

    @_carry_out.register
    def _name_file(self, request: asked.NameFile, *_: object) -> None:
        self._parts.folder_watch.assign(request.name, request.given)
