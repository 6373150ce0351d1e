"""Summarises the state of an exam as the JSON that commands print."""

from typing import Any

from appliance.exam import machine
from appliance.exam.machine import Phase
from appliance.spool.exams import SpooledExam, SpooledImage
from appliance.spool.files import Place
from appliance.spool.outputs import OutputState
from appliance.spool.spool import Spool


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
