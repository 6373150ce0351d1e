"""The patient's card and the steps of the exam."""

from rich.text import Text

from appliance.control.state import ExamInfo, Patient, StepState
from appliance.tui.look import Look, fitted, lines, plain

_MARKS = {
    StepState.WAITING: "○",
    StepState.ACTIVE: "●",
    StepState.DONE: "✓",
    StepState.FAILED: "✗",
    StepState.SKIPPED: "–",
}


def needs_care(patient: Patient) -> bool:
    return bool(patient.alerts or patient.allergies or _may_be_pregnant(patient))


def patient_card(patient: Patient, about: str, look: Look) -> list[Text]:
    """Three lines."""
    facts = (patient.id and f"ID {patient.id}", patient.born, patient.sex, about)
    care = Text()
    for label, value, matters in (
        ("Alerts", patient.alerts, True),
        ("Allergies", patient.allergies, True),
        ("Pregnancy", patient.pregnancy, _may_be_pregnant(patient)),
    ):
        if value:
            care += plain((f"{label}: {value}", look.warning if matters else ""), "   ")
    return [
        plain((look.name(patient.name), f"bold {look.bright}")),
        plain("  ".join(filter(None, facts))),
        care or plain(("No alerts, allergies or pregnancy status given.", look.faint)),
    ]


def steps_text(exam: ExamInfo, look: Look, width: int) -> Text:
    cell = width // len(exam.steps) - 1
    styles = {
        StepState.ACTIVE: look.lit(look.active),
        StepState.DONE: look.lit(look.done),
        StepState.FAILED: look.lit(look.failed),
    }
    names, words = [], []
    for step in exam.steps:
        names.append(fitted(plain(f"{_MARKS[step.state]} {step.name}"), cell))
        names[-1].stylize(styles.get(step.state, f"on {look.bar}"))
        words.append(fitted(plain(step.words), cell))
    heading = plain(
        (f"Exam {exam.number}", look.accent),
        f", {exam.kind}, {exam.status.lower()}: {look.name(exam.patient.name)}",
    )
    return lines(fitted(heading, width), Text(" ").join(names), Text(" ").join(words))


def _may_be_pregnant(patient: Patient) -> bool:
    return patient.pregnancy in ("pregnant", "possibly pregnant")
