"""Works out what a wipe would delete, which of that is undelivered, and what it cannot reach."""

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
    """Returns what a wipe would delete. On a box, `files` is the folder of the operator's files."""
    contents = spool_contents(spool)
    goes = [f"{count(contents.exams, 'exam')}, with all images and records"]
    if patient_edits(gateway):
        goes.append("the gateway's patient in the site file")
    undelivered = {
        "an open exam": int(contents.is_one_open),
        count(contents.jobs, "queued job"): contents.jobs,
        f"{count(contents.undelivered, 'image')} in undelivered/": contents.undelivered,
    }
    stays = ["exports and support bundles", "any log of the daemon's output"]
    if files:
        goes += [f"{count(_count_files(files), 'file')} in {files}", "the system's whole log"]
        stays = ["sticks"]
    if files and gateway.folder and gateway.folder.resolve().is_relative_to(files):
        unsent = _count_files(gateway.folder) - _count_files(gateway.folder / DONE)
        undelivered[f"{count(unsent, 'file')} in {gateway.folder}"] = unsent
    elif gateway.folder:
        stays.append(f"the gateway's files in {gateway.folder}")
    return WipePlan(tuple(goes), tuple(filter(undelivered.get, undelivered)), tuple(stays))


def patient_edits(gateway: GatewaySettings) -> list[Edit]:
    """Returns the edits that remove the gateway's patient from the site file."""
    keys = (key for key in ("patient_id", "patient_name") if getattr(gateway, key))
    return [(("gateway", key), None) for key in keys]


def _count_files(folder: Path) -> int:
    """Counts the files in and below a folder, except hidden files, profiles and TLS files."""
    names = (name.lower() for _, _, names in os.walk(folder) for name in names)
    return sum(not (name.startswith(".") or name.endswith(SETTINGS_SUFFIXES)) for name in names)
