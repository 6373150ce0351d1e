"""Turns patients, orders, jobs, media and peers into the rows that commands and screens show."""

import re
from collections.abc import Iterable, Sequence

from appliance.config.site import Site
from appliance.control.requests import MediumRow
from appliance.control.state import JobRow, OrderRow, Patient, PeerInfo
from appliance.dicom.attributes import Attributes, text
from appliance.exam.order import Order
from appliance.spool.jobs import Job, JobKind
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
