"""Works out what a wipe deletes, what of that is undelivered, and what it cannot reach."""

import os
from pathlib import Path

from appliance.box.places import SETTINGS_SUFFIXES
from appliance.config.ecg import GatewaySettings
from appliance.config.editing import Edit
from appliance.control.wipe import WipePlan
from appliance.gateway.folder import DONE
from appliance.plain import count
from appliance.spool.spool import Spool
from appliance.wipe.spool import spool_contents


def plan_wipe(spool: Spool, gateway: GatewaySettings, files: Path | None = None) -> WipePlan:
    """Says what a wipe would delete. On a box, `files` is the folder of the operator's files."""
    held = spool_contents(spool)
    goes = [f"{count(held.exams, 'exam')}, with all images and records"]
    if patient_edits(gateway):
        goes.append("the gateway's patient in the site file")
    undelivered = {
        "an open exam": int(held.is_one_open),
        count(held.jobs, "queued job"): held.jobs,
        f"{count(held.undelivered, 'image')} in undelivered/": held.undelivered,
    }
    stays = ["exports and support bundles", "any log of the daemon's output"]
    if files:
        goes += [f"{count(_files_in(files), 'file')} in {files}", "the system's whole log"]
        stays = ["sticks"]
    if files and gateway.folder and gateway.folder.resolve().is_relative_to(files):
        unsent = _files_in(gateway.folder) - _files_in(gateway.folder / DONE)
        undelivered[f"{count(unsent, 'file')} in {gateway.folder}"] = unsent
    elif gateway.folder:
        stays.append(f"the gateway's files in {gateway.folder}")
    return WipePlan(tuple(goes), tuple(filter(undelivered.get, undelivered)), tuple(stays))


def patient_edits(gateway: GatewaySettings) -> list[Edit]:
    named = (key for key in ("patient_id", "patient_name") if getattr(gateway, key))
    return [(("gateway", key), None) for key in named]


def _files_in(folder: Path) -> int:
    names = (name for _, _, names in os.walk(folder) for name in names)
    return sum(not (name.startswith(".") or name.endswith(SETTINGS_SUFFIXES)) for name in names)
