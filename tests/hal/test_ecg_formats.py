import struct
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hal.ecg.formats import CODECS
from hal.ecg.port_reader import PortReader
from hal.ecg.settings import PortSettings
from hal.ecg.timeline import Timeline

NAN = np.nan
TEXT = bytes.fromhex("35 31 32 0D 0A 21 0D 0A 36 31 32 0D 0A")
OPENEEG = bytes.fromhex("A5 5A 02 07 02 64 02 00 02 00 02 00 02 00 01 FF 01")
CYTON = bytes.fromhex("A0 05 00 AE C3 FF 51 3D" + " 00" * 24 + " C0")
PROTOCENTRAL = bytes.fromhex("0A FA 09 00 02 D7 FF 10 00 00 00 48 00 00 00 0B")
every_format = pytest.mark.parametrize("name", CODECS)


def chunks_of(name, *pieces, **given):
    settings = PortSettings("port", name, **{"rate": 200 if name == "text" else None, **given})
    reception = PortReader(settings, Timeline(settings), 0)
    return [chunk for piece in pieces for chunk in reception.take(piece, 0)[0]]


def first_lead(name, *pieces, **given):
    return [count for c in chunks_of(name, *pieces, **given) for count in c.counts[:, 0]]


def frames(name, counts, numbers=None):
    numbered = zip(numbers or range(len(counts)), counts, strict=True)
    return [CODECS[name].encode(number, [count]) for number, count in numbered]


def protocentral(kind, payload, end=b"\x00\x0b"):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + end


def microvolts(chunk):
    return chunk.counts * chunk.signal.microvolts_per_count


def test_text_vector():
    [chunk] = chunks_of("text", b"12\r\n" + TEXT)
    assert_allclose(microvolts(chunk), [[0], [NAN], [293]])
    assert (chunk.signal.leads, chunk.signal.nominal, chunk.lost_frames) == (("ECG",), True, 0)


def test_openeeg_vector():
    [chunk] = chunks_of("openeeg", OPENEEG * 2, channels=(1, 2, 3, 4, 5, 6))
    assert_array_equal(chunk.counts[0], [100, 0, 0, 0, 0, -1])
    assert microvolts(chunk)[0, 0] == pytest.approx(171)
    assert chunk.signal.rate == 250
    assert CODECS["openeeg"].encode(7, [612, 512, 512, 512, 512, 511]) == OPENEEG


def test_cyton_vector():
    [chunk] = chunks_of("cyton", CYTON * 3, leads=("I", "II", "III"))
    assert_array_equal(chunk.counts[0], [44739, -44739, 0])
    assert_allclose(microvolts(chunk)[0], [1000, -1000, 0], atol=0.01)
    assert (chunk.signal.rate, chunk.signal.nominal) == (250, False)
    assert CODECS["cyton"].encode(5, [44739, -44739]) == CYTON


def test_protocentral_vector():
    [chunk] = chunks_of("protocentral", PROTOCENTRAL * 2)
    assert_array_equal(chunk.counts, [[-41], [-41]])
    assert microvolts(chunk)[0, 0] == pytest.approx(-1009, abs=0.5)


@pytest.mark.parametrize(
    ("frame", "counts", "rate"),
    [
        (protocentral(2, struct.pack("<h6x", -7), end=b"\x0b"), [-7], 125),
        (protocentral(2, struct.pack("<h17xB", -7, 0b10)), [-7], 125),
        (protocentral(2, struct.pack("<h17xB", 0, 0b01)), [NAN], 125),
        (protocentral(2, struct.pack("<i18x", -70000)), [-70000], 128),
        (protocentral(3, struct.pack("<8i18x", *range(8))), list(range(8)), 128),
    ],
)
def test_protocentral_layouts_among_other_frames_and_messages(frame, counts, rate):
    end = frame[5 + frame[2] :]
    others = protocentral(4, bytes(19), end) + b"A message as long as a frame or two\r\n"
    [chunk] = chunks_of("protocentral", frame + others + frame * 2)
    assert_array_equal(chunk.counts[:, 0], counts * 3)
    assert (chunk.signal.rate, chunk.leads_off) == (rate, counts == [NAN])


def test_text_columns_in_any_style():
    [chunk] = chunks_of("text", b"\nI II\n1,2\n-3.5\t+4\r\n\n 5  6e1 \n7, .5,\n", zero=0)
    assert_array_equal(chunk.counts, [[1, 2], [-3.5, 4], [5, 60], [7, 0.5]])
    assert chunk.signal.leads == ("CH1", "CH2")


