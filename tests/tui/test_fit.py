"""At 80x24, no text is doubled, and none is lost."""

from dataclasses import replace

import pytest

from appliance.tui.look import CONSOLE
from tests.support.screen import journey, screen
from tests.tui import crowded, scene
from tests.tui.crowded import Crowded

TABS = ("Check", "Exam", "Queue", "History", "Trace", "Settings", "Network", "Health", "ECG", "Box")


@journey
async def test_the_frame_is_whole_on_every_page():
    async with screen(Crowded(crowded.TROUBLE), CONSOLE) as user:
        for number in range(10):
            user.app.action_page_number(number)
            await user.sees("? Help", "RADIOLOGY_ROOM12:11113 192.168.100.200/24", "(12345)")
            rows = user.text.splitlines()
            assert all(f"{digit}{title}" in rows[1] for digit, title in enumerate(TABS))
            assert rows[-1].rstrip().endswith("? Help")


@pytest.mark.parametrize(
    ("state", "keys"),
    [(crowded.TROUBLE, ()), (crowded.IDLE, ("enter",)), (crowded.IDLE, ("0",))],
    ids=["alarm", "notice", "check"],
)
@journey
async def test_a_message_that_is_too_long_says_so_and_m_shows_it_all(state, keys):
    async with screen(Crowded(state)) as user:
        await user.keys(*keys)
        await user.sees("(m shows all)")
        await user.keys("m", "end")
        await user.sees("In full", "END.")


@journey
async def test_forms_questions_and_cards_show_all_their_text():
    async with screen(Crowded(crowded.IDLE)) as user:
        await user.keys("5", "e")
        await user.sees("✓ 12 ms !", "It refused the worklist.")
        await user.keys("1")
        await user.sees("Gadolinium", f"{crowded.ACCESSION} (RP3)", f"Start {crowded.ACCESSION}")
        await user.keys("6", "enter", "enter")
        await user.sees("ARCHIVE_PRIMARY1 at", "END.")
        await user.keys("escape", "9", "k")
        await user.sees("Let 30 keys log in", "y: yes")
        await user.keys("end")
        await user.sees("key-29@laptop", "bad.pub", "y: yes")


@journey
async def test_nothing_is_said_twice():
    link = scene.Scene(scene.OPEN)
    async with screen(link) as user:
        link.on_entry(replace(scene.TRACE[1], text="Acquired image 2.", number=8), True)
        await user.sees("Acquired image 2.")
        assert user.text.count("Acquired image 2.") == 1
        link.state = replace(scene.TROUBLE, network=scene.ON_TRIAL.network)
        await user.keys("6")
        await user.sees("Press k")
        assert user.text.count("reverts in 42 s") == 1
        link.state = scene.TROUBLE
        for key in "71":
            await user.keys(key)
            link.on_entry(replace(scene.TRACE[1], text=scene.FULL, number=9), True)
            await user.sees("refused image 2")
            assert user.text.count("refused image 2") == 1
        await user.keys("5", "d")
        await user.sees("Delete the peer")
        assert user.text.lower().count("yes") == 1
