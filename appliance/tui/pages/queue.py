"""The Queue page, where the user retries or drops unfinished jobs."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import DropJobs, Flush, JobChoice
from appliance.control.state import JobRow
from appliance.control.words import queue_words
from appliance.plain import count
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question
from appliance.tui.look import lines, plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_BAR_WIDTH = 10
_COLUMNS = (
    Column("Job", 6),
    Column("Exam", 5),
    Column("Work", 16),
    Column("Peer", 8, 1),
    Column("State", _BAR_WIDTH + 5),
    Column("Tries", 5),
    Column("Problem", 10, 6),
)
_STATE_HELP = {
    "queued": "The job is tried in its turn, and again after each failure.",
    "waiting": "The peer took the request, and has not sent its report yet.",
    "refused": "A setting must change first. Then retry the job.",
    "parked": "The job failed. It waits for you to retry or drop it.",
}


class QueuePage(Page):
    """Lists the queued jobs, and explains the state of the job under the cursor."""

    title = "Queue"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("r", "retry", "Retry", "Retries the job"),
        key("R", "retry_all", "Retry all", "Retries every job"),
        key("d", "drop", "Drop", "Drops the job"),
        key("D", "drop_exam", "Drop its exam's jobs", "Drops every job of the job's exam"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[JobRow](_COLUMNS, self._cells, lambda job: job.id)
        self._rows.when_empty = "Nothing is queued."

    def compose(self) -> ComposeResult:
        yield self._rows
        yield Label(id="job", classes="below")

    def draw(self) -> None:
        queue, look = self.state.queue, self.look
        self._rows.show(queue.jobs)
        total = queue_words(queue.total, queue.stuck)
        if queue.total > len(queue.jobs):
            total += f"; the first {len(queue.jobs)} are listed"
        words = [plain((total, look.accent))]
        if job := self._rows.current:
            words += [plain(_STATE_HELP.get(job.state, "")), plain((job.problem or "", look.bad))]
        self.label("job").set(lines(*words))

    def on_rows_moved(self) -> None:
        self.draw()

    def action_retry(self) -> None:
        if job := self._rows.current:
            self.shell.ask(Flush(JobChoice((job.id,))))

    def action_retry_all(self) -> None:
        self.shell.ask(Flush(JobChoice(everything=True)))

    def action_drop(self) -> None:
        if job := self._rows.current:
            self._drop(f"job {job.id}, {job.work} to {job.peer}", JobChoice((job.id,)))

    def action_drop_exam(self) -> None:
        if job := self._rows.current:
            self._drop(f"every job of exam {job.exam}", JobChoice(exam=job.exam))

    def _drop(self, what: str, jobs: JobChoice) -> None:
        def report(number: int) -> None:
            self.shell.say(f"Dropped {count(number, 'job')}.")

        words = f"Drop {what}? Dropped images are kept in the folder 'undelivered'."
        self.app.push_screen(Question(words, lambda: self.shell.ask(DropJobs(jobs), report)))

    def _cells(self, job: JobRow) -> list[str | tuple[str, str]]:
        look = self.look
        if job.progress is None:
            state = (job.state, look.bad if job.state in ("parked", "refused") else "")
        elif job.sop_instance_uid:
            bar = ("█" * round(job.progress * _BAR_WIDTH)).ljust(_BAR_WIDTH, "░")
            state = (f"{bar} {job.progress:4.0%}", look.good)
        else:
            state = ("calling", look.good)
        numbers = (str(job.id), str(job.exam))
        return [*numbers, job.work, job.peer, state, str(job.attempts), job.problem or ""]