def test_text_gives_at_most_sixteen_columns():
    assert chunks_of("text", b"\n" + b"1 " * 20 + b"\n")[0].counts.shape == (1, 16)


def test_channels_zero_and_polarity_are_applied():
    [chunk] = chunks_of("text", b"\n1,2,30\n", channels=(3, 1), zero=10, invert=True, scale=4)
    assert_array_equal(microvolts(chunk), [[-80, 36]])
    assert (chunk.signal.leads, chunk.signal.nominal) == (("CH3", "CH1"), False)


@pytest.mark.parametrize("line", [b"3,\xff", b"3", b"3,4,5", b"3,,4", b"inf,1", b"3," + b"0" * 600])
def test_a_garbled_line_is_one_lost_sample(line):
    [chunk] = chunks_of("text", b"\n1,2\n" + line + b"\n5,6\n", zero=0, channels=(1, 2))
    assert_array_equal(chunk.counts, [[1, 2], [NAN, NAN], [5, 6]])
    assert chunk.lost_frames == 1


def test_text_follows_a_lasting_change_of_columns():
    chunks = chunks_of("text", b"\n1\n" + b"2;3\n" * 3)
    assert [chunk.counts.shape for chunk in chunks] == [(1, 1), (3, 2)]


@pytest.mark.parametrize("name", ["openeeg", "cyton"])
@pytest.mark.parametrize(
    ("counters", "expected"),
    [
        ([252, 253, 254, 1, 2], [1, 2, 3, NAN, NAN, 4, 5]),
        ([0, 1, 99, 3, 4], [1, 2, 3, 4, 5]),
        ([0, 1, 1, 2, 3], [1, 2, 3, 4, 5]),
        ([0, 1, 1, 3, 4], [1, 2, 3, 4, 5]),
    ],
)
def test_the_counter_tells_loss_from_garbling(name, counters, expected):
    stream = b"".join(frames(name, [1, 2, 3, 4, 5], counters))
    assert_array_equal(first_lead(name, stream, zero=0), expected)


@pytest.mark.parametrize("name", ["openeeg", "cyton", "protocentral"])
def test_a_frame_that_lacks_any_one_byte_costs_only_itself(name):
    sent = frames(name, range(9))
    for at in range(len(sent[4])):
        damaged = [sent[0][3:], *sent[1:4], sent[4][:at] + sent[4][at + 1 :], *sent[5:]]
        got = first_lead(name, b"".join(damaged), zero=0)
        assert_array_equal(got, [1, 2, 3, NAN, 5, 6, 7, 8])


def streams(name):
    good = st.lists(st.integers(0, 1023), max_size=8).map(lambda c: b"".join(frames(name, c)))
    broken = st.tuples(good, st.integers(0, 40)).map(lambda pair: pair[0][: pair[1]])
    odd = st.sampled_from([b"\n", b"!\n", b"1,2\n", b"7" * 511, b"\x0a\xfa\x20\x01\x02"])
    return st.lists(good | broken | odd | st.binary(max_size=60), max_size=12).map(b"".join)


@every_format
@given(data=st.data())
def test_any_bytes_cut_anywhere_give_the_same_samples(name, data):
    stream = data.draw(streams(name))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    whole = first_lead(name, stream)
    pieces = [stream[start:end] for start, end in pairwise([0, *cuts, len(stream)])]
    assert_array_equal(first_lead(name, *pieces), whole)
    assert not np.isinf(whole).any()
    decoder = CODECS[name].decoder()
    singly = [reading for byte in stream for reading in decoder.feed(bytes([byte]))]
    assert singly == CODECS[name].decoder().feed(stream)


@every_format
@given(noise=st.binary(max_size=400))
def test_the_step_is_found_after_any_noise(name, noise):
    stream = b"".join(frames(name, range(5))) + noise + b"".join(frames(name, range(40)))
    assert first_lead(name, stream, zero=0)[-20:] == list(range(20, 40))


@every_format
def test_endless_noise_takes_no_memory(name):
    decoder = CODECS[name].decoder()
    tracemalloc.start()
    for _ in range(200):
        decoder.feed(b"\xa5\xa0" + b"7" * 5000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200_000
