"""The keys that work everywhere, the help, and the manual's list of keys."""

import re
from dataclasses import replace
from importlib import import_module
from pkgutil import walk_packages

import appliance.tui
from appliance.control.checks import RunChecks
from appliance.control.wipe import Wipe
from appliance.tui._help import keys_of
from appliance.tui._keymap import explained, help_rows
from appliance.tui._replay import FileChooser
from appliance.tui.app import StandinScreen
from appliance.tui.buttons import BUTTON_KEYS
from appliance.tui.checks import CheckScreen
from appliance.tui.connection import DaemonConnection
from appliance.tui.dialogs import Chooser, Question, Viewer
from appliance.tui.form import Form, Pick
from appliance.tui.rows import Rows
from appliance.tui.shell import Page
from tests.support.manual import DOCS
from tests.support.screen import journey, screen
from tests.tui.scene import BOX, IDLE, OPEN, Scene

NOTHING = ("worklist", "mpps", "commit", "print", "media", "replay")


def section(heading):
    return (DOCS / "appliance.md").read_text().split(f"\n### {heading}\n")[1].split("\n#")[0]


def in_manual(heading):
    rows = re.findall(r"^\| (.+?) \| (.+) \|$", section(heading), re.M)[1:]
    return [
        (keys.replace("`", "").replace("0 to 9", ", ".join("0123456789")), w) for keys, w in rows
    ]


def in_code(bindings):
    return [(", ".join(names), words) for names, words in help_rows(bindings)]


def pages(user):
    return [page for page in user.app.query(Page) if page.title]


@journey
async def test_the_manual_has_every_key_of_the_screen_and_no_other():
    sections = {
        "Everywhere": [*StandinScreen.BINDINGS, *Rows.BINDINGS],
        "The button keys": BUTTON_KEYS,
        "Forms": [*Form.BINDINGS, *Pick.BINDINGS],
        "Choosing files": FileChooser.BINDINGS,
        "Other dialogs": [*Question.BINDINGS, *Viewer.BINDINGS, *Chooser.BINDINGS],
    }
    async with screen(Scene(IDLE)) as user:
        for number, page in enumerate(pages(user)):
            heading, keys = f"Page {number}: {page.title}", keys_of(page)
            sections[heading] = [binding for binding in keys if binding not in BUTTON_KEYS]
            assert ("button keys" in section(heading)) == (BUTTON_KEYS[0] in keys)
    assert len(sections) == 15
    for heading, bindings in sections.items():
        assert in_manual(heading) == in_code(bindings), heading
    # No class has a key that is in none of the sections, or that has no help.
    documented = {binding.key for bindings in sections.values() for binding in explained(bindings)}
    modules = walk_packages(appliance.tui.__path__, "appliance.tui.")
    for module in (import_module(found.name) for found in modules):
        for value in vars(module).values():
            if isinstance(value, type) and value.__module__ == module.__name__:
                for binding in vars(value).get("BINDINGS", ()):
                    assert binding.key in documented and (binding.tooltip or binding.key.isdigit())


@journey
async def test_every_page_has_help_with_its_own_keys_and_the_common_ones():
    async with screen(Scene(BOX), size=(120, 50)) as user:
        for number, page in enumerate(pages(user)):
            user.app.action_page(page.title)
            await user.keys("question_mark")
            words = [binding.tooltip for binding in keys_of(page)]
            await user.sees(f"Keys of page {number}, {page.title}", "0 to 9", "Closes the", *words)
        await user.keys("question_mark")
        await user.sees("Fingerprint", without="Keys of page")


@journey
async def test_digits_change_pages_from_dialogs_but_not_while_typing():
    async with screen(Scene(IDLE)) as user:
        await user.keys("5", "c")
        await user.sees("1 failed")
        for keys in (("enter",), ("5", "s"), ("question_mark",)):
            await user.keys(*keys)
            assert len(user.app.screen_stack) == 2
            await user.keys("7")
            await user.sees("Voltage")
            assert len(user.app.screen_stack) == 1
        await user.keys("1", "s", "2", "question_mark")
        await user.sees("Search the RIS", "2?")
        await user.keys("f1")
        await user.sees("Keys of this dialog", "Moves between the fields")
        await user.keys("5", "s", "right", "2")
        await user.sees("The form has changes.", "(●) generic")


@journey
async def test_one_backspace_erases_one_character():
    async with screen(Scene(BOX)) as user:
        for keys, left in (
            (("5", "s", "down"), "STANDI"),
            (("9", "t"), "2026-12-21 09:0"),
            (("1", "slash", "a", "n", "enter", "slash"), "a"),
        ):
            await user.keys(*keys, "backspace")
            assert user.app.focused.value == left
            await user.keys("escape")


@journey
async def test_a_device_is_offered_only_what_it_has():
    station = replace(IDLE.station, device_lacks=NOTHING)
    link = Scene(replace(OPEN, station=station, exam=replace(OPEN.exam, device_lacks=NOTHING)))
    async with screen(link) as user:
        await user.sees("p Picture")
        await user.keys("f", "x", "r")
        assert len(user.app.screen_stack) == 1
        assert not re.search("Film|Export|Replay", user.text)
        # An open exam keeps the device that it started with.
        link.state = replace(link.state, exam=replace(OPEN.exam, device_lacks=("media",)))
        link.on_state()
        await user.sees("f Film", "r Replay", without="Export")
        link.state = replace(IDLE, station=station, orders=())
        link.on_state()
        await user.sees("This device has no worklist", "u Unscheduled", without="Search")
        await user.keys("0")
        await user.sees("r Run", without="No film")
        await user.keys("5", "f")
        await user.sees("duplicate-uid", without="mpps-never-closed")


@journey
async def test_the_check_can_still_be_shown_as_a_dialog():
    async with screen(Scene(IDLE)) as user:
        await user.app.push_screen(CheckScreen())
        await user.sees("1 failed", "Ask to have")
        await user.keys("escape")
        await user.sees("Pacemaker")


@journey
async def test_page_0_shows_the_check_of_a_command_until_a_wipe(bench):
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.keys("0")
            await user.sees("No site check has run")
            bench.ask(RunChecks(only=("reach",)))
            await user.sees("2 passed", "Evidence")
            await user.keys("enter")
            await user.sees("A-ASSOCIATE-RQ")
            bench.ask(Wipe())
            await user.sees("No site check has run", without="pass")
