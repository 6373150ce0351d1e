"""A wipe by the daemon: also of its memory, and on a box of the operator's files and the log."""

from appliance.control.wipe import Wipe, WipePlan, check_delivered
from appliance.daemon.parts import Parts
from appliance.wipe.plan import patient_edits, plan_wipe
from appliance.wipe.spool import forget_all


def plan(parts: Parts) -> WipePlan:
    machine = parts.board.machine
    files = machine.files_folder if machine.is_box else None
    return plan_wipe(parts.station.spool, parts.site_file.setup.site.gateway, files)


def wipe(parts: Parts, request: Wipe) -> WipePlan:
    with parts.folder_watch.paused():
        with parts.site_file.lock:
            found = _wipe_spool(parts, request)
            if edits := patient_edits(parts.site_file.setup.site.gateway):
                parts.site_file.edit(edits)
        parts.worklist.forget()
        parts.alarms.clear()
        parts.publisher.wipe()
        # It may take minutes, so it holds no lock that the watchdog's feeding needs.
        if parts.board.machine.is_box:
            parts.board.machine.ask("wipe")
    return found


def _wipe_spool(parts: Parts, request: Wipe) -> WipePlan:
    station = parts.station
    try:
        with station.console.paused():
            found = plan(parts)
            if not request.undelivered:
                check_delivered(found)
            station.go_offline()
            forget_all(station.spool)
    finally:
        if not station.dispatcher.is_alive():
            station.change_to(station.setup)
    return found
