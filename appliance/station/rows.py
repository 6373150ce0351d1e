"""Orders, jobs and exams in the form in which commands and screens show them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from appliance.config.site import Service, Site
from appliance.control.requests import MediumRow
from appliance.control.state import JobRow, OrderRow, Patient, PeerInfo
from appliance.dicom.attributes import Attributes, text
from appliance.exam import machine
from appliance.exam.machine import Phase
from appliance.exam.order import Order
from appliance.profiles.schema import Profile
from appliance.spool.exams import SpooledExam, SpooledImage
from appliance.spool.files import Place
from appliance.spool.jobs import Job, JobKind
from appliance.spool.outputs import OutputState
from appliance.spool.schedule import Attempt
from appliance.spool.spool import Spool
from hal.media.base import Medium

# The values of Pregnancy Status (PS3.3 C.2.4).
_PREGNANCY = {1: "not pregnant", 2: "possibly pregnant", 3: "pregnant", 4: "unknown"}


def patient_row(attributes: Attributes) -> Patient:
    return Patient(
        text(attributes, "PatientName"),
        text(attributes, "PatientID"),
        _day(text(attributes, "PatientBirthDate")),
        text(attributes, "PatientSex"),
        text(attributes, "MedicalAlerts"),
        text(attributes, "Allergies"),
        _PREGNANCY.get(attributes.get("PregnancyStatus", 0), ""),
    )


def order_row(number: int, order: Order, warnings: Sequence[str] = ()) -> OrderRow:
    return OrderRow(
        number,
        scheduled(order),
        order.accession,
        order.text("Modality"),
        order.description,
        patient_row(order.attributes),
        tuple(warnings),
        order.text("RequestedProcedureID"),
    )


def scheduled(order: Order) -> str:
    """Returns the order's scheduled start as "YYYY-MM-DD HH:MM", as far as it is known."""
    time = re.sub(r"^(..)(..).*", r"\1:\2", order.text("ScheduledProcedureStepStartTime"))
    return f"{_day(order.text('ScheduledProcedureStepStartDate'))} {time}".strip()


def job_rows(
    spool: Spool, exam: int | None = None, limit: int = -1, attempts: Iterable[Attempt] = ()
) -> tuple[JobRow, ...]:
    """Returns a row for each job of one exam or of all, with the progress of the `attempts`."""
    progress = {attempt.job.id: _progress(attempt) for attempt in attempts}
    with spool.database.changed:
        jobs = spool.jobs.all(exam, limit)
        numbers = spool.exams.image_numbers([job.image for job in jobs if job.image])
    return tuple(
        JobRow(**job.to_json(), work=_work(job, numbers), progress=progress.get(job.id))
        for job in jobs
    )


def medium_row(medium: Medium) -> MediumRow:
    mounted_at = str(medium.mounted_at) if medium.mounted_at else None
    return MediumRow(medium.label, medium.kind, medium.device, medium.size, mounted_at)


def _work(job: Job, numbers: dict[str, int]) -> str:
    return f"store image {numbers[job.image]}" if job.image else job.kind


def _progress(attempt: Attempt) -> float:
    watch = attempt.watch
    is_measured = attempt.job.kind is JobKind.STORE and watch.total > 0
    return round(min(watch.sent / watch.total, 1), 2) if is_measured else 0.0


def _day(date: str) -> str:
    return date and f"{date[:4]}-{date[4:6]}-{date[6:]}"


def peer_rows(site: Site) -> tuple[PeerInfo, ...]:
    return tuple(
        PeerInfo(name, peer.ae_title, peer.host, peer.port, peer.services)
        for name, peer in site.peers.items()
    )


def device_lacks(profile: Profile) -> tuple[str, ...]:
    """Returns the services that the device does not have, and "media" and "replay" likewise."""
    others = {"media": profile.media, "replay": profile.replay}
    services = (service.value for service in Service if not profile.has(service))
    return (*services, *(name for name, table in others.items() if table is None))


def exam_summary(spool: Spool, exam: SpooledExam, *, with_record: bool = False) -> dict[str, Any]:
    """Returns the exam's patient, state, images, outputs and jobs, and optionally its record."""
    plan, steps = exam.plan, spool.exams.steps(exam.id)
    images = [_image(spool, image) for image in spool.exams.images(exam.id)]
    copies = [copy for image in images for copy in image["destinations"].values()]
    outputs = spool.outputs.of(exam.id)
    summary = {
        "exam": exam.id,
        "device": exam.profile.name,
        "kind": plan.kind,
        "started": plan.started.isoformat(timespec="seconds"),
        "patient_id": plan.patient_id,
        "patient_name": plan.patient_name,
        "accession_numbers": plan.accessions,
        "study_instance_uid": plan.study.uid,
        "deliberate_faults": list(plan.deliberate_faults),
        "phase": exam.state.phase,
        "status": exam.state.outcome,
        "done": exam.state.phase is Phase.FINISHED
        and all(step in ("finished", "left-open") for step in steps.values())
        and all(copy in machine.SAFE for copy in copies)
        and all(output.state is OutputState.DONE for output in outputs),
        "mpps": {"sop_instance_uid": plan.step_uid, "peers": steps} if steps else None,
        "images": images,
        "outputs": [output.to_json() for output in outputs],
        "queued": [job.to_json() for job in spool.jobs.all(exam.id)],
        "device_lacks": list(device_lacks(exam.profile)),
    }
    if with_record:
        summary["record"] = [entry.to_json() for entry in spool.journal.entries(exam.id)]
    return summary


def _image(spool: Spool, image: SpooledImage) -> dict[str, Any]:
    plan, kept = image.plan, image.place is not Place.FREED
    return {
        "number": plan.number,
        "sop_class_uid": plan.sop_class,
        "sop_instance_uid": plan.uid,
        "series_instance_uid": plan.series.uid,
        "destinations": spool.exams.copies(plan.uid),
        "file": str(spool.files.path(plan.uid, image.place)) if kept else None,
    }
