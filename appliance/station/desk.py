"""Carries out the requests that work with or without a daemon."""

import time
from functools import singledispatch
from pathlib import Path
from typing import Any

from appliance.control import requests as asked
from appliance.control.state import EcgInfo, JobRow, NetworkInfo, Traced
from appliance.dimse.echo import echo
from appliance.ecg.mfer.reader import MAX_BYTES
from appliance.errors import InputError, PeerError, StandinError
from appliance.exam.record import Entry
from appliance.imaging.packing import unpack
from appliance.objects.datasets import to_json_model
from appliance.objects.values import mend_value
from appliance.plain import count, size
from appliance.profiles.schema import Ecg
from appliance.spool.jobs import JobKind
from appliance.spool.sticks import open_media
from appliance.station.acquisition import NO_PICTURES
from appliance.station.ecg_view import ecg_info, read_ecg
from appliance.station.host import Caller, Host
from appliance.station.intake import gateway_choice, take_in
from appliance.station.outputs import add_outputs, targets_for
from appliance.station.planning import Choice, object_type_of
from appliance.station.rows import job_rows, medium_row, order_row
from appliance.station.searching import match_warnings, orders_by_accession, search_worklist
from appliance.station.shots import Shot, checked_view, object_for
from appliance.station.station import Station, chosen_jobs, still_waiting
from appliance.station.summary import exam_summary
from appliance.station.typed import typed_patient, typed_search, typed_text

_PROGRESS_SECONDS = 0.2


@singledispatch
def carry_out(request: asked.Request[Any], host: Host, caller: Caller) -> Any:
    raise StandinError(f"The request '{request.request_name}' needs a daemon.")


@carry_out.register
def _echo(request: asked.Echo, host: Host, caller: Caller) -> tuple[asked.Echoed, ...]:
    setup = host.setup()
    names = [request.peer] if request.peer else setup.site.peers
    if not names:
        raise InputError("The site file has no peers. Add a [peers.NAME] table.")
    results = []
    for link in [setup.link(name, caller.record) for name in names]:
        started, problem = time.monotonic(), None
        try:
            echo(link)
        except PeerError as error:
            problem = str(error)
        taken = round(1000 * (time.monotonic() - started))
        results.append(asked.Echoed(link.name, link.label, not problem, taken, problem))
    return tuple(results)


@carry_out.register
def _find_orders(request: asked.FindOrders, host: Host, caller: Caller) -> asked.Orders:
    search = typed_search(request.search)
    setup = host.setup().with_worklist() if request.any_device else host.setup()
    listing = search_worklist(setup, search, caller.record)
    orders = (order for match in listing.matches for order in match.orders)
    return asked.Orders(
        tuple(order_row(number, order) for number, order in enumerate(orders, start=1)),
        [to_json_model(match.received) for match in listing.matches if request.as_received],
        tuple(warning.text for match in listing.matches for warning in match_warnings(match)),
        tuple(map(str, listing.failures)),
    )


@carry_out.register
def _start_exam(request: asked.StartExam, host: Host, caller: Caller) -> int:
    ways = [bool(request.accessions), request.patient is not None, request.append_to is not None]
    if ways.count(True) != 1:
        raise InputError(
            "Say whose exam it is, in one way: --accession A, or --patient-id ID with "
            "--patient-name NAME, or --append EXAM."
        )
    accessions = [typed_text(number, "accession number") for number in request.accessions]
    if not all(accessions):
        raise InputError("The accession number is empty.")
    typed = request.patient
    patient = typed_patient(typed.id, typed.name, typed.birth_date, typed.sex) if typed else None
    setup = host.setup()
    object_type = object_type_of(setup.profile, request.object_type)
    profile = setup.profile
    shot = [object_for(profile, object_type, kind) for kind in request.shots] or [object_type]
    sensors = [profile.objects[name].pixels for name in shot]
    if request.own_pictures and isinstance(sensors[0], Ecg):
        raise InputError(NO_PICTURES)
    if request.shots == ("ecg",):
        [object_type] = shot
    views = [checked_view(view, *sensors) for view in request.views]
    modality = mend_value("Modality", "CS", request.modality)[0]
    targets = targets_for(setup, profile, request.outputs)
    console = host.station().console
    search: list[Entry] = []

    def record(entry: Entry) -> None:
        search.append(entry)
        caller.record(entry)

    orders = orders_by_accession(setup, accessions, object_type, record) if accessions else []
    if request.needs_room:
        console.make_room()
    caller.follow()
    choice = Choice(orders, patient, request.append_to, object_type, views, modality)
    alone = request.unattended
    exam = console.start(choice, unattended=alone, search=search, targets=targets, keep=not alone)
    if alone:
        caller.adopt(exam)
    if request.deliver:
        host.deliver()
    return exam


