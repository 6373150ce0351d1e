import errno
import os
import select
import socket
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from queue import Queue

import numpy as np
import pytest
import serial
from numpy.testing import assert_allclose, assert_array_equal

from hal.ecg.base import TWELVE_LEADS, Signal
from hal.ecg.formats import CODECS
from hal.ecg.player import Player
from hal.ecg.port import SerialEcg
from hal.ecg.settings import PortSettings
from hal.errors import HardwareError
from tests.support.programs import eventually

SIGNAL = Signal(TWELVE_LEADS, 500, 2.5)
ONE_LEAD = Signal(("II",), 250, 1.71)


class Listener:
    def __init__(self, settings):
        self.ecg, self.chunks, self._coming = SerialEcg(settings), [], Queue()
        self.ecg.start(self._coming.put)

    def rows(self, count):
        while sum(len(chunk.counts) for chunk in self.chunks) < count:
            self.chunks.append(self._coming.get(timeout=20))
        return np.concatenate([chunk.counts for chunk in self.chunks])

    def hears(self, words):
        eventually(lambda: words in (self.ecg.problem() or ""), words, 20)


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


@pytest.fixture
def listen(stack):
    def start(settings):
        listener = Listener(settings)
        stack.callback(listener.ecg.stop)
        return listener

    return start


@pytest.fixture
def server():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(20)
        yield bound


def url_of(server):
    return f"socket://127.0.0.1:{server.getsockname()[1]}"


def ramp(rows, leads=1):
    return (np.arange(rows * leads) % 601 - 300.0).reshape(rows, leads)


def read_until(descriptor, ending):
    data = b""
    while not data.endswith(ending):
        assert select.select([descriptor], [], [], 20)[0], data
        data += os.read(descriptor, 1)
    return data


@pytest.mark.parametrize(
    ("name", "columns", "lost"),
    [
        ("text", range(12), 0),
        ("openeeg", range(6), 200),
        ("cyton", range(8), 200),
        ("protocentral", [1], 0),
    ],
)
def test_a_signal_comes_back_through_a_pty_faster_than_real_time(listen, name, columns, lost):
    sent = ramp(2000, 12)
    sent[700:900] = np.nan
    with Player(PortSettings("", name, invert=True)) as player:
        listener = listen(player.reader_settings(SIGNAL))
        player.play(SIGNAL, np.array_split(sent, 7), paced=False)
    got, signal = listener.rows(2000), listener.chunks[0].signal
    scale = signal.microvolts_per_count
    assert_allclose(got * scale, sent[:, columns] * 2.5, atol=scale * 0.501)
    assert (signal.leads, signal.rate) == (tuple(TWELVE_LEADS[c] for c in columns), 500)
    assert sum(chunk.lost_frames for chunk in listener.chunks) == lost


@pytest.mark.parametrize("name", CODECS)
def test_what_came_before_the_port_was_opened_is_read(listen, name):
    with Player(PortSettings("", name, scale=1.71)) as player:
        player.play(ONE_LEAD, [ramp(50)], paced=False)
        assert_array_equal(listen(player.reader_settings(ONE_LEAD)).rows(50), ramp(50))


def test_the_player_clips_and_leads_off_is_reported(listen):
    with Player(PortSettings("", "protocentral")) as player:
        listener = listen(player.reader_settings(ONE_LEAD))
        player.play(ONE_LEAD, [np.array([[1e9], [-np.inf], [np.nan]])])
    assert_array_equal(listener.rows(3), [[32767], [-32768], [np.nan]])
    assert listener.chunks[-1].leads_off


def test_a_socket_is_read_to_its_last_byte_and_never_written_to(listen, server):
    listener = listen(PortSettings(url_of(server), rate=100, zero=0))
    listener.hears("cannot be reached")
    server.listen()
    with server.accept()[0] as peer:
        peer.sendall(b"\n1\n2\n3\n")
        peer.shutdown(socket.SHUT_WR)
        assert peer.recv(10) == b""
    assert_array_equal(listener.rows(3), [[1], [2], [3]])


def test_the_player_writes_to_a_port(server):
    server.listen()
    with Player(PortSettings(url_of(server))) as player, server.accept()[0] as peer:
        player.play(ONE_LEAD, [np.array([[1.5], [np.nan], [-2]])], paced=False)
        assert read_until(peer.fileno(), b"-2\r\n") == b"\r\n1.5\r\n!\r\n-2\r\n"


