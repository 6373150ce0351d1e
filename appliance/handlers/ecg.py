"""Requests about the ECG input and the gateway."""

from pathlib import Path

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.control.state import EcgInfo
from appliance.handlers.ecg_view import ecg_info, read_ecg
from appliance.handlers.gateway_import import gateway_choice, take_in
from appliance.handlers.host import Host


def read_input(request: requests.ReadEcg, host: Host, caller: Caller) -> requests.EcgReading:
    return read_ecg(host.ecg(), request, caller)


def show_input(request: requests.ShowEcg, host: Host, caller: Caller) -> EcgInfo:
    monitor = host.ecg()
    with monitor.watching() as trace:
        return ecg_info(monitor, trace, request.columns)


def check_gateway(
    request: requests.CheckGateway, host: Host, caller: Caller
) -> requests.GatewayTerms:
    setup, given = host.setup(), request.given
    site = setup.site.gateway
    is_sites = site.folder and site.folder.resolve() == Path(request.folder).resolve()
    if is_sites and given == requests.GatewayPatient() and (site.patient_id or site.patient_name):
        given = requests.GatewayPatient(requests.TypedPatient(site.patient_id, site.patient_name))
    gateway_choice(setup, given, caller.record)
    host.station()
    return requests.GatewayTerms(site.settle, given)


def take_files_in(request: requests.TakeIn, host: Host, caller: Caller) -> requests.Taken:
    caller.follow()
    taken = take_in(host.station(), request, caller.payload, caller.record)
    if request.deliver and taken.exam:
        host.deliver()
    return taken


def put_away(request: requests.PutAway, host: Host, caller: Caller) -> None:
    host.station().spool.exams.put_input_away(request.token)
