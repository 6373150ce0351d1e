"""Text for the Exam page: the patient's card and the steps of the exam."""

from rich.cells import cell_len
from rich.text import Text

from appliance.control.state import ExamInfo, Patient, StepState
from appliance.tui._layout import shared_out, widened, wrapped
from appliance.tui.look import Look, fitted, lines, plain

_MARKS = {
    StepState.WAITING: "○",
    StepState.ACTIVE: "●",
    StepState.DONE: "✓",
    StepState.FAILED: "✗",
    StepState.SKIPPED: "–",
}


def needs_care(patient: Patient) -> bool:
    """Whether the patient has medical alerts or allergies, or is or may be pregnant."""
    return bool(patient.alerts or patient.allergies or _may_be_pregnant(patient))


def patient_card(patient: Patient, about: str, look: Look) -> list[Text]:
    """Returns three lines about a patient.

    They hold the name; the ID, birth date, sex and `about`; and alerts, allergies and pregnancy.
    """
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
    """Returns the exam's heading, the names of its steps, and below each step its status."""
    styles = {
        StepState.ACTIVE: look.lit(look.active),
        StepState.DONE: look.lit(look.done),
        StepState.FAILED: look.lit(look.failed),
    }
    names, captions = [], list[list[Text]]()
    for step, cell in zip(exam.steps, _cell_widths(exam, width), strict=True):
        names.append(fitted(plain(f"{_MARKS[step.state]} {step.name}"), cell))
        names[-1].stylize(styles.get(step.state, f"on {look.bar}"))
        # The first step's accession numbers may be cut, since the card and the history have them.
        words = list(wrapped(plain(step.words), cell)) if captions else [plain(step.words)]
        for line in words:
            line.rstrip()
        captions.append([fitted(line, cell) for line in (*words, Text())[:2]])
    rows = [Text(" ").join(row) for row in zip(*captions, strict=True)]
    heading = plain(
        (f"Exam {exam.number}", look.accent),
        f", {exam.kind}, {exam.status.lower()}: {look.name(exam.patient.name)}",
    )
    return lines(
        fitted(heading, width), Text(" ").join(names), *rows[: 2 if rows[1].plain.strip() else 1]
    )


def _cell_widths(exam: ExamInfo, width: int) -> list[int]:
    """Returns a width for each step: equal if every text then fits, or else by need."""
    steps, room = exam.steps, width - len(exam.steps) + 1
    # Room goes first to the longest word of each status, so that no word is broken.
    longest = [0, *(max(map(len, step.words.split()), default=0) for step in steps[1:])]
    least = widened([len(step.name) + 2 for step in steps], longest, room)
    return shared_out(least, [cell_len(step.words) for step in steps], room)


def _may_be_pregnant(patient: Patient) -> bool:
    return patient.pregnancy in ("pregnant", "possibly pregnant")
