from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import looks_like_mfer, read_mfer, without_padding
from appliance.ecg.mfer.writer import Layout, SampleType, write_mfer
from appliance.ecg.recording import Lead, Recording
from tests.support.recordings import recording_file


def lead(name, counts, rate=500.0, scale=1.25):
    return Lead(name, np.array(counts, float), rate, scale)


def test_the_default_is_the_form_that_most_readers_accept():
    file = write_mfer(
        with_derived(Recording((lead("I", [1, 2]), lead("II", [3, -1])), device="A^B"))
    )
    assert looks_like_mfer(file)
    assert file[34:] == bytes.fromhex(
        "1703415E42 010101 080101 0A0100 0B0401FD0200 0C0400F87D00"
        "040402000000 050402000000 060401000000"
        "3F000C 090101 0A0100 0C0400F87D00 3F010C 090102 0A0100 0C0400F87D00"
        "1E8400000008 0100 0200 0300 FFFF"
    )


@pytest.mark.parametrize(
    ("layout", "order"),
    [(Layout.INTERLEAVED, [1, 5, 2, 6, 3, 7, 4, 8]), (Layout.CHUNKED, [1, 2, 5, 6, 3, 4, 7, 8])],
)
def test_layouts(layout, order):
    recording = Recording((lead("I", [1, 2, 3, 4]), lead("II", [5, 6, 7, 8])))
    assert list(write_mfer(recording, layout=layout, sample_type=SampleType.INT8)[-8:]) == order


@pytest.mark.parametrize(
    ("counts", "code"),
    [
        *[([1], 0), ([-32768, 32767, nan], 0), ([40000], 1), ([-40000], 2), ([3e9], 6)],
        *[([0.5], 7), ([0.1], 8), ([*range(-32768, 32768), nan], 2)],
    ],
)
def test_the_narrowest_type_is_chosen(counts, code):
    file = write_mfer(Recording((lead("I", counts),)))
    assert file[40:43] == bytes([0x0A, 1, code])
    assert_array_equal(read_mfer(file, "x").leads[0].counts, counts)


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("sample_type", sorted(set(SampleType) - {SampleType.STATUS}))
def test_every_type_in_both_orders(sample_type, little_endian):
    recording = Recording((lead("I", [0, nan, 127]),))
    file = write_mfer(recording, sample_type=sample_type, little_endian=little_endian)
    assert_array_equal(read_mfer(file, "x").leads[0].counts, [0, nan, 127])


def test_counts_are_never_rounded_to_fit():
    with pytest.raises(ValueError, match="INT8"):
        write_mfer(Recording((lead("I", [128]),)), sample_type=SampleType.INT8)


def test_more_than_128_leads():
    leads = tuple(lead(f"E{number}", [number]) for number in range(200))
    assert read_mfer(write_mfer(Recording(leads)), "x").lead("E199").counts.tolist() == [199]


@pytest.mark.parametrize("rate", [191.7, 360.0, 500.0, 1 / 0.003, 128.0])
def test_usual_rates_come_back_exactly(rate):
    file = write_mfer(Recording((lead("I", [1], rate),)))
    assert read_mfer(file, "x").leads[0].rate == pytest.approx(rate, rel=1e-15)


def test_a_real_file_keeps_its_samples_byte_for_byte():
    original = recording_file("ECG01.mwf").read_bytes()
    assert write_mfer(with_derived(read_mfer(original, "x")))[-80_006:] == original[-80_006:]


COUNTS = st.sampled_from(
    [st.integers(-32768, 32767), st.integers(0, 2**32), st.floats(allow_infinity=False)]
).flatmap(lambda values: st.lists(values | st.just(nan), min_size=1, max_size=12))
LEADS = st.builds(
    lead,
    st.sampled_from(["I", "II", "aVL", "V1", "V9R", "MLII", "胸部 1"]),
    COUNTS,
    st.floats(1, 100_000),
    st.none() | st.floats(1e-6, 1e6),
)
NAMES = [
    *("Doe^Jane", "Łęcka^Zofia^M^Dr^PhD", "Van Der Berg", "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎", "=山田^太郎"),
    *("Yamada^Tarou=山田^太郎=やまだ^たろう", "==やまだ^たろう", "^Jane"),
]
PATIENTS = st.fixed_dictionaries(
    {},
    optional={
        "PatientName": st.sampled_from(NAMES),
        "PatientID": st.text("AZ09-=", min_size=1, max_size=64),
        "PatientBirthDate": st.sampled_from(["18991231", "20240229"]),
        "PatientSex": st.sampled_from("MFO"),
    },
)
RECORDINGS = st.builds(
    Recording,
    st.lists(LEADS, min_size=1, max_size=4, unique_by=lambda each: each.name).map(tuple),
    st.none() | st.datetimes(datetime(1900, 1, 1), datetime(2100, 12, 31)),
    PATIENTS,
    st.sampled_from(["", "Maker^Model^1", "心電計"]),
    st.booleans(),
)


@given(RECORDINGS, st.sampled_from(Layout), st.booleans())
def test_round_trip(recording, layout, little_endian):
    file = write_mfer(recording, layout=layout, little_endian=little_endian)
    assert without_padding(file + bytes(len(file) % 2)) == file
    back = read_mfer(file, "x")
    for fact in ("started", "patient", "device", "nominal", "warnings"):
        assert getattr(back, fact) == getattr(recording, fact)
    for got, put in zip(back.leads, recording.leads, strict=True):
        assert (got.name, got.rate) == (put.name, pytest.approx(put.rate, rel=1e-8))
        scale = put.microvolts_per_count
        assert got.microvolts_per_count == (scale and pytest.approx(scale, rel=1e-8))
        assert_array_equal(got.counts, put.counts)
