"""Requests about the ECG input and the gateway."""

from pathlib import Path

from appliance.control import requests as asked
from appliance.control.state import EcgInfo
from appliance.station.desk.base import carry_out
from appliance.station.ecg_view import ecg_info, read_ecg
from appliance.station.host import Caller, Host
from appliance.station.intake import gateway_choice, take_in


@carry_out.register
def _read_ecg(request: asked.ReadEcg, host: Host, caller: Caller) -> asked.EcgReading:
    return read_ecg(host.ecg(), request, caller)


@carry_out.register
def _show_ecg(request: asked.ShowEcg, host: Host, caller: Caller) -> EcgInfo:
    monitor = host.ecg()
    with monitor.watching() as trace:
        return ecg_info(monitor, trace, request.columns)


@carry_out.register
def _check_gateway(request: asked.CheckGateway, host: Host, caller: Caller) -> asked.GatewayTerms:
    setup, given = host.setup(), request.given
    site = setup.site.gateway
    is_sites = site.folder and site.folder.resolve() == Path(request.folder).resolve()
    if is_sites and given == asked.Identity() and (site.patient_id or site.patient_name):
        given = asked.Identity(asked.TypedPatient(site.patient_id, site.patient_name))
    gateway_choice(setup, given, caller.record)
    host.station()
    return asked.GatewayTerms(site.settle, given)


@carry_out.register
def _take_in(request: asked.TakeIn, host: Host, caller: Caller) -> asked.Taken:
    caller.follow()
    taken = take_in(host.station(), request, caller.payload, caller.record)
    if request.deliver and taken.exam:
        host.deliver()
    return taken


@carry_out.register
def _put_away(request: asked.PutAway, host: Host, caller: Caller) -> None:
    host.station().spool.exams.put_input_away(request.token)
