"""The real program on a terminal."""

import re
from datetime import date

from appliance.lab.patients import make_order
from tests.support.bench import COMMAND
from tests.support.terminal import Terminal

PAGES = {"2": "Nothing is queued", "3": "completed", "4": "A-RELEASE", "5": "Site file"}
PAGES |= {"6": "Speed set to", "7": "Running for"}


def test_demo_on_the_linux_console_uses_only_what_the_console_has():
    with Terminal([*COMMAND, "demo"], "linux") as terminal:
        terminal.sees("Morita Sakura", "SOUMA SIYUU", "Lecka Zaneta")
        terminal.type("nea")
        terminal.sees("Image 1:", "▒")
        terminal.type("e")
        terminal.sees("+ MPPS end")
        for key, words in PAGES.items():
            terminal.type(key)
            terminal.sees(words)
        terminal.type("3")
        terminal.sees("Study 2.25")
        terminal.type("\r")
        terminal.sees("Record of exam 1")
        terminal.type("q")
        terminal.sees("Add to this exam")
        terminal.type("q")
        assert terminal.exit_status() == 0
    output = terminal.raw.decode()
    assert {char for char in output if char > "\xff"} <= set("─│┌┐└┘├┤█░▒")
    codes = {
        int(code) for codes in re.findall(r"\x1b\[([0-9;]+)m", output) for code in codes.split(";")
    }
    assert codes <= {0, 1, 7, 39, 49, *range(30, 38), *range(40, 48), *range(90, 98)}


def test_keys_that_arrive_in_one_piece_go_where_slow_ones_would(bench):
    with bench.daemon(), Terminal(bench.command("tui")) as terminal:
        terminal.sees("A1001")
        terminal.type("/example ann\r\x1b[Bucane\tEve^Ace\r")
        terminal.sees("Exam 1, unscheduled, in progress: Eve Ace")
        assert bench.status().exam.patient.id == "cane"


def test_it_exits_when_its_terminal_goes_without_a_signal(bench):
    with bench.daemon(), Terminal(bench.command("tui")) as terminal:
        terminal.sees("A1001")
        terminal.unplug()
        assert terminal.process.wait(60) == 0


def test_a_peers_escape_codes_do_not_reach_the_terminal(bench):
    title = "\x1b]0;taken\x07"
    bench.hospital.orders = [make_order("A01", date.today(), "CR", "CHEST", PatientName=title)]
    with bench.daemon(), Terminal(bench.command("tui"), size=(120, 60)) as terminal:
        terminal.sees("A01 ")
        terminal.type("n")
        terminal.sees("bytes that do not fit")
        terminal.type("4" + "\x1b[A" * 4)
        terminal.sees("further matches", "PatientName:")
    assert b"taken" in terminal.raw and title.encode() not in terminal.raw


def test_without_a_terminal_it_says_so(bench):
    result = bench.cli("tui")
    assert result.code == 2 and "ssh -t" in result.err
