"""The dialog that runs the site check, shows results and evidence, and saves the report."""

from collections.abc import Callable
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from appliance.control import checks
from appliance.control.requests import Reply, Request
from appliance.errors import StandinError
from appliance.tui.dialogs import Question, Viewer, keys_footer
from appliance.tui.entries import record_text
from appliance.tui.look import lines, plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, shell_of

_COLUMNS = (Column("Result", 7), Column("Peer", 8, 1), Column("Check", 30, 6))
_WHAT_IT_DOES = "It stores studies of patients named STANDIN-CHECK, and performs no real order."


class CheckScreen(ModalScreen[None]):
    """Lists the results of the last site check, and lets the user run a new check."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "run(True)", "Run"),
        Binding("R", "run(False)", "No film"),
        Binding("enter", "evidence", "Evidence"),
        Binding("l", "left_behind", "Left behind"),
        Binding("s", "save", "To stick"),
        Binding("escape,q", "dismiss", "Back"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[checks.CheckResult](
            _COLUMNS, self._cells, lambda row: (row.check, row.peer)
        )
        self._rows.when_empty = "Press r to test the peers as this device would meet them."
        self._heading, self._status = Label(classes="bar"), Label()
        self._below = Label(classes="below")
        self._report: checks.CheckReport | None = None

    def compose(self) -> ComposeResult:
        yield Vertical(self._heading, self._rows, self._below, self._status)
        yield keys_footer()

    def on_mount(self) -> None:
        shell_of(self).link.on_progress = self._say
        self._show(None)
        self._ask(checks.LastChecks(), self._show)

    def on_unmount(self) -> None:
        shell_of(self).link.on_progress = lambda words: None

    def on_rows_moved(self) -> None:
        result = self._rows.current
        words = [result.findings[0].evidence, *result.asks[:1]] if result else []
        self._below.set(lines(*map(plain, words)))

    def action_run(self, with_film: bool) -> None:
        def run() -> None:
            self._say("Starting ...")
            self._ask(checks.RunChecks(skip=() if with_film else ("print",)), self._show)

        peers = shell_of(self).link.state.station.peers
        prints = with_film and any("print" in peer.services for peer in peers)
        details = (_WHAT_IT_DOES, "It prints one film.") if prints else (_WHAT_IT_DOES,)
        self.app.push_screen(Question("Check the site now?", run, details))

    def action_evidence(self) -> None:
        if result := self._rows.current:
            look = shell_of(self).look
            text = lines(
                *(plain(self._mark(item.verdict), f" {item.evidence}") for item in result.findings),
                *(plain((ask, look.bright)) for ask in result.asks),
                Text(),
                record_text(result.messages, look),
            )
            self.app.push_screen(Viewer(f"{result.title} ({result.section})", text))

    def action_left_behind(self) -> None:
        if self._report:
            studies = [
                plain(words)
                for study in self._report.left_behind
                for words in (f"{study.whose}: {study.where}", f"  {study.study_instance_uid}")
            ]
            self.app.push_screen(Viewer("Left behind", lines(*studies or [plain("No study.")])))

    def action_save(self) -> None:
        self._ask(checks.SaveChecks(), self._say)

    def _ask(self, request: Request[Reply], then: Callable[[Reply], Any]) -> None:
        """Like `Shell.ask`, but shows an error here, since this dialog hides the notice line."""
        shell = shell_of(self)

        async def send() -> None:
            try:
                then(await shell.link.ask(request))
            except StandinError as error:
                self._say(" ".join(str(error).splitlines()), shell.look.bad)

        self.run_worker(send())

    def _show(self, report: checks.CheckReport | None) -> None:
        self._report = report
        about = f" of {report.device} at {report.started:%H:%M}: {report.tally}" if report else ""
        self._heading.set(plain(f"Site check{about}"))
        results = report.results if report else ()
        self._rows.show(results)
        if report and (worst := [row for row in results if row.verdict is report.verdict]):
            self._rows.point_at((worst[0].check, worst[0].peer))
            self._say(report.conclusion, self._mark(report.verdict)[1])
        self.on_rows_moved()

    def _say(self, words: str, style: str = "") -> None:
        self._status.set(plain((f" {words}", style)))

    def _mark(self, verdict: checks.Verdict) -> tuple[str, str]:
        look = shell_of(self).look
        styles = {
            checks.Verdict.PASS: look.good,
            checks.Verdict.WARNING: look.warning,
            checks.Verdict.FAIL: look.bad,
        }
        return verdict, styles.get(verdict, look.faint)

    def _cells(self, result: checks.CheckResult) -> list[str | tuple[str, str]]:
        return [self._mark(result.verdict), result.peer, result.title]
