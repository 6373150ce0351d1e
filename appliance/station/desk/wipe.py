"""A wipe with no daemon. A daemon holds more, and does its own."""

from appliance.config.ecg import GatewaySettings
from appliance.config.editing import EditedFile
from appliance.control.wipe import PlanWipe, Wipe, WipePlan, check_delivered
from appliance.spool.retention import forget_all
from appliance.station.desk.base import carry_out
from appliance.station.host import AloneHost, Caller
from appliance.station.wiping import patient_edits, plan_wipe


@carry_out.register
def _wipe(request: PlanWipe | Wipe, host: AloneHost, caller: Caller) -> WipePlan:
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
