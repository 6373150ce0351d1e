"""The keys that print an exam or export it, on the pages that show one."""

from textual.binding import Binding

from appliance.control.requests import AddOutputs, OutputChoice
from appliance.tui.dialogs import Question
from appliance.tui.shell import Shell

OUTPUT_KEYS = (Binding("f", "output(True)", "Film"), Binding("x", "output(False)", "Export"))


def ask_for_output(shell: Shell, exam: int, patient: str, film: bool, when: str = "") -> None:
    """Asks first, since film costs money and a stick leaves the building."""
    about = f"exam {exam}, {shell.look.name(patient)},"
    words = f"Print {about} on film" if film else f"Export {about} to the stick"
    request = AddOutputs(exam, OutputChoice(film=film, stick=not film))
    shell.push_screen(Question(f"{words}{when}?", lambda: shell.ask(request)))
