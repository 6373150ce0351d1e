"""Handles a wipe when no daemon runs. The daemon has more to clear, so it has its own handler."""

from appliance.config.ecg import GatewaySettings
from appliance.config.editing import EditedFile
from appliance.control.caller import Caller
from appliance.control.wipe import PlanWipe, Wipe, WipePlan, check_delivered
from appliance.handlers.host import InProcessHost
from appliance.wipe.plan import patient_edits, plan_wipe
from appliance.wipe.spool import forget_all


def wipe(request: PlanWipe | Wipe, host: InProcessHost, caller: Caller) -> WipePlan:
    """Returns what a wipe deletes and, if the request is a Wipe, deletes it."""
    gateway = host.setup().site.gateway if host.site_file.exists() else GatewaySettings()
    spool = host.spool(own=True)
    plan = plan_wipe(spool, gateway)
    if isinstance(request, Wipe):
        if not request.undelivered:
            check_delivered(plan)
        forget_all(spool)
        if edits := patient_edits(gateway):
            EditedFile(host.site_file, edits).save()
    return plan
