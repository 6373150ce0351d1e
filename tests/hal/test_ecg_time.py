"""What depends on the clock, with the time given by hand."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hal.ecg.formats import CODECS
from hal.ecg.port_reader import PortReader
from hal.ecg.settings import PortSettings
from hal.ecg.timeline import Timeline

TICK = 0.05


class Rig:
    def __init__(self, name="text", **given):
        self.settings = PortSettings("port", name, zero=0, **given)
        self.timeline = Timeline(self.settings)
        self.reception = PortReader(self.settings, self.timeline, 0)
        self.now, self.number, self.chunks, self.commands = 0, 0, [], b""
        self.tick(b"\n")

    def tick(self, data=b""):
        self.now += TICK
        chunks, command = self.reception.take(data, self.now)
        self.chunks += chunks
        self.commands += command

    def frames(self, count):
        numbers = range(self.number, self.number + count)
        self.number += count
        return b"".join(CODECS[self.settings.format].encode(n, [n % 1000]) for n in numbers)

    def run(self, seconds, per_tick=0, data=b""):
        for _ in range(round(seconds / TICK)):
            self.tick(data + self.frames(per_tick))

    def counts(self):
        return np.concatenate([chunk.counts[:, 0] for chunk in self.chunks])

    def lost(self):
        return sum(chunk.lost_frames for chunk in self.chunks)

    def problem(self):
        return self.reception.problem(self.now)


@pytest.mark.parametrize("name", CODECS)
@pytest.mark.parametrize(("seconds", "lost"), [(0.5, 0), (5, 1000), (100, 60 * 200)])
def test_the_clock_bridges_a_silence_up_to_a_minute(name, seconds, lost):
    rig = Rig(name, rate=200)
    rig.run(1, 10)
    rig.run(seconds)
    rig.run(1, 10)
    assert rig.lost() == np.isnan(rig.counts()).sum() == lost
    assert len(rig.counts()) == 400 + lost


def test_a_stream_that_was_only_delayed_loses_nothing():
    rig = Rig("openeeg", rate=200)
    rig.run(1, 10)
    rig.run(3)
    rig.tick(rig.frames(605))
    assert_array_equal(rig.counts(), range(805))


def test_the_rate_of_text_is_measured_once_and_not_from_a_backlog():
    rig = Rig()
    rig.tick(rig.frames(300))
    rig.run(3, 9)
    assert not rig.chunks
    rig.run(0.5, 9)
    assert_array_equal(rig.counts(), range(rig.number))
    rig.run(5, 12)
    assert {chunk.signal.rate for chunk in rig.chunks} == {180}


def test_fast_lines_for_leads_off_bend_neither_the_rate_nor_time():
    rig = Rig()
    rig.run(3, data=b"!\r\n" * 16)
    assert "leads of port are off" in rig.problem()
    rig.run(4, 10)
    before = len(rig.counts())
    rig.run(10, data=b"!\r\n" * 16)
    assert (rig.chunks[-1].signal.rate, rig.chunks[-1].leads_off) == (200, True)
    assert len(rig.counts()) - before == pytest.approx(2000, abs=50)
    assert rig.problem() is None


@pytest.mark.parametrize(
    ("name", "given", "data", "words"),
    [
        ("text", {}, b"", "is silent"),
        ("text", {}, b"\xf8\x80\n", "not the text format at 9600 baud"),
        ("openeeg", {"baud": 19200}, b"512\r\n", "not the openeeg format at 19200 baud"),
        ("text", {"channels": (3,)}, b"1,2\n", "end at column 2, but column 3"),
        ("cyton", {}, b"Failure: Communications timeout$$$", "Switch the board on"),
    ],
)
def test_a_problem_is_told_while_it_lasts(name, given, data, words):
    rig = Rig(name, rate=200, **given)
    assert rig.problem() is None
    rig.run(3, data=data)
    assert words in rig.problem()
    assert name == "cyton" or not rig.commands
    rig.tick(b"".join(CODECS[name].encode(n, [1, 2, 3]) for n in range(4)))
    assert rig.problem() is None


def test_bursts_that_give_no_rate_ask_for_the_setting():
    rig = Rig()
    for _ in range(4):
        rig.run(2)
        rig.tick(rig.frames(400))
    assert "Set `rate`" in rig.problem()


def test_a_silent_cyton_is_reset_and_begun_once_it_answers():
    rig = Rig("cyton")
    rig.run(0.5)
    rig.tick(b"OpenBCI V3 $$")
    assert rig.commands == b"sv"
    rig.tick(b"$")
    rig.run(10, 12)
    assert rig.commands == b"svcb"


def test_a_cyton_that_never_answers_is_begun_again_and_again():
    rig = Rig("cyton")
    rig.run(1.5)
    assert rig.commands == b"svb"
    rig.run(4.5)
    assert rig.commands == b"svbsvb"


def test_a_running_cyton_is_left_alone():
    rig = Rig("cyton")
    rig.run(10, 12)
    assert (rig.commands, len(rig.counts())) == (b"", rig.number)
