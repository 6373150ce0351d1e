"""Makes exams of the files that the gateway hands over: one whole exam for each token."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

from appliance.config.site import Service
from appliance.control.requests import GatewayPatient, TakeIn, Taken
from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import vr_of
from appliance.dicom.values import mend_value
from appliance.ecg.mfer.reader import read_mfer
from appliance.errors import InputError, StandinError
from appliance.exam.order import Order
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.imaging.files import Format, format_of
from appliance.kinds.base import Shot, SourceFile
from appliance.objects.builder import object_for
from appliance.objects.forwarding import Forwarded, read_forwarded
from appliance.orders.search import NoSuchOrder, orders_by_accession
from appliance.site_setup import Setup
from appliance.spool.exams import SpooledExam
from appliance.station._procedures import without_other_modalities
from appliance.station.input_parsing import typed_order, typed_patient, typed_text
from appliance.station.planning import Choice
from appliance.station.station import Station


def gateway_choice(setup: Setup, given: GatewayPatient, record: Recorder) -> Choice:
    """Returns the patient or order to use for a file that names no patient.

    Raises StandinError for a problem that would stop every file, such as no peer that stores.
    """
    object_type = object_for(setup.profile, "", "ecg")
    setup.required_peers(Service.STORE)
    if given.accession and not given.patient:
        number = typed_text(given.accession, "accession number")
        orders = orders_by_accession(setup.with_worklist(), [number], None, record)
        choice, left_out = without_other_modalities(setup, Choice(orders, object_type=object_type))
        for words in left_out:
            record(Entry(EntryKind.WARNING, words))
        return choice
    typed = given.patient
    patient = typed_patient(typed.id, typed.name, typed.birth_date, typed.sex) if typed else None
    orders = [typed_order(patient, given.accession)] if patient and given.accession else []
    return Choice(orders, patient, object_type=object_type)


def take_in(station: Station, request: TakeIn, payload: BinaryIO | None, record: Recorder) -> Taken:
    """Makes an exam of one MFER file or of DICOM files, or returns why they are refused.

    A token that has been seen before makes no new exam.
    """
    if exam := station.spool.exams.of_input(request.token):
        return Taken(exam)
    if station.spool.exams.was_input_wiped(request.token):
        words = f"The exam of {request.files[0].name} was wiped. It may have been sent before that."
        return Taken(None, words)
    files = [(file.name, payload.read(file.size) if payload else b"") for file in request.files]
    is_dicom = len(files) > 1 or format_of(files[0][1]) is Format.DICOM
    try:
        choice = None if is_dicom else gateway_choice(station.setup, request.given, record)
    except NoSuchOrder as error:
        return Taken(None, str(error))
    try:
        if choice is None:
            return _forward(station, request.token, files)
        return Taken(_convert(station, request.token, choice, *files[0]))
    except InputError as error:
        return Taken(None, str(error))
    except StandinError:
        raise
    # Refuse the file. Otherwise it would be handed over for ever, and hold up all later files.
    except Exception as error:
        words = f"Standin itself failed at {files[0][0]}: {error!r}."
        return Taken(station.spool.exams.of_input(request.token), words)


def _convert(station: Station, token: str, given: Choice, name: str, data: bytes) -> int:
    """Makes an exam of an MFER file. A patient named in the file wins over the given patient."""
    notes = [Entry(EntryKind.NOTE, f"From the file {name}.")]
    choice, named = given, _valid(read_mfer(data, name, seconds=0).patient, notes)
    if named.keys() & {"PatientID", "PatientName"}:
        ordered_id = given.orders[0].text("PatientID") if given.orders else None
        if named.get("PatientID", "") == ordered_id:
            orders = [replace(order, attributes=order.attributes | named) for order in given.orders]
            choice = replace(given, orders=orders)
        else:
            typed = given.patient or {}
            is_same = bool(typed) and typed["PatientID"] == named.get("PatientID")
            choice = replace(given, orders=(), patient=typed | named if is_same else named)
            if given.orders or (typed and not is_same):
                words = f"{name} names its own patient, so the one that was given is not used."
                notes.append(Entry(EntryKind.WARNING, words))
    elif given.patient:
        choice = replace(given, patient=named | given.patient)
    elif not given.orders:
        raise InputError(f"{name} names no patient, and none was given.")

    console, acquired = station.console, []

    def acquire(exam: SpooledExam) -> None:
        writer, file = console.acquisition(exam), SourceFile(name, data)
        acquired.append(writer.acquire(exam.plan.object_type, Shot("ecg"), file=file))

    exam = console.perform(choice, token, notes, acquire)
    # While another exam is open, the screen keeps showing that exam's picture.
    if not station.spool.exams.open() and (preview := acquired[0].preview):
        console.on_acquired(exam, acquired[0].image, preview)
    return exam


def _forward(station: Station, token: str, files: Sequence[tuple[str, bytes]]) -> Taken:
    """Makes an exam that forwards DICOM files, or refuses the first file that cannot be sent."""
    objects: dict[str, Forwarded] = {}
    for index, (name, data) in enumerate(files):
        try:
            forwarded = read_forwarded(station.setup.profile, data, name)
        except InputError as error:
            return Taken(None, str(error), index)
        if forwarded.uid in objects or station.spool.exams.place(forwarded.uid):
            words = f"{name} is the instance {forwarded.uid}, which this box has taken in before."
            return Taken(None, f"{words} To send it again, use `standin send`.", index)
        objects[forwarded.uid] = forwarded
    first = next(iter(objects.values()))
    keywords = ("PatientName", "PatientID", "StudyInstanceUID", "AccessionNumber")
    order = Order({keyword: text(first.attributes, keyword) for keyword in keywords})
    notes = [Entry(EntryKind.NOTE, f"From the file {name}.") for name, _ in files]
    for (name, _), forwarded in zip(files, objects.values(), strict=True):
        if forwarded.flaw:
            words = f"{name} has a flaw, for which a PACS may refuse it: {forwarded.flaw}."
            notes.append(Entry(EntryKind.WARNING, words))
    choice = Choice([order], object_type=first.object_type)

    def acquire(exam: SpooledExam) -> None:
        for forwarded in objects.values():
            station.console.acquisition(exam).forward(forwarded)

    return Taken(station.console.perform(choice, token, notes, acquire))


def _valid(patient: dict[str, str], notes: list[Entry]) -> Attributes:
    """Returns the patient's attributes as valid DICOM values, noting each change in `notes`."""
    valid = {}
    for keyword, given in patient.items():
        value, problem = mend_value(keyword, vr_of(keyword), given.replace("\\", "/"))
        if problem or "\\" in given:
            words = f"In the file, {keyword} {given[:80]!r} {problem or 'has a backslash'}"
            notes.append(Entry(EntryKind.WARNING, f"{words}; sent as {value!r}."))
        if value:
            valid[keyword] = value
    return valid
