"""The Box page: the box's name, clock, SSH keys and power, the support bundle and the wipe."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll

from appliance.control import box
from appliance.control.requests import ListMedia, Request
from appliance.control.wipe import PlanWipe, Wipe, WipePlan, plan_lines
from appliance.control.words import box_facts, key_words
from appliance.plain import count
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question
from appliance.tui.form import Answers, Field, Form
from appliance.tui.look import plain
from appliance.tui.pages.facts import facts_text
from appliance.tui.shell import Label, Page

# The actions that also work on a machine that is not an installed box.
_FOR_ANY_MACHINE = ("support", "eject", "wipe")
_HELP = (
    "k adds SSH keys from a stick, and f forgets all the added keys. "
    "b saves a support bundle on a stick, and e makes a stick safe to pull out. "
    "w deletes all patient data."
)
_NO_BOX = "This machine is not an installed box. Use its own tools for clock, keys and power."


class BoxPage(Page):
    """Shows facts about the box, and has the keys that administer it."""

    title = "Box"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("t", "set_time", "Time", "Sets a box's clock and time zone"),
        key("k", "add_keys", "Keys", "Adds the SSH keys on the stick to a box"),
        key("f", "forget_keys", "Forget", "Forgets the SSH keys that were added to a box"),
        key("b", "support", "Bundle", "Saves a support bundle on the stick"),
        key("e", "eject", "Eject", "Makes sticks safe to pull out"),
        key("w", "wipe", "Wipe", "Deletes all patient data"),
        key("r", "shut_down(True)", "Restart", "Restarts a box"),
        key("s", "shut_down(False)", "Off", "Shuts a box down"),
    ]

    def compose(self) -> ComposeResult:
        yield VerticalScroll(Label(id="box", classes="facts"), Label(id="help", classes="facts"))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self.state.box.installed or action in _FOR_ANY_MACHINE

    def draw(self) -> None:
        box = self.state.box
        self.label("box").set(facts_text(box_facts(box), self.look, self.size.width - 3))
        self.label("help").set(plain((_HELP if box.installed else _NO_BOX, self.look.faint)))

    def action_set_time(self) -> None:
        info = self.state.box
        fields = (
            Field("time", "Date and time", info.time, "2027-01-31 14:05"),
            Field("zone", "Time zone", info.time_zone, "Europe/Berlin"),
        )

        def request(typed: Answers) -> box.SetTime:
            # If the user left the time as it was, it is out of date by now and must not be set.
            return box.SetTime("" if typed["time"] == info.time else typed["time"], typed["zone"])

        self.app.push_screen(Form("Clock", fields, request))

    def action_add_keys(self) -> None:
        def confirm(stick: box.StickKeys) -> None:
            self.shell.say("")
            self._confirm_and_ask(
                f"Let {count(len(stick.keys), 'key')} log in as operator?",
                box.AddKeys(tuple(key.line for key in stick.keys)),
                *("", *map(key_words, stick.keys), *stick.problems),
            )

        self.shell.say("Reading the stick ...")
        self.shell.ask(box.FindKeys(), confirm)

    def action_forget_keys(self) -> None:
        words = "Forget every SSH key that was added? Keys from the card are kept."
        self._confirm_and_ask(words, box.ForgetKeys())

    def action_support(self) -> None:
        fields = (Field("patients", "Patient data", "leave out", options=("leave out", "include")),)

        def request(typed: Answers) -> box.SaveSupport:
            return box.SaveSupport(typed["patients"] == "include")

        heading = "Save a support bundle on the stick"
        self.app.push_screen(Form(heading, fields, request, on_reply=self.shell.say))

    def action_eject(self) -> None:
        safe, none = "It is safe to pull out.", "No USB stick or SD card is plugged in."
        self.shell.ask(ListMedia(eject=True), lambda media: self.shell.say(safe if media else none))

    def action_wipe(self) -> None:
        def confirm(plan: WipePlan) -> None:
            def wipe() -> None:
                self.shell.ask(Wipe(bool(plan.undelivered)), lambda _: self.shell.say("Wiped."))

            words = "Delete all patient data? This cannot be undone."
            self.app.push_screen(Question(words, wipe, ("", *plan_lines(plan))))

        self.shell.ask(PlanWipe(), confirm)

    def action_shut_down(self, restart: bool) -> None:
        state = self.state
        is_busy = state.queue.total or (state.exam and state.exam.open)
        words = "Restart the box?" if restart else "Shut the box down?"
        later = " Unfinished work resumes when it starts again." if is_busy else ""
        self._confirm_and_ask(words + later, box.ShutDown(restart))

    def _confirm_and_ask(self, words: str, request: Request[str], *details: str) -> None:
        question = Question(words, lambda: self.shell.ask(request, self.shell.say), details)
        self.app.push_screen(question)
