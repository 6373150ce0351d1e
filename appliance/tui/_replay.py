"""The dialogs of a replay: choosing the user's DICOM files, and confirming what will be sent."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical

from appliance.control import replay
from appliance.control.requests import StartExam, StartOrders, TypedPatient
from appliance.control.state import OrderRow
from appliance.errors import StandinError
from appliance.plain import count, listed, size
from appliance.tui._dialog import Dialog
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question, keys_footer
from appliance.tui.form import PATIENT_FIELDS, Answers, Field, Form
from appliance.tui.look import lines, plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Shell, shell_of

_COLUMNS = (Column("Name", 30, 1), Column("Size", 9))
_WHOLE_FOLDER = "All images in and below this folder"


class FileChooser(Dialog):
    """Browses the daemon's folders. It calls `then` with a path that holds images to replay."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "Open", "Opens the folder, or chooses the file or the whole folder"),
        key("r", "choose", "Replay", "Chooses the file or folder without opening it"),
        key("backspace,left", "up", "Up", "Goes to the folder above"),
        key("t", "type_path", "Type a path", "Lets you type the path of a file or folder"),
        key("escape,q", "dismiss", "Back", "Goes back"),
    ]

    def __init__(self, then: Callable[[str, replay.ReplayPlan], None]) -> None:
        super().__init__()
        self._then, self._folder = then, replay.Folder("", "", ())
        self._rows = Rows[replay.FolderEntry](_COLUMNS, self._cells, lambda entry: entry.path)
        self._below = Label(classes="below")

    def compose(self) -> ComposeResult:
        heading = Label(classes="bar")
        heading.set(plain("Choose DICOM images to replay"))
        yield Vertical(heading, self._rows, self._below, classes="whole-screen")
        yield keys_footer()

    def on_mount(self) -> None:
        self._list("")

    def action_open(self) -> None:
        entry = self._rows.current
        if entry and entry.size is None and entry.path != self._folder.path:
            self._list(entry.path)
        else:
            self.action_choose()

    def action_choose(self) -> None:
        if entry := self._rows.current:
            self._say(f"Reading {entry.path} ...")
            self.run_worker(self._plan(entry.path), exclusive=True)

    def action_up(self) -> None:
        self._list(self._folder.parent)

    def action_type_path(self) -> None:
        plans: list[replay.ReplayPlan] = []

        def then(typed: Answers) -> None:
            # The form is still open, and closes after this returns.
            self.app.call_later(self._chosen, typed["path"], plans[-1])

        fields = (Field("path", "File or folder", self._folder.path, "/path/to/images"),)
        self.app.push_screen(
            Form("Replay", fields, lambda typed: replay.PlanReplay(**typed), then, plans.append)
        )

    def _list(self, path: str) -> None:
        self.run_worker(self._show(path), exclusive=True)

    async def _show(self, path: str) -> None:
        shell = shell_of(self)
        try:
            folder = await shell.link.ask(replay.ListFolder(path))
        except StandinError as error:
            self._say(str(error), shell.look.bad)
            return
        left, self._folder = self._folder.path, folder
        whole = [replay.FolderEntry(_WHOLE_FOLDER, folder.path)] if folder.path else []
        self._rows.show([*whole, *folder.entries])
        self._rows.point_at(left)
        self._rows.action_move(0)
        self._say(" ".join(folder.problems), shell.look.warning)

    async def _plan(self, path: str) -> None:
        shell = shell_of(self)
        try:
            plan = await shell.link.ask(replay.PlanReplay(path))
        except StandinError as error:
            self._say(str(error), shell.look.bad)
        else:
            self._chosen(path, plan)

    def _chosen(self, path: str, plan: replay.ReplayPlan) -> None:
        # The user may have opened the help while the files were read.
        while self in self.app.screen_stack:
            self.app.pop_screen()
        self._then(path, plan)

    def _say(self, words: str, style: str = "") -> None:
        where = self._folder.path or "Choose where to look."
        self._below.set(lines(plain((where, shell_of(self).look.accent)), plain((words, style))))

    def _cells(self, entry: replay.FolderEntry) -> list[str | tuple[str, str]]:
        if entry.path == self._folder.path:
            return [(entry.name, shell_of(self).look.warning), ""]
        return [entry.name, "folder" if entry.size is None else size(entry.size)]


def ask_for_replay(shell: Shell, orders: Sequence[OrderRow]) -> None:
    """Lets the user choose files, and replays them after a question.

    They go into the open exam, or else into a new exam for `orders`, or for a typed patient.
    """
    exam = shell.link.state.exam
    open_exam = exam if exam and exam.open else None

    def confirm(path: str, plan: replay.ReplayPlan) -> None:
        def send(number: int) -> None:
            def tell(words: str) -> None:
                shell.say(f"{words} The exam is still open.")

            shell.say(f"Replaying {path} ...")
            shell.ask(replay.ReplayFiles(number, path), tell)

        def typed_patient(answers: Answers) -> StartExam:
            return StartExam(patient=TypedPatient(**answers), modality=plan.modality)

        def begin() -> None:
            if open_exam:
                send(open_exam.number)
            elif orders:
                shell.ask(StartOrders(tuple(order.id for order in orders), plan.modality), send)
            else:
                heading = "Unscheduled exam for the replay"
                shell.push_screen(Form(heading, PATIENT_FIELDS, typed_patient, on_reply=send))

        if open_exam:
            target = f"into exam {open_exam.number}, {shell.look.name(open_exam.patient.name)}"
        elif orders:
            accessions = listed(dict.fromkeys(order.accession or "the order" for order in orders))
            target = f"for {accessions}, {shell.look.name(orders[0].patient.name)}"
        else:
            target = "for a patient whom you type next"
        words = f"Replay {count(plan.images, f'{plan.modality} image')} {target}?"
        warnings = (f"Warning: {warning}" for warning in plan.warnings)
        shell.push_screen(Question(words, begin, ("", f"From {path}", *warnings)))

    shell.push_screen(FileChooser(confirm))
