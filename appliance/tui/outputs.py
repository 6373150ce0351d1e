"""The keys that print or export an exam, shared by the pages that show exams."""

from appliance.control.requests import AddOutputs, OutputChoice
from appliance.tui._device import has_peer_for
from appliance.tui._keymap import key
from appliance.tui.dialogs import Question
from appliance.tui.shell import Shell

OUTPUT_KEYS = (
    key("f", "output(True)", "Film", "Prints the exam, if its device can print"),
    key("x", "output(False)", "Export", "Exports the exam to the stick, if its device can"),
)


def ask_for_output(shell: Shell, exam: int, patient: str, film: bool, when: str = "") -> None:
    """Asks the user to confirm, then prints the exam if `film` is true, or else exports it.

    It asks because film costs money and a stick leaves the building. `when` is added to the end of
    the question.
    """
    if film and not has_peer_for(shell.link.state.station, "print"):
        shell.say("No peer has the service print. Add the printer on page 5.", shell.look.warning)
        return
    about = f"exam {exam}, {shell.look.name(patient)},"
    words = f"Print {about} on film" if film else f"Export {about} to the stick"
    request = AddOutputs(exam, OutputChoice(film=film, stick=not film))
    shell.push_screen(Question(f"{words}{when}?", lambda: shell.ask(request)))