@carry_out.register
def _acquire(request: asked.Acquire, host: Host, caller: Caller) -> str:
    if request.kind == "ecg" and caller.payload:
        return (
            host.station().console.acquire_ecg(caller.payload.read(MAX_BYTES + 1), request.exam).uid
        )
    picture = unpack(caller.payload) if caller.payload else None
    shot = Shot(request.kind, request.view, request.seconds)
    return (
        host.station().console.acquire(picture, request.seed, expected=request.exam, shot=shot).uid
    )


@carry_out.register
def _can_replay(request: asked.CanReplay, host: Host, caller: Caller) -> bool:
    return host.setup().profile.replay is not None


@carry_out.register
def _replay(request: asked.Replay, host: Host, caller: Caller) -> str:
    if caller.payload is None:
        raise InputError("A replay needs a DICOM file as its payload.")
    return host.station().console.replay(caller.payload, request.round, request.exam).uid


@carry_out.register
def _add_outputs(request: asked.AddOutputs, host: Host, caller: Caller) -> None:
    setup, spool = host.setup(), host.station().spool
    targets = targets_for(setup, spool.exams.get(request.exam).profile, request.outputs)
    caller.follow()
    add_outputs(spool, request.exam, targets)
    if request.deliver:
        host.deliver()


@carry_out.register
def _list_media(
    request: asked.ListMedia, host: Host, caller: Caller
) -> tuple[asked.MediumRow, ...]:
    media = open_media(host.setup().site.media)
    for medium in media.find() if request.eject else ():
        media.eject(medium)
    return tuple(map(medium_row, media.find()))


@carry_out.register
def _end_exam(request: asked.EndExam, host: Host, caller: Caller) -> None:
    console = host.station().console
    (console.abandon if request.abandon else console.end)(request.exam)


@carry_out.register
def _await_delivery(request: asked.AwaitDelivery, host: Host, caller: Caller) -> None:
    station, deadline = host.station(), time.monotonic() + request.seconds
    while not caller.gone.is_set() and (left := deadline - time.monotonic()) > 0:
        caller.progress(_progress_words(station))
        if station.courier.wait(request.exam, min(left, _PROGRESS_SECONDS)):
            return


def _progress_words(station: Station) -> str:
    calls = [
        f"{one.job.kind} to {one.job.peer}"
        + (f" {size(one.watch.sent)}" if one.job.kind in (JobKind.STORE, JobKind.EXPORT) else "")
        for one in station.courier.attempts()
    ]
    return f"{count(station.spool.jobs.count(), 'job')} left: {', '.join(calls) or 'waiting'} ..."


@carry_out.register
def _stop_waiting(request: asked.StopWaiting, host: Host, caller: Caller) -> asked.Leftovers:
    station = host.station()
    advice = still_waiting(station, station.spool.jobs.all(request.exam))
    host.rest()
    return asked.Leftovers(job_rows(station.spool, request.exam), tuple(advice))


@carry_out.register
def _list_jobs(request: asked.ListJobs, host: Host, caller: Caller) -> tuple[JobRow, ...]:
    return job_rows(host.spool(own=False))


@carry_out.register
def _flush(request: asked.Flush, host: Host, caller: Caller) -> None:
    station = host.station()
    caller.follow()
    if retry := request.retry:
        jobs = chosen_jobs(station.spool, retry.ids, retry.exam, retry.everything)
        station.spool.ledger.revive(jobs)
    if request.deliver and station.spool.jobs.count():
        station.courier.flush()
        host.deliver()


@carry_out.register
def _drop_jobs(request: asked.DropJobs, host: Host, caller: Caller) -> int:
    spool, named = host.spool(own=True), request.jobs
    caller.follow()
    jobs = chosen_jobs(spool, named.ids, named.exam, named.everything)
    spool.ledger.drop(jobs)
    return len(jobs)


@carry_out.register
def _list_exams(request: asked.ListExams, host: Host, caller: Caller) -> list[asked.Summary]:
    spool = host.spool(own=False)
    return [exam_summary(spool, exam) for exam in reversed(spool.exams.newest(request.limit))]


@carry_out.register
def _show_exam(request: asked.ShowExam, host: Host, caller: Caller) -> asked.Summary:
    spool = host.spool(own=False)
    with spool.database.changed:
        return exam_summary(spool, spool.exams.get(request.exam), with_record=request.with_record)


@carry_out.register
def _show_record(request: asked.ShowRecord, host: Host, caller: Caller) -> tuple[Traced, ...]:
    entries = host.spool(own=False).journal.entries(request.exam)
    return tuple(Traced.of(entry, request.exam) for entry in entries)


@carry_out.register
def _show_network(request: asked.ShowNetwork, host: Host, caller: Caller) -> NetworkInfo:
    return host.networking().info()


@carry_out.register
def _set_network(request: asked.SetNetwork, host: Host, caller: Caller) -> NetworkInfo:
    networking = host.networking()
    networking.change(request)
    return networking.info()


@carry_out.register
def _end_trial(request: asked.EndTrial, host: Host, caller: Caller) -> NetworkInfo:
    networking = host.networking()
    networking.end_trial(request.keep)
    return networking.info()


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