def test_time_stays_true_across_unplugging(listen, tmp_path):
    plug = tmp_path / "ecg"
    listener = listen(PortSettings(str(plug), "openeeg"))
    listener.hears("There is no port")
    arrived = []
    for _ in range(2):
        with Player(PortSettings("", "openeeg")) as player:
            player.play(ONE_LEAD, [ramp(20)], paced=False)
            plug.symlink_to(player.path)
            before = sum(len(chunk.counts) for chunk in listener.chunks)
            got = listener.rows(before + 20)
            arrived.append(time.monotonic())
            assert listener.ecg.problem() is None
            plug.unlink()
        listener.hears("unplugged")
    assert_array_equal(got[~np.isnan(got[:, 0])], np.tile(ramp(20), (2, 1)))
    assert np.isnan(got).any()
    assert (len(got) - 20) / 250 == pytest.approx(arrived[1] - arrived[0], abs=0.25)


def test_a_cyton_is_started_and_stopped(listen, server):
    server.listen()
    listener = listen(PortSettings(url_of(server), "cyton"))
    with server.accept()[0] as board:
        assert read_until(board.fileno(), b"v") == b"sv"
        board.sendall(b"OpenBCI V3$$$")
        assert read_until(board.fileno(), b"cb") == b"cb"
        listener.ecg.stop()
        assert read_until(board.fileno(), b"s") == b"s"


def test_the_player_answers_as_a_cyton_and_loses_nothing_meanwhile(stack):
    player = stack.enter_context(Player(PortSettings("", "cyton", scale=1.71)))
    host = stack.enter_context(serial.Serial(player.path))
    host.write(b"sv")
    playing = threading.Thread(target=player.play, args=(ONE_LEAD, [ramp(5)]))
    playing.start()
    assert read_until(host.fileno(), b"$$$").startswith(b"OpenBCI")
    assert not host.in_waiting
    host.write(b"b")
    assert read_until(host.fileno(), b"\xc0") == CODECS["cyton"].encode(0, [-300])
    playing.join()


def test_a_paced_player_keeps_its_pace_when_nobody_reads():
    fast = replace(SIGNAL, rate=10_000)
    with Player(PortSettings("")) as player:
        began = time.monotonic()
        player.play(fast, [ramp(5000, 12)])
        assert 0.49 < time.monotonic() - began < 5


@pytest.mark.parametrize("paced", [True, False])
def test_an_endless_play_can_be_stopped(paced):
    stop = threading.Event()
    with Player(PortSettings("")) as player:
        blocks = repeat(ramp(500, 12))
        how = {"paced": paced, "stop": stop}
        playing = threading.Thread(target=player.play, args=(SIGNAL, blocks), kwargs=how)
        with serial.Serial(player.path) as host:
            playing.start()
            eventually(lambda: host.in_waiting)
        stop.set()
        playing.join(5)
        assert not playing.is_alive()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (PortSettings("nonsense://port"), "not a URL that works"),
        (PortSettings("socket://127.0.0.1"), "a host and a port number"),
        (PortSettings(os.devnull), "does not work as a serial port"),
        (PortSettings("port", "cyton", channels=(9,)), "The setting channels has 9"),
    ],
)
def test_reader_and_player_say_why_a_port_will_not_open(listen, settings, words):
    listen(settings).hears(words)
    with pytest.raises(HardwareError, match=words):
        Player(settings)


def test_no_permission_names_the_group(listen, monkeypatch):
    def refuse(_):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    listen(PortSettings("port")).hears("dialout")


def test_a_port_in_use_is_taken_once_it_is_free(listen):
    with Player(PortSettings("")) as player:
        with serial.Serial(player.path, exclusive=True):
            listener = listen(player.reader_settings(ONE_LEAD))
            listener.hears("in use")
        player.play(ONE_LEAD, [ramp(5)], paced=False)
        assert_array_equal(listener.rows(5), ramp(5))
        listener.ecg.stop()
        serial.Serial(player.path, exclusive=True).close()


def test_a_reader_that_comes_late_gets_no_stale_samples(monkeypatch):
    monkeypatch.setattr("hal.ecg.player_output._STALE", 0)
    ramp = np.arange(50.0)[:, None]
    with Player(PortSettings("")) as player:
        player.play(Signal(("II",), 100, 1), [ramp])
        with Path(player.path).open("rb", buffering=0) as port:
            os.set_blocking(port.fileno(), False)
            assert min(map(float, port.read(4096).split())) > 40
