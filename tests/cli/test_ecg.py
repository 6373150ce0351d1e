"""`standin ecg`, with and without a daemon."""

import signal
import subprocess
import tomllib
from contextlib import nullcontext

import numpy as np
import pytest

from appliance.control.ecg_words import trace_lines
from appliance.errors import InputError
from hal.ecg.heart import Heart
from tests.support.bench import UNSCHEDULED
from tests.support.ecg import as_gateway, mfer, playing
from tests.support.programs import eventually


@pytest.mark.parametrize("with_daemon", [False, True])
def test_the_built_in_heart(bench, with_daemon):
    bench.site["ecg"] = {"heart_rate": 90}
    with bench.daemon() if with_daemon else nullcontext():
        reading = bench.cli("ecg", "--seconds", 60, "--json").json()
    assert reading["heart_rate"] == pytest.approx(90, abs=2) and reading["lost_frames"] == 0
    assert len(reading["beats"]) == pytest.approx(90, abs=2) and len(reading["leads"]) == 12


def test_lost_frames_are_counted_and_time_stays_true(bench):
    heart = Heart(60, seed=1, rate=250)
    counts = heart.take(11 * 250)
    peaks = [second + np.argmax(counts[250 * second :][:250, 1]) / 250 for second in range(10)]
    lost = round(250 * peaks[4]) + 100
    counts[lost : lost + 30] = np.nan
    with playing(bench, "openeeg", heart.signal, [counts], paced=False) as start:
        start()
        reading = bench.cli("ecg", "--seconds", 10, "--json").json()
    assert reading["lost_frames"] == 30 and reading["heart_rate"] == pytest.approx(60, abs=2)
    assert reading["beats"] == pytest.approx(peaks, abs=0.03)


@pytest.mark.parametrize("source", ["heart", "file"])
def test_play_tells_the_settings_that_read_it(bench, tmp_path, source):
    (tmp_path / "a.mwf").write_bytes(mfer(seconds=5, rate=250))
    played = [tmp_path / "a.mwf"] if source == "file" else ["--heart-rate", 150]
    command = bench.command("ecg", "play", "--format", "cyton", *played)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as player:
        table = "".join(iter(player.stdout.readline, "\n"))
        bench.site["ecg"] = tomllib.loads(table)["ecg"]
        reading = bench.cli("ecg", "--seconds", 3, "--json").json()
        player.send_signal(signal.SIGTERM)
    assert player.returncode == 0 and "II" in reading["leads"]
    assert reading["heart_rate"] == pytest.approx(72 if source == "file" else 150, rel=0.15)


def test_a_missing_port_is_a_fault_and_never_the_built_in_heart(bench, tmp_path):
    as_gateway(bench)
    bench.site["ecg"] = {"port": str(tmp_path / "ttyGONE")}
    with bench.daemon():
        assert "ttyGONE" in eventually(lambda: bench.status().faults)[0]
        result = bench.cli("exam", *UNSCHEDULED)
    assert (result.code, bench.arrivals()) == (1, []) and "ttyGONE" in result.err


def test_an_ecg_is_not_made_from_a_picture_nor_an_x_ray_from_an_ecg(bench, real_files, tmp_path):
    (tmp_path / "a.mwf").write_bytes(mfer())
    assert bench.cli("exam", *UNSCHEDULED, "--from", tmp_path / "a.mwf").code == 2
    as_gateway(bench)
    assert bench.cli("exam", *UNSCHEDULED, "--from", real_files / "SC_rgb.dcm").code == 2
    assert bench.cli("history", "--json").json() == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"format": "cyton"}, "ecg.port is missing"),
        ({"port": "x", "format": "openeeg", "channels": 7}, "ecg.channels"),
        ({"rhythm": "fibrilation"}, "Did you mean 'fibrillation'"),
        ({"port": "x", "rate": 0}, "ecg.rate cannot be 0"),
    ],
)
def test_a_mistake_in_the_settings(bench, table, words):
    bench.site["ecg"] = table
    with pytest.raises(InputError, match=words):
        bench.setup()


def test_a_trace_is_unbroken_but_for_its_gaps():
    outline = [(0, 0), (0, 0), (1000, 1000), (0, 0), None, (0, 0)]
    assert trace_lines(outline, 3, braille=False) == ["  ██  ", "  ██  ", "████ █"]
    assert trace_lines(outline, 1, braille=True) == ["⣀⣿⢀"]
