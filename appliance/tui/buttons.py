"""The box's four buttons as keys: a small letter presses a button, and its capital holds it."""

from rich.text import Text
from textual.binding import Binding, BindingType

from appliance.control.requests import PressButton, Pressed
from appliance.control.state import Meaning, State
from appliance.tui.dialogs import Question
from appliance.tui.look import Look, fitted, lines, plain
from appliance.tui.shell import Shell
from hal.buttons.base import Button

# A terminal does not report when a key is released, so a hold has a fixed length.
HOLD_SECONDS = 3.0

BUTTON_KEYS: list[BindingType] = [
    Binding(key, f"app.button('{button}', {key.isupper()})", show=False)
    for button in Button
    for key in (button[0], button[0].upper())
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
    cell_width = width // len(Button) - 1
    rows: list[list[Text]] = [[], [], []]
    for button in Button:
        meaning = state.panel.buttons.get(button, Meaning())
        name = fitted(plain(f" {button.upper()}"), cell_width)
        name.stylize(look.lit(look.bar))
        rows[0].append(name)
        for row, key, words in (
            (rows[1], button[0], meaning.tap),
            (rows[2], button[0].upper(), meaning.hold and f"hold: {meaning.hold}"),
        ):
            parts = ((f" {key} ", look.warning), words) if words else ()
            row.append(fitted(plain(*parts), cell_width))
    return lines(*(Text(" ").join(row) for row in rows))
