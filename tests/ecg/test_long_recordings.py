"""Recordings of many hours, of which only the part that is needed is decoded."""

import tracemalloc

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal

from appliance.config.ecg import EcgSettings
from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import read_mfer
from appliance.ecg.playing import signal_to_play
from appliance.gateway.classification import classify
from appliance.kinds import ecg_waveform
from tests.support.bench import UNSCHEDULED, run_command
from tests.support.commands import standin
from tests.support.ecg import as_gateway
from tests.support.programs import validation_errors

DAY = 24 * 3600 * 125
NULL = -0x8000


def mfer(*frames, rate=125, block=1, order="<"):
    """Each frame has a column for lead I, and perhaps for lead II. 5 µV a count."""
    leads, endian = frames[0].shape[1], "little" if order == "<" else "big"
    head = f"0101{order == '<':02X} 0B040000{rate.to_bytes(2, endian).hex()} 0C0300FA05"
    head += f"0401{block:02X} 0501{leads:02X} 1202{NULL.to_bytes(2, endian, signed=True).hex()}"
    data = bytes.fromhex(head + "".join(f"3F0{n}0309010{n + 1}" for n in range(leads)))
    for frame in frames:
        samples = frame.reshape(-1, block, leads).transpose(0, 2, 1).astype(f"{order}i2").tobytes()
        data += b"\x1e\x84" + len(samples).to_bytes(4, "big") + samples
    return data


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    counts = np.resize(np.arange(125, dtype=np.int16), (DAY, 1))
    counts[-250:] = NULL
    (path := tmp_path_factory.mktemp("ecg") / "day.mwf").write_bytes(mfer(counts))
    return path


@pytest.mark.parametrize(("block", "order"), [(1, "<"), (7, ">"), (70, "<")])
def test_any_part_of_a_stored_or_derived_lead(block, order):
    counts = np.random.default_rng(1).integers(-999, 999, (420, 2))
    counts[200:215, 0] = NULL
    data = mfer(counts[:140], counts[140:210], counts[210:], block=block, order=order)
    recording = with_derived(read_mfer(data, "x", seconds=0.2))
    first, second = np.where(counts == NULL, np.nan, counts).T
    for name, expected in (("I", first), ("II", second), ("III", second - first)):
        lead = recording.lead(name)
        assert (len(lead.counts), lead.length, lead.seconds) == (25, 420, 3.36)
        for start in range(0, 440, 23):
            for length in (0, 1, 5, 70, 500):
                assert_array_equal(lead.part(start, start + length), expected[start:][:length])


def test_the_gateway_and_the_player_hold_little_more_than_the_file(day):
    tracemalloc.start()
    try:
        assert "1 lead, 86400 s" in classify(day, day.stat().st_size).about
        played = sum(map(len, signal_to_play(EcgSettings(), day, 86_401, None)[1]))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert played == DAY + 125 and peak < 40e6


@pytest.mark.parametrize("device", ["ecg-gateway", "generic"])
def test_an_exam_of_a_whole_day_under_a_memory_limit(bench, day, device):
    as_gateway(bench, device)
    exam = bench.command("exam", *UNSCHEDULED, "--from", day, "--wait", 0)
    limit = ["prlimit", f"--data={300 << 20}"]
    result = run_command([*limit, *exam], env={"OPENBLAS_NUM_THREADS": "1"})
    assert "86400 s" in result.out and "lacks 2.00 s of lead I" in result.err
    image = pydicom.dcmread(*bench.spooled())
    if device == "generic":
        stored = np.frombuffer(image.WaveformSequence[0].WaveformData, "<i2")
        assert len(stored) == 2 * DAY and list(stored[-750:-745]) == [0, 1, 2, 3, 4]
        assert set(stored[-500:]) == {NULL}
    else:
        assert day.read_bytes() in image[0x00511001].value


@pytest.mark.parametrize("rate", [125, 2000])
def test_a_waveform_that_is_written_in_parts_is_the_same(bench, tmp_path, monkeypatch, rate):
    counts = np.random.default_rng(1).integers(-999, 999, (70_001, 2))
    counts[66_000, 1] = NULL
    (tmp_path / "a.mwf").write_bytes(data := mfer(counts, rate=rate))
    as_gateway(bench, "generic")
    monkeypatch.setattr(ecg_waveform, "_IN_MEMORY", 0)
    assert standin(bench, "exam", *UNSCHEDULED, "--from", tmp_path / "a.mwf").code == 0
    [group] = bench.stored()[0].WaveformSequence
    whole = ecg_waveform.at_allowed_rates(with_derived(read_mfer(data, "x")))
    assert group.WaveformData == ecg_waveform.waveform_sequence(whole)[0]["WaveformData"]
    assert validation_errors(*bench.stored_files()) == []


def test_a_small_file_that_would_make_a_huge_waveform_is_refused(bench, tmp_path):
    (tmp_path / "a.mwf").write_bytes(mfer(np.zeros((600_000, 1)), rate=1))
    as_gateway(bench, "generic")
    result = standin(bench, "exam", *UNSCHEDULED, "--from", tmp_path / "a.mwf")
    assert "a waveform of 240.0 MB" in result.err and "The limit is 100.0 MB" in result.err
