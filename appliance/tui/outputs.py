"""The keys that print or export an exam, shared by the pages that show exams."""

from textual.binding import Binding

from appliance.control.requests import AddOutputs, OutputChoice
from appliance.tui.dialogs import Question
from appliance.tui.shell import Shell

OUTPUT_KEYS = (Binding("f", "output(True)", "Film"), Binding("x", "output(False)", "Export"))


def ask_for_output(shell: Shell, exam: int, patient: str, film: bool, when: str = "") -> None:
    """Asks the user to confirm, then prints the exam if `film` is true, or else exports it.

    It asks because film costs money and a stick leaves the building. `when` is added to the end of
    the question.
    """
    about = f"exam {exam}, {shell.look.name(patient)},"
    words = f"Print {about} on film" if film else f"Export {about} to the stick"
    request = AddOutputs(exam, OutputChoice(film=film, stick=not film))
    shell.push_screen(Question(f"{words}{when}?", lambda: shell.ask(request)))
