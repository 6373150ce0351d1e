"""A wipe by the daemon: also of its memory, and on a box of the operator's files and the log."""

import os
from dataclasses import replace
from pathlib import Path

from appliance.box.places import SETTINGS_SUFFIXES
from appliance.control.wipe import Wipe, WipePlan, check_delivered
from appliance.daemon.parts import Parts
from appliance.gateway.folder import DONE
from appliance.plain import count
from appliance.spool.retention import forget_all
from appliance.station.wiping import patient_edits, plan_wipe


def plan(parts: Parts) -> WipePlan:
    gateway, machine = parts.site_file.setup.site.gateway, parts.board.machine
    found = plan_wipe(parts.station.spool, gateway)
    if not machine.is_box:
        return found
    files = machine.files_folder
    goes = (f"{count(_files_in(files), 'file')} in {files}", "the system's whole log")
    unsent, stays = 0, ["sticks"]
    if gateway.folder and gateway.folder.resolve().is_relative_to(files):
        unsent = _files_in(gateway.folder) - _files_in(gateway.folder / DONE)
    elif gateway.folder:
        stays.append(found.stays[-1])
    undelivered = [f"{count(unsent, 'file')} in {gateway.folder}"] * bool(unsent)
    return replace(
        found,
        goes=(*found.goes, *goes),
        undelivered=(*found.undelivered, *undelivered),
        stays=tuple(stays),
    )


def wipe(parts: Parts, request: Wipe) -> WipePlan:
    with parts.folder_watch.paused():
        with parts.site_file.lock:
            found = _wipe_spool(parts, request)
            if edits := patient_edits(parts.site_file.setup.site.gateway):
                parts.site_file.edit(edits)
        parts.worklist.forget()
        parts.faults.clear()
        parts.bulletin.wipe()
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
        if not station.courier.is_alive():
            station.change_to(station.setup)
    return found


def _files_in(folder: Path) -> int:
    names = (name for _, _, names in os.walk(folder) for name in names)
    return sum(not (name.startswith(".") or name.endswith(SETTINGS_SUFFIXES)) for name in names)
