"""Handles the requests about the ECG input and the gateway."""

import time
from pathlib import Path

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.control.ecg_words import state_words, trace_lines
from appliance.control.state import EcgInfo
from appliance.ecg.beats import heart_rate
from appliance.ecg.monitor import Monitor
from appliance.ecg.trace import LiveLead
from appliance.errors import StandinError
from appliance.handlers.gateway_import import gateway_choice, take_in
from appliance.handlers.host import Host

_SHOWN_SECONDS, _SHELL_LINES, _REDRAW_SECONDS = 4, 8, 0.1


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


def ecg_info(monitor: Monitor, trace: LiveLead | None, columns: int) -> EcgInfo:
    """Returns the input's state and, if there is a trace, its last seconds in `columns` columns."""
    info = EcgInfo(monitor.describe(), monitor.problem())
    if trace is None:
        return info
    return EcgInfo(
        *(info.source, info.problem, trace.name, trace.signal.rate, trace.signal.nominal),
        *(trace.heart_rate(), trace.leads_off, trace.lost_frames),
        tuple(trace.outline(_SHOWN_SECONDS, columns)),
    )


def read_ecg(monitor: Monitor, request: requests.ReadEcg, caller: Caller) -> requests.EcgReading:
    """Reads the input for the requested time, and returns its beats and heart rate.

    If the request has a width, the live trace is drawn as the caller's progress.
    """
    trace, beats, gaps = None, list[float](), list[float]()
    started = drawn_at = time.monotonic()
    leads_off = False
    for chunk in monitor.chunks(request.seconds):
        trace = trace or LiveLead(chunk.signal)
        new_beats, new_gaps = trace.add(chunk)
        beats += new_beats
        gaps += new_gaps
        leads_off |= chunk.leads_off
        if caller.gone.is_set():
            raise StandinError("The reading was stopped.")
        if request.width and not monitor.takes_time:
            # Someone is watching, so slow the built-in heart down to real time.
            caller.gone.wait(started + trace.seconds - time.monotonic())
        if request.width and time.monotonic() - drawn_at >= _REDRAW_SECONDS / 2:
            info = ecg_info(monitor, trace, request.width * (2 if request.braille else 1))
            lines = trace_lines(info.outline, _SHELL_LINES, request.braille)
            caller.progress("\n".join((f"{info.source}: {state_words(info)}", *lines)))
            drawn_at = time.monotonic()
    assert trace, "there is at least one chunk"
    beats += trace.last_beats()
    rate = heart_rate(beats, gaps)
    return requests.EcgReading(
        heart_rate=rate and round(rate, 1),
        beats=tuple(round(beat, 3) for beat in beats),
        lost_frames=trace.lost_frames,
        leads_off=leads_off,
        leads=trace.signal.leads,
        sample_rate=trace.signal.rate,
        source=monitor.describe(),
    )
