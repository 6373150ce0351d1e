"""What a wipe takes from the spool and the site file, with or without a daemon."""

from appliance.config.ecg import GatewaySettings
from appliance.config.editing import Edit
from appliance.control.wipe import WipePlan
from appliance.plain import count
from appliance.spool.retention import holdings
from appliance.spool.spool import Spool


def plan_wipe(spool: Spool, gateway: GatewaySettings) -> WipePlan:
    held = holdings(spool)
    goes = [f"{count(held.exams, 'exam')}, with all images and records"]
    goes += ["the gateway's patient in the site file"] * bool(patient_edits(gateway))
    undelivered = ["an open exam"] * held.is_one_open
    undelivered += [count(held.jobs, "queued job")] * bool(held.jobs)
    undelivered += [f"{count(held.undelivered, 'image')} in undelivered/"] * bool(held.undelivered)
    stays = ["exports and support bundles", "any log of the daemon's output"]
    stays += [f"the gateway's files in {gateway.folder}"] * bool(gateway.folder)
    return WipePlan(tuple(goes), tuple(undelivered), tuple(stays))


def patient_edits(gateway: GatewaySettings) -> list[Edit]:
    named = (key for key in ("patient_id", "patient_name") if getattr(gateway, key))
    return [(("gateway", key), None) for key in named]
