"""Handles the requests about the ECG input and the gateway."""

from pathlib import Path

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.control.state import EcgInfo
from appliance.handlers.ecg_view import ecg_info, read_ecg
from appliance.handlers.gateway_import import gateway_choice, take_in
from appliance.handlers.host import Host


def read_input(request: requests.ReadEcg, host: Host, caller: Caller) -> requests.EcgReading:
    """Reads the ECG input for a time, and returns what was measured."""
    return read_ecg(host.ecg(), request, caller)


def show_input(request: requests.ShowEcg, host: Host, caller: Caller) -> EcgInfo:
    """Returns the ECG input's current state and trace, for a screen."""
    monitor = host.ecg()
    with monitor.watching() as trace:
        return ecg_info(monitor, trace, request.columns)


def check_gateway(
    request: requests.CheckGateway, host: Host, caller: Caller
) -> requests.GatewayTerms:
    """Checks that a gateway can send files, and returns its settle time and default patient.

    If the request gives no patient and names the site's own folder, the site file's patient is
    used.
    """
    setup, given = host.setup(), request.given
    site = setup.site.gateway
    is_site_folder = site.folder and site.folder.resolve() == Path(request.folder).resolve()
    site_names_patient = site.patient_id or site.patient_name
    if is_site_folder and site_names_patient and given == requests.GatewayPatient():
        given = requests.GatewayPatient(requests.TypedPatient(site.patient_id, site.patient_name))
    gateway_choice(setup, given, caller.record)
    host.station()
    return requests.GatewayTerms(site.settle, given)


def take_files_in(request: requests.TakeIn, host: Host, caller: Caller) -> requests.Taken:
    """Makes an exam of files from the gateway, and starts delivery if the request says so."""
    caller.follow()
    taken = take_in(host.station(), request, caller.payload, caller.record)
    if request.deliver and taken.exam:
        host.deliver()
    return taken


def put_away(request: requests.PutAway, host: Host, caller: Caller) -> None:
    """Notes that the gateway has finished with a token, so that its exam may be forgotten."""
    host.station().spool.exams.put_input_away(request.token)
