"""Each screen as a picture. After a change, run `pytest tests/tui --snapshot-update` and look."""

import asyncio
import re

import pytest
from syrupy.extensions.single_file import SingleFileSnapshotExtension, WriteMode
from textual.widgets import Footer

from appliance.tui.look import CONSOLE, MODERN
from tests.support.screen import journey, screen
from tests.tui.scene import BOX, IDLE, ON_PURPOSE, ON_TRIAL, OPEN, TROUBLE, WAITING, Scene

# The state, the keys, and words that show that the screen is there.
SCREENS = {
    "worklist": (IDLE, (), "Pacemaker"),
    "exam": (OPEN, (), "Image 1"),
    "stuck": (TROUBLE, (), "1 of 3"),
    "unscheduled": (IDLE, ("u", "enter"), "needs the patient's ID"),
    "search": (IDLE, ("s",), "Search the RIS"),
    "abandon": (OPEN, ("C",), "Abandon exam 7?"),
    "film": (OPEN, ("f",), "on film when it ends?"),
    "picture": (OPEN, ("p",), "Back"),
    "help": (IDLE, ("question_mark",), "Searches the RIS"),
    "files": (IDLE, ("r",), "knee.dcm"),
    "replay": (IDLE, ("r", "enter"), "README.TXT"),
    "queue": (TROUBLE, ("2",), "40%"),
    "history": (IDLE, ("3",), "Study 2.25.7"),
    "record": (IDLE, ("3", "enter"), "C-STORE-RSP"),
    "trace": (IDLE, ("4", "up", "up"), "PixelData"),
    "settings": (IDLE, ("5", "e"), "12 ms"),
    "peer": (IDLE, ("5", "enter", "up"), "Mark"),
    "check": (IDLE, ("0",), "Ask to have"),
    "evidence": (IDLE, ("0", "enter"), "C-STORE-RSP"),
    "faults": (ON_PURPOSE, ("5", "f"), "Link in kbit/s"),
    "network": (ON_TRIAL, ("6",), "Keep the change"),
    "address": (IDLE, ("6", "enter"), "Duplex"),
    "health": (TROUBLE, ("7",), "Voltage"),
    "ecg": (WAITING, ("8",), "a minute"),
    "order": (WAITING, ("8", "o"), "Which order"),
    "boot": (BOX, (), "SHA256:"),
    "box": (BOX, ("9",), "Fingerprint"),
    "clock": (BOX, ("9", "t"), "Time zone"),
    "bundle": (BOX, ("9", "b"), "leave out"),
}
# The forms that open with the cursor in a typed field, where `?` is text.
TYPING = ("unscheduled", "search", "clock")
CASES = [(name, look) for name in SCREENS for look in ("modern", "console")]
CASES += [("exam", "wide"), ("stuck", "wide")]


class Svg(SingleFileSnapshotExtension):
    file_extension = "svg"
    _write_mode = WriteMode.TEXT


@pytest.mark.parametrize(("name", "terminal"), CASES)
@journey
async def test_screen(snapshot, name, terminal):
    state, keys, words = SCREENS[name]
    look, size = (
        CONSOLE if terminal == "console" else MODERN,
        (128, 36) if terminal == "wide" else (80, 24),
    )
    async with screen(Scene(state), look, size) as user:
        for key in keys:
            await user.sees()
            await user.keys(key)
        await user.sees(words, "? Help" if name not in TYPING else "f1 Help")
        # The footer follows a change of keys a moment later.
        footer, redrawn = user.app.screen.query_one(Footer), asyncio.Event()
        footer.call_later(footer.recompose)
        footer.call_later(redrawn.set)
        await redrawn.wait()
        # A text that has grown is cut until the next layout.
        await user.sees("Help", without="m shows all")
        picture = user.app.export_screenshot(simplify=True)
    # Its IDs are a checksum, and its font is a download.
    picture = re.sub(r"terminal-\d+", "t", re.sub(r"(?s)@font-face \{.*?\}\s*", "", picture))
    assert picture == snapshot(extension_class=Svg)
