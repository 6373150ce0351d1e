"""The Check page, which runs the site check, shows results and evidence, and saves the report."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control import checks
from appliance.control.state import Traced
from appliance.errors import StandinError
from appliance.tui._device import can_use
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question, Viewer
from appliance.tui.entries import record_text
from appliance.tui.look import lines, plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_COLUMNS = (Column("Result", 7), Column("Peer", 8, 1), Column("Check", 30, 6))
_HOW_TO_RUN = "Press r to test the peers as this device would meet them."
_WHAT_IT_DOES = "It stores studies of patients named STANDIN-CHECK, and performs no real order."


class CheckPage(Page):
    """Lists the results of the last site check, and lets the user run a new check."""

    title = "Check"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("r", "run(True)", "Run", "Runs the site check"),
        key("R", "run(False)", "No film", "Runs it without printing, if it would print a film"),
        key("enter", "evidence", "Evidence", "Shows the result's findings, advice and messages"),
        key(
            "l", "left_behind", "Left behind", "Lists the studies that the check left at the peers"
        ),
        key("s", "save", "To stick", "Saves the report on the stick"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[checks.CheckResult](
            _COLUMNS, self._cells, lambda row: (row.check, row.peer)
        )
        self._report: checks.CheckReport | None = None
        # The daemon's `checked` when the report was last asked for, or () before that.
        self._asked_for: object = ()
        # What the check that this page started is doing. Empty while none runs.
        self._progress = ""

    def compose(self) -> ComposeResult:
        yield Label(id="verdict")
        yield self._rows
        yield Label(id="finding", classes="below")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "run":
            return not self._progress and (
                bool(parameters[0]) or can_use(self.state.station, "print")
            )
        return self._report is not None

    def shows(self, traced: Traced) -> bool:
        # A check provokes refusals on purpose, and its report says which of them matter.
        return bool(self._progress) and traced.exam is None

    def draw(self) -> None:
        if self._asked_for != self.state.checked and not self.shell.link.problem:
            self._asked_for = self.state.checked
            self.shell.ask(checks.LastChecks(), self._show)
        self._rows.when_empty = "" if self._progress else _HOW_TO_RUN
        self._rows.refresh()
        self.label("verdict").set(self._verdict())
        result = self._rows.current
        words = [plain(result.findings[0].evidence)] if result else []
        # The table shows a skipped check's reason, so its title is still to be said.
        if result and result.verdict is checks.Verdict.SKIPPED:
            words.insert(0, plain((f"Not tested: {result.title}", self.look.faint)))
        asks = [plain((ask, self.look.bright)) for ask in result.asks[:1]] if result else []
        self.label("finding").set(lines(*words, *asks))

    def on_rows_moved(self) -> None:
        self.draw()

    def action_run(self, with_film: bool) -> None:
        request = checks.RunChecks(skip=() if with_film else ("print",))
        prints = with_film and can_use(self.state.station, "print")
        details = (_WHAT_IT_DOES, "It prints one film.") if prints else (_WHAT_IT_DOES,)

        def run() -> None:
            self.run_worker(self._run(request))

        self.app.push_screen(Question("Check the site now?", run, details))

    def action_evidence(self) -> None:
        if result := self._rows.current:
            look = self.look
            text = lines(
                *(plain(self._mark(item.verdict), f" {item.evidence}") for item in result.findings),
                *(plain((ask, look.bright)) for ask in result.asks),
                Text(),
                record_text(result.messages, look),
            )
            self.app.push_screen(
                Viewer(f"{result.purpose or result.title} ({result.section})", text)
            )

    def action_left_behind(self) -> None:
        if self._report:
            studies = [
                plain(words)
                for study in self._report.left_behind
                for words in (f"{study.whose}: {study.where}", f"  {study.study_instance_uid}")
            ]
            self.app.push_screen(Viewer("Left behind", lines(*studies or [plain("No study.")])))

    def action_save(self) -> None:
        self.shell.ask(checks.SaveChecks(), self.shell.say)

    def stop_listening(self) -> None:
        """Stops showing the progress of a check."""
        self.shell.link.on_progress = lambda words: None

    async def _run(self, request: checks.RunChecks) -> None:
        shell = self.shell
        shell.say("")
        shell.link.on_progress = self._show_progress
        self._show_progress("Starting ...")
        try:
            report = await shell.link.ask(request)
        except StandinError as error:
            shell.say(str(error), self.look.bad)
        else:
            self._show(report)
            if not self.display:
                shell.say(f"The site check (page 0) has ended: {report.tally}.")
        self.stop_listening()
        self._show_progress("")

    def _show_progress(self, words: str) -> None:
        was_running, self._progress = bool(self._progress), words
        if was_running != bool(words):
            self.refresh_bindings()
        self.draw()

    def _show(self, report: checks.CheckReport | None) -> None:
        if report != self._report:
            self._report = report
            self._rows.show(report.results if report else ())
            worst = (row for row in self._rows.items if report and row.verdict is report.verdict)
            if first := next(worst, None):
                self._rows.point_at((first.check, first.peer))
            self.refresh_bindings()
        self.draw()

    def _verdict(self) -> Text:
        report, look = self._report, self.look
        if self._progress:
            return lines(plain(("Checking the site ...", look.bright)), plain(self._progress))
        if report is None:
            return plain(("No site check has run since the daemon started.", look.faint))
        heading = f"{report.device} at {report.started:%H:%M}: {report.tally}"
        return lines(
            plain((heading, look.bright)),
            plain((report.conclusion, self._mark(report.verdict)[1])),
            *(plain((words, look.faint)) for words in report.omissions),
        )

    def _mark(self, verdict: checks.Verdict) -> tuple[str, str]:
        look = self.look
        styles = {
            checks.Verdict.PASS: look.good,
            checks.Verdict.WARNING: look.warning,
            checks.Verdict.FAIL: look.bad,
        }
        return verdict, styles.get(verdict, look.faint)

    def _cells(self, result: checks.CheckResult) -> list[str | tuple[str, str]]:
        is_skipped = result.verdict is checks.Verdict.SKIPPED
        reason = f"{result.check}: {result.findings[0].evidence}" if is_skipped else ""
        return [self._mark(result.verdict), result.peer, reason or result.title]
