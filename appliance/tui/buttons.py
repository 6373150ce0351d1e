"""The four buttons on the keyboard: a letter presses one, and its capital holds it."""

from rich.text import Text
from textual.binding import Binding, BindingType

from appliance.control.requests import PressButton, Pressed
from appliance.control.state import Meaning, State
from appliance.tui.dialogs import Question
from appliance.tui.look import Look, fitted, lines, plain
from appliance.tui.shell import Shell
from hal.buttons.base import Button

# A terminal does not say when a key is let go, so a hold has a fixed length.
HOLD_SECONDS = 3.0

BUTTON_KEYS: list[BindingType] = [
    Binding(key, f"app.button('{button}', {key.isupper()})", show=False)
    for button in Button
    for key in (button[0], button[0].upper())
]


def press(shell: Shell, button: Button, held: bool) -> None:
    def tell(pressed: Pressed) -> None:
        # What went well shows in the state, and the record's own words are the newer.
        if pressed.refused:
            shell.say(pressed.words, shell.look.warning)

    def send() -> None:
        shell.ask(PressButton(button, HOLD_SECONDS if held else 0), tell)

    exam = shell.link.state.exam
    if held and button is Button.CANCEL and exam and exam.open:
        words = f"Abandon exam {exam.number}? Its images are still delivered."
        shell.push_screen(Question(words, send))
    else:
        send()


def buttons_text(state: State, look: Look, width: int) -> Text:
    cell = width // len(Button) - 1
    rows: list[list[Text]] = [[], [], []]
    for button in Button:
        meaning = state.panel.buttons.get(button, Meaning())
        name = fitted(plain(f" {button.upper()}"), cell)
        name.stylize(look.lit(look.bar))
        rows[0].append(name)
        for row, key, words in (
            (rows[1], button[0], meaning.tap),
            (rows[2], button[0].upper(), meaning.hold and f"hold: {meaning.hold}"),
        ):
            parts = ((f" {key} ", look.warning), words) if words else ()
            row.append(fitted(plain(*parts), cell))
    return lines(*(Text(" ").join(row) for row in rows))
