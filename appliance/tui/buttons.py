"""The box's four buttons as keys: a small letter presses a button, and its capital holds it."""

from rich.text import Text
from textual.binding import BindingType

from appliance.control.requests import PressButton, Pressed
from appliance.control.state import Meaning, State
from appliance.tui._keymap import key
from appliance.tui._layout import shared_out
from appliance.tui.dialogs import Question
from appliance.tui.look import Look, fitted, lines, plain
from appliance.tui.shell import Shell
from hal.buttons.base import Button

# A terminal does not report when a key is released, so a hold has a fixed length.
HOLD_SECONDS = 3.0

_HELP = {
    "n": "Presses next: chooses the next order, or an exam's next view",
    "e": "Presses exam: starts or ends an exam",
    "a": "Presses acquire: makes an image, or records an ECG",
    "c": "Presses cancel: clears alarms",
}
_HOLD_HELP = "Holds that button: N reloads, A records a loop, and C abandons"

BUTTON_KEYS: list[BindingType] = [
    *(key(button[0], f"app.button('{button}', False)", "", _HELP[button[0]]) for button in Button),
    *(key(button[0].upper(), f"app.button('{button}', True)", "", _HOLD_HELP) for button in Button),
]


def press(shell: Shell, button: Button, held: bool) -> None:
    """Sends a button press to the daemon. Asks first if the press would abandon an open exam."""

    def show_refusal(pressed: Pressed) -> None:
        # Only a refusal is shown. A success shows in the state, and its reply would replace a newer
        # notice from the record.
        if pressed.refused:
            shell.say(pressed.words, shell.look.warning)

    def send() -> None:
        shell.ask(PressButton(button, HOLD_SECONDS if held else 0), show_refusal)

    exam = shell.link.state.exam
    if held and button is Button.CANCEL and exam and exam.open:
        words = f"Abandon exam {exam.number}? Its images are still delivered."
        shell.push_screen(Question(words, send))
    else:
        send()


def buttons_text(state: State, look: Look, width: int) -> Text:
    """Returns three lines: the buttons' names, what a press does now, and what a hold does."""
    columns = []
    for button in Button:
        meaning = state.panel.buttons.get(button, Meaning())
        tap = plain((f" {button[0]} ", look.warning), meaning.tap)
        hold = plain((f" {button[0].upper()} ", look.warning), f"hold: {meaning.hold}")
        name = plain(f" {button.upper()}")
        columns.append([name, tap if meaning.tap else Text(), hold if meaning.hold else Text()])
    wanted = [max(line.cell_len for line in column) for column in columns]
    widths = shared_out([column[0].cell_len for column in columns], wanted, width - len(columns))
    for column, cell_width in zip(columns, widths, strict=True):
        for line in column:
            fitted(line, cell_width)
        column[0].stylize(look.lit(look.bar))
    return lines(*(Text(" ").join(row) for row in zip(*columns, strict=True)))
