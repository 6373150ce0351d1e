"""The History page, for reading the records of past exams and adding to their studies."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import ListExams, ShowRecord, StartExam, Summary
from appliance.control.state import Traced
from appliance.control.words import exam_state_words, started_words
from appliance.tui._device import output_feature
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question, Viewer
from appliance.tui.entries import record_text
from appliance.tui.look import lines, plain
from appliance.tui.outputs import OUTPUT_KEYS, ask_for_output
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_EXAMS_SHOWN, _ENTRIES_SHOWN = 200, 3000
_COLUMNS = (
    Column("Exam", 5),
    Column("Started", 16),
    Column("Device", 11, needs=110),
    Column("Patient", 14, 3),
    Column("ID", 12, 1, needs=110),
    Column("Accession", 9, 1),
    Column("Img", 3),
    Column("State", 19, 2),
)


class HistoryPage(Page):
    """Lists the latest exams, newest first, with a summary of the exam under the cursor."""

    title = "History"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "record", "Record", "Shows the exam's record"),
        key("a", "append", "Add to this exam", "Opens a new exam that adds to the exam's study"),
        *OUTPUT_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[Summary](_COLUMNS, self._cells, lambda summary: summary["exam"])
        self._rows.when_empty = "No exam has been run yet."
        # The state of the current exam and the queue when the list was last requested.
        self._listed_for: object = None

    def compose(self) -> ComposeResult:
        yield self._rows
        yield Label(id="summary", classes="below")

    def enter(self) -> None:
        self._listed_for = None
        super().enter()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        summary = self._rows.current
        if summary and action == "output":
            return output_feature(*parameters) not in summary.get("device_lacks", ())
        return summary is not None

    def draw(self) -> None:
        exam = self.state.exam
        progress = (exam and (exam.number, exam.images, exam.status), self.state.queue.total)
        if progress != self._listed_for and not self.shell.link.problem:
            self._listed_for = progress
            self.shell.ask(ListExams(_EXAMS_SHOWN), self._show_exams)
        words = []
        if summary := self._rows.current:
            name = self.look.name(summary["patient_name"])
            words = [
                plain((name, self.look.bright), f"  ID {summary['patient_id']}"),
                plain(f"{summary['kind']}, as {summary['device']}: {exam_state_words(summary)}"),
                plain(f"Study {summary['study_instance_uid']}"),
            ]
        self.label("summary").set(lines(*words))

    def on_rows_moved(self) -> None:
        self.refresh_bindings()
        self.draw()

    def action_record(self) -> None:
        if not (summary := self._rows.current):
            return
        heading = f"Record of exam {summary['exam']}"

        def show(entries: tuple[Traced, ...]) -> None:
            note = f", its last {_ENTRIES_SHOWN} lines" if len(entries) > _ENTRIES_SHOWN else ""
            text = record_text(entries[-_ENTRIES_SHOWN:], self.look)
            self.app.push_screen(Viewer(heading + note, text))

        self.shell.ask(ShowRecord(summary["exam"]), show)

    def action_append(self) -> None:
        if summary := self._rows.current:
            start = StartExam(append_to=summary["exam"])
            name = self.look.name(summary["patient_name"])

            def append() -> None:
                self.shell.ask(start, lambda exam: self.shell.go_to("Exam"))

            words = f"Add to the study of exam {summary['exam']}, {name}? This opens a new exam."
            self.app.push_screen(Question(words, append))

    def action_output(self, film: bool) -> None:
        if summary := self._rows.current:
            ask_for_output(self.shell, summary["exam"], summary["patient_name"], film)

    def _show_exams(self, summaries: list[Summary]) -> None:
        self._rows.show(summaries[::-1])
        self.refresh_bindings()
        self.draw()

    def _cells(self, summary: Summary) -> list[str | tuple[str, str]]:
        return [
            str(summary["exam"]),
            started_words(summary),
            summary["device"],
            self.look.name(summary["patient_name"]),
            summary["patient_id"],
            ", ".join(summary["accession_numbers"]),
            str(len(summary["images"])),
            (exam_state_words(summary), self.look.good if summary["done"] else self.look.warning),
        ]
