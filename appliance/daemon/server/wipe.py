"""The wipe as the daemon does it.

Besides the spool, it clears the daemon's memory and, on a box, the operator's files and the
system's log.
"""

from appliance.control.wipe import Wipe, WipePlan, check_delivered
from appliance.daemon.parts import Parts
from appliance.wipe.plan import patient_edits, plan_wipe
from appliance.wipe.spool import forget_all


def plan(parts: Parts) -> WipePlan:
    """Returns what a wipe would delete, without changing anything."""
    machine = parts.board.machine
    files = machine.files_folder if machine.is_box else None
    return plan_wipe(parts.station.spool, parts.site_file.setup.site.gateway, files)


def wipe(parts: Parts, request: Wipe) -> WipePlan:
    """Deletes all patient data, and returns the plan that it carried out."""
    with parts.folder_watch.paused():
        with parts.site_file.lock:
            wiped = _wipe_spool(parts, request)
            if edits := patient_edits(parts.site_file.setup.site.gateway):
                parts.site_file.edit(edits)
        parts.worklist.forget(search_too=True)
        parts.alarms.clear()
        parts.publisher.wipe()
        # This may take minutes, so it must hold no lock that is needed to feed the watchdog.
        if parts.board.machine.is_box:
            parts.board.machine.ask("wipe")
    return wiped


def _wipe_spool(parts: Parts, request: Wipe) -> WipePlan:
    """Empties the spool while no exam can change and nothing is delivered."""
    station = parts.station
    try:
        with station.console.paused():
            wiped = plan(parts)
            if not request.undelivered:
                check_delivered(wiped)
            station.go_offline()
            forget_all(station.spool)
    finally:
        if not station.dispatcher.is_alive():
            station.change_to(station.setup)
    return wiped
