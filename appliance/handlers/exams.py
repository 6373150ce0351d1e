"""Requests that run an exam."""

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.dicom.values import mend_value
from appliance.ecg.mfer.reader import MAX_BYTES
from appliance.errors import InputError
from appliance.exam.record import Entry
from appliance.handlers.host import Host
from appliance.imaging.packing import unpack
from appliance.orders.search import orders_by_accession
from appliance.profiles.schema import Profile
from appliance.profiles.sensors import Ecg
from appliance.station.acquisition import NO_PICTURES
from appliance.station.fault_parsing import typed_faults
from appliance.station.input_parsing import typed_order, typed_patient, typed_text
from appliance.station.outputs import add_outputs, targets_for
from appliance.station.planning import Choice, object_type_of
from appliance.station.shots import Shot, checked_view, object_for


def start_exam(request: requests.StartExam, host: Host, caller: Caller) -> int:
    ways = [bool(request.accessions), request.patient is not None, request.append_to is not None]
    is_typed = ways == [True, True, False] and not host.setup().profile.worklist
    if ways.count(True) != 1 and not is_typed:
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
    object_type, views = _object_and_views(setup.profile, request)
    modality = mend_value("Modality", "CS", request.modality)[0]
    targets = targets_for(setup, setup.profile, request.outputs)
    faults = typed_faults(setup, request.deliberate_faults)
    console = host.station().console
    search: list[Entry] = []

    def record(entry: Entry) -> None:
        search.append(entry)
        caller.record(entry)

    if patient and is_typed:
        orders = [typed_order(patient, accession) for accession in accessions]
    else:
        orders = orders_by_accession(setup, accessions, object_type, record) if accessions else []
    if request.needs_room:
        console.make_room()
    caller.follow()
    choice = Choice(orders, patient, request.append_to, object_type, views, modality, faults)
    alone = request.unattended
    exam = console.start(choice, unattended=alone, search=search, targets=targets, keep=not alone)
    if alone:
        caller.abandon_when_gone(exam)
    if request.deliver:
        host.deliver()
    return exam


def _object_and_views(profile: Profile, request: requests.StartExam) -> tuple[str, list[str]]:
    """Refuses, before the exam, what the device could not make."""
    own = object_type_of(profile, request.object_type)
    made = [object_for(profile, own, kind) for kind in request.shots] or [own]
    sensors = [profile.objects[name].pixels for name in made]
    if request.own_pictures and isinstance(sensors[0], Ecg):
        raise InputError(NO_PICTURES)
    views = [checked_view(view, *sensors) for view in request.views]
    return made[0] if request.shots == ("ecg",) else own, views


def acquire(request: requests.Acquire, host: Host, caller: Caller) -> str:
    if request.kind == "ecg" and caller.payload:
        return (
            host.station().console.acquire_ecg(caller.payload.read(MAX_BYTES + 1), request.exam).uid
        )
    picture = unpack(caller.payload) if caller.payload else None
    shot = Shot(request.kind, request.view, request.seconds)
    return (
        host.station().console.acquire(picture, request.seed, expected=request.exam, shot=shot).uid
    )


def can_replay(request: requests.CanReplay, host: Host, caller: Caller) -> bool:
    return host.setup().profile.replay is not None


def replay(request: requests.Replay, host: Host, caller: Caller) -> str:
    if caller.payload is None:
        raise InputError("A replay needs a DICOM file as its payload.")
    return host.station().console.replay(caller.payload, request.round, request.exam).uid


def output_exam(request: requests.AddOutputs, host: Host, caller: Caller) -> None:
    setup, spool = host.setup(), host.station().spool
    targets = targets_for(setup, spool.exams.get(request.exam).profile, request.outputs)
    caller.follow()
    add_outputs(spool, request.exam, targets)
    if request.deliver:
        host.deliver()


def end_exam(request: requests.EndExam, host: Host, caller: Caller) -> None:
    console = host.station().console
    (console.abandon if request.abandon else console.end)(request.exam)
