"""Files made by hand, so that the reader is not measured against our own writer."""

import struct
import tracemalloc
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal, assert_equal

from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import (
    MAX_BYTES,
    CutShort,
    looks_like_mfer,
    read_mfer,
    without_padding,
)
from appliance.errors import InputError
from tests.support.recordings import recording_file

EIGHT = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
VECTOR = bytes.fromhex(
    "010101 080101 0B0401FD0200 0C0400F7E204 040102 050102 060102 12020080 00 3F0003090101"
    "3F018009020200 0C0400FA0500 0000 850BE807030F0A1E2DF4010000"
    "1E8110 0400 0800 0100 0200 FCFF 0080 0300 FEFF 80"
)
I_AND_II = "050102 3F0003090101 3F0103090102"
ONE, TWO = "Channel 1", "Channel 2"


def item(tag, value):
    value = value.encode() if isinstance(value, str) else value
    return f"{tag:02X}84{len(value):08X}{value.hex()}"


def wave(*samples, form=">h"):
    return item(0x1E, struct.pack(f"{form[0]}{len(samples)}{form[1]}", *samples))


def read(*parts):
    return read_mfer(bytes.fromhex("".join(parts)), "x.mwf")


def counts(recording):
    return {lead.name: lead.counts.tolist() for lead in recording.leads}


def test_the_test_vector():
    recording = with_derived(read_mfer(VECTOR, "x"))
    assert_equal(
        [(lead.counts * lead.microvolts_per_count).tolist() for lead in recording.leads[:3]],
        [[5, 10, -5, nan], [5, 10, 15, -10], [0, 0, 20, nan]],
    )
    assert recording.started == datetime(2024, 3, 15, 10, 30, 45, 500_000)
    assert (recording.leads[0].rate, recording.warnings, recording.patient) == (500, (), {})


@pytest.mark.parametrize(
    ("name", "maker", "length", "scale", "start", "total"),
    [
        ("ECG01.mwf", "NIHON KOHDEN", 5000, 1.25, [-7, -15, -15, -15, -7], -24886),
        ("ECG02.mwf", "FUKUDA DENSHI", 7500, 4.88, [-17, -17, -16, -13, -13], 46568),
        ("ECG03.mwf", "GE Marquette", 5000, 4.88, [-12] * 5, -32546),
    ],
)
def test_real_files(name, maker, length, scale, start, total):
    recording = read_mfer(recording_file(name).read_bytes(), name)
    assert [
        (lead.name, len(lead.counts), lead.rate, lead.microvolts_per_count)
        for lead in recording.leads
    ] == [(lead, length, 500, scale) for lead in EIGHT]
    assert recording.leads[0].counts[:5].tolist() == start
    assert sum(lead.counts.sum() for lead in recording.leads) == total
    assert (recording.device.split("^")[0], recording.warnings) == (maker, ())


@pytest.mark.parametrize(
    ("items", "rates"),
    [
        pytest.param("0B03000005 050102" + wave(1, 2), [5, 5], id="top level lasts"),
        pytest.param("0B03000005 050102 3F01050B03000007", [5, 7], id="channel overrides"),
        pytest.param("050102 3F01050B03000007 3F0103090102", [1000, 7], id="attributes add up"),
        pytest.param("050102 3F01050B03000007 3F0100", [1000, 1000], id="empty attributes"),
        pytest.param("050102 3F01050B03000007 3F01800000", [1000, 1000], id="empty, indefinite"),
        pytest.param("0B03000005 050102 3F01050B03000007 3F01020B00", [5, 5], id="channel reset"),
        pytest.param("0B03000005 0B00 050102", [1000, 1000], id="top-level reset"),
        pytest.param("050102 3F01050B03000007 050102", [1000, 1000], id="count erases"),
        pytest.param("3F00050B03000007", [1000], id="attributes before the count"),
        pytest.param("050102 3F02050B03000007", [1000, 1000], id="no such channel"),
        pytest.param("050102 3F01050B03000007 0B03000005", [5, 5], id="later top level wins"),
        pytest.param("050102 3F01050B03000007 3F0103080101", [1000, 7], id="class erases nothing"),
        pytest.param("050102 6708 3F01050B03000007", [1000, 7], id="group"),
        pytest.param("050102 3F0180 00 0B03000007 050109 0000", [1000, 7], id="filler and count"),
        pytest.param("C1021E00 1A0141 0000 00 0B0401FD0002", [500], id="unknown tags"),
        pytest.param("0B04000001F4", [500], id="hertz"),
        pytest.param("0B0301FCC8", [50], id="one unsigned byte"),
        pytest.param("010101 0B0401FD0200 010100", [500], id="order as it was when met"),
    ],
)
def test_scope_of_settings(items, rates):
    assert [lead.rate for lead in read(items, wave(1, 2)).leads] == rates


def test_channel_numbers_above_127():
    assert read("050181 3F810003090102", wave(*range(129))).lead("II").counts.tolist() == [128]


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        (["050102 090102", wave(1, 2)], {"II": [1], TWO: [2]}),
        ([I_AND_II, "090103", wave(1, 2)], {"V1": [1], "II": [2]}),
        ([item(9, b"\xc0\x00avr"), wave(1)], {"aVR": [1]}),
        ([I_AND_II, "040102 060101", wave(1, 2, 3, 4)], {"I": [1, 2], "II": [3, 4]}),
        ([I_AND_II, "040101 060102", wave(1, 2, 3, 4)], {"I": [1, 3], "II": [2, 4]}),
        ([I_AND_II, "040102 060102", wave(*range(8))], {"I": [0, 1, 4, 5], "II": [2, 3, 6, 7]}),
        ([I_AND_II, wave(1, 2, 3, 4, 5)], {"I": [1, 3, 5], "II": [2, 4, nan]}),
        (
            [I_AND_II, "040102 060102", wave(1, 2, 3)],
            {"I": [1, 2, nan, nan], "II": [3] + [nan] * 3},
        ),
        ([I_AND_II, "060101", wave(1, 2, 3, 4)], {"I": [1], "II": [2]}),
        ([I_AND_II, "060103 3F0003060101", wave(1, 2, 3, 4)], {"I": [1], "II": [2, 3, 4]}),
        ([I_AND_II, "3F0103060101", wave(1, 2, 3, 4)], {"I": [1, 3, 4], "II": [2]}),
        (
            [I_AND_II, "3F0006040102 0A0105 1E08 01FF0003 05060007"],
            {"I": [1, -1, 5, 6], "II": [3, 7]},
        ),
        (["0D01FE 12020005", wave(5, 7)], {ONE: [nan, 5]}),
        (["0A0107 0D043FC00000", wave(1, np.inf, form=">f")], {ONE: [2.5, nan]}),
        ([wave(-32768), "80 FFFF"], {ONE: [-32768]}),
        ([wave(1, 2), wave(3)], {ONE: [1, 2, 3]}),
        ([wave(1), "070103", wave(2), wave(3)], {ONE: [1, nan, nan, 2, 3]}),
        ([wave(1), "0701FE", wave(2)], {ONE: [2, nan, 1]}),
        (["040102 060101 050101 3F0003040101", wave(1), wave(2)], {ONE: [1, nan, 2]}),
        (["090101", wave(1, 2), "090103", wave(3)], {"I": [1, 2], "V1": [nan, nan, 3]}),
        (["090101", wave(1), "0C0300FA05", wave(2)], {"I": [1], "I (2)": [nan, 2]}),
        (["090101", wave(1), "070100", wave(2)], {"I": [1], "I (2)": [2]}),
    ],
)
def test_frames(items, expected):
    assert_equal(counts(read(*items)), expected)


@pytest.mark.parametrize(("order", "switch"), [(">", "010100"), ("<", "010101")])
@pytest.mark.parametrize(
    ("code", "form", "value"),
    [
        *[(0, "h", -300), (1, "H", 65000), (2, "i", -70000), (3, "B", 200), (5, "b", -100)],
        *[(6, "I", 4_000_000_000), (7, "f", 0.25), (8, "d", 0.1)],
    ],
)
def test_sample_types(order, switch, code, form, value):
    null = item(0x12, struct.pack(order + form, 1))
    recording = read(switch, f"0A01{code:02X}", null, wave(value, 1, form=order + form))
    assert_array_equal(recording.leads[0].counts, [value, nan])


@pytest.mark.parametrize(
    ("items", "scale"),
    [("", None), ("0C0300F7C8", 0.2), ("0C0400FAFFFE", -2), ("0C0300FA00", None)],
)
def test_scales(items, scale):
    assert read(items, wave(1)).leads[0].microvolts_per_count == scale


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ("0D0101", "offset"),
        ("120180", "null value"),
        ("060102", "fewer"),
        (wave(1) + "070100", "apart"),
    ],
)
def test_doubts_are_told(items, words):
    (warning,) = read(items, wave(1)).warnings
    assert words in warning


def resting(order, head, length, scale):
    def number(value, width):
        return value.to_bytes(width, "little" if order == "<" else "big").hex()

    return [
        head,
        f"0101{order == '<':02X} 080101 0B0401FD{number(2, 2)} 0C0400F7{number(scale, 2)}",
        f"0404{number(length, 4)} 0504{number(8, 4)} 0604{number(1, 4)}",
        *(f"3F{channel:02X}030901{channel + 1:02X}" for channel in range(8)),
        wave(*np.repeat(range(8), length), form=order + "h"),
    ]


REGULAR, IRREGULAR = "4020" + b"MFR 12 leads".ljust(32).hex(), "4020" + b" MFER ".ljust(32).hex()


@pytest.mark.parametrize(
    ("preamble", "device", "more", "order", "length", "scale"),
    [
        (REGULAR, "NIHON KOHDEN^QP901D", "", "<", 5000, 1250),
        (REGULAR, "FUKUDA DENSHI^FKD_MFER", "0D0100 0E0100 1105" + b"Drift".hex(), "<", 7500, 4880),
        (REGULAR, "GE Marquette", "", ">", 5000, 4880),
        ("", "GE Marquette", "", ">", 5000, 4880),
        (IRREGULAR, "Suzuken Co. Ltd.^Cardico1208", "", "<", 5000, 4880),
    ],
)
def test_resting_cardiographs(preamble, device, more, order, length, scale):
    parts = resting(order, preamble + item(0x17, device) + more, length, scale)
    recording = read(*parts)
    assert counts(recording) == {name: [at] * length for at, name in enumerate(EIGHT)}
    assert {(lead.rate, lead.microvolts_per_count) for lead in recording.leads} == {
        (500, scale / 1000)
    }
    assert (recording.device, recording.warnings) == (device, ())
    assert looks_like_mfer(bytes.fromhex(parts[0])) == bool(preamble)


def test_a_long_term_recorder_whose_words_mislead():
    recording = read(
        REGULAR + item(0x16, "lead after lead"),
        "010101 080102 0B0401FD0800 0C0400FA1400 040101 050102 0604E86E0300",
        wave(*[1, 2] * 225_000, form="<h"),
    )
    assert counts(recording) == {ONE: [1] * 225_000, TWO: [2] * 225_000}
    assert (recording.seconds, recording.leads[0].microvolts_per_count) == (1800, 20)


def test_a_monitor():
    volts, pressure = "0B0301FD04 040104 0C0300FA02", "0B0301FD08 040102 0C0401FD7D00"
    channels = ["09020200" + volts, "09020700" + volts]
    channels += [f"0902{low}C0{pressure}" for low in ("0A", "0B", "0C")]
    channels += ["09024010 0A0104 0B0301FD08 040102"]
    sequence, last = [1] * 4 + [2] * 4 + [9] * 8, [1, 1, -32768, -32768] + [-32768] * 12
    frame = wave(*sequence * 11, *last, form="<h")
    recording = read(
        item(0x17, b"NIHON KOHDEN^CNS6000\0\0") + "010101 080114 0B0301FD01 050106 06010C 12020080",
        item(3, b"UTF-16LE\0") + item(0x81, "帀山\0\0".encode("utf-16-le")),
        item(3, "ANSI X3.4") + item(0x82, b"77^1\0") + item(0x83, b"\xff" * 7),
        *(f"3F{at:02X}80{settings}0000" for at, settings in enumerate(channels)),
        frame + frame + "80",
    )
    expected = {"II": ([1] * 46 + [nan] * 2) * 2, "V5": ([2] * 44 + [nan] * 4) * 2}
    assert_equal(counts(recording), expected)
    assert (recording.leads[1].rate, recording.leads[1].microvolts_per_count) == (250, 2)
    assert recording.patient == {"PatientName": "=帀山", "PatientID": "77"}
    assert recording.device == "NIHON KOHDEN^CNS6000"
    assert recording.warnings == (
        *(f"Channel {number} is left out: it is not a voltage." for number in (3, 4, 5)),
        "Channel 6 is left out: it is status.",
    )


def test_a_cardiograph_that_adds_a_beat():
    head = item(0x11, "HPF=0.05") + item(0x87, "1.2.3") + item(0x45, b"\0C:\\ecg")
    beat = (
        "080109 040102" + wave(*[99] * 16, form="<h") + item(0x42, b"\1\x80\xff\xff\xff\xff72^/min")
    )
    recording = read(*resting("<", head, 10, 1250), "8507E807030F0A1E2D", beat)
    assert counts(recording) == {name: [at] * 10 for at, name in enumerate(EIGHT)}
    assert "representative beat" in recording.warnings[0]
    assert recording.started == datetime(2024, 3, 15, 10, 30, 45)


def test_the_start_is_that_of_the_first_sample():
    recording = read("850707E8030F0A1E2D 070207D0", wave(1))
    assert (recording.started.second, counts(recording)) == (47, {ONE: [1]})


@pytest.mark.parametrize(
    ("encoding", "codec", "name", "dicom"),
    [
        ("", "ascii", "Doe^^Jane^^Q", "Doe^Jane^Q"),
        ("", "cp932", "山田^ﾔﾏﾀﾞ^太郎^ﾀﾛｳ", "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎"),
        ("UNICODE", "utf-8", "山田^やまだ^太郎^たろう", "=山田^太郎=やまだ^たろう"),
        ("RFC 1468", "iso2022_jp", "山田 太郎^ヤマダ タロウ", "=山田 太郎=ヤマダ タロウ"),
        ("JIS X 0208", "cp932", "山田^Yamada", "Yamada=山田"),
        ("JIS X 0201", "cp932", "ﾔﾏﾀﾞ", "ﾔﾏﾀﾞ"),
        ("ISO 8859", "latin-1", "Müller", "Müller"),
        ("ISO 8859-2", "iso8859_2", "Łęcka", "Łęcka"),
        ("EUC-JP", "euc_jp", "山田", "=山田"),
        ("zlib", "ascii", "a=b\\c\nd", "a b c d"),
    ],
)
def test_names(encoding, codec, name, dicom):
    recording = read(item(3, encoding), item(0x81, name.encode(codec)), wave(1))
    assert recording.patient == {"PatientName": dicom}


def test_birth_date_and_sex_only_where_known():
    known = read("8307 2C0000 07BC021D 840102", wave(1))
    assert known.patient == {"PatientBirthDate": "19800229", "PatientSex": "F"}
    unknown = read("8307 2C0000 07BD021D 840100 850707E80D0F0A1E2D", wave(1))
    assert (unknown.patient, unknown.started) == ({}, None)


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ("1685", "not a valid length"),
        ("1680", "has no length"),
        ("3F0003 3F0000", "wrongly nested"),
        ("3F0002 1E00", "wrongly nested"),
        ("6702 6700", "wrongly nested"),
        ("3F0002 090101", "out of its container"),
        ("3FFFFFFFFF", "does not end"),
        ("010102", "byte order"),
        ("0E020003", "compressed"),
        ("0A0109", "type 9"),
        ("040100", "0 samples"),
        ("050100", "0 channels"),
        ("05020101", "too many channels"),
        ("0405FFFFFFFFFF", "cannot be 5 bytes"),
        ("0404FFFFFFFF 0604FFFFFFFF", "claims"),
        ("0B03010000", "interval is 0"),
        ("0B03007F01", "has a rate of"),
        ("0B03000001 07047FFFFFFF", "366 days"),
        (wave(1) + "070401000000", "gap"),
        ("050108" + wave(1) + "0703300000", "too many samples"),
        ("080109", "no ECG samples. Channel 1 is left out"),
        ("080128", "not an ECG"),
        ("0B03020001", "not sampled in time"),
        ("80", "ends without any samples"),
        pytest.param("1600" * 100_000, "too many items", id="items"),
        pytest.param("0502 0100" + "1E00" * 300, "too many frames", id="frames"),
        pytest.param((wave(1) + "070100") * 256, "too many leads", id="leads"),
    ],
)
def test_refusals(items, cause):
    with pytest.raises(InputError, match=f"^x.mwf .*{cause}") as refusal:
        read(items, wave(1))
    assert not isinstance(refusal.value, CutShort)


def test_a_small_file_that_claims_much_costs_no_memory():
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="too many samples"):
            read("0403061A80", wave(1) * 41)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_a_file_that_is_too_large():
    with pytest.raises(InputError, match=r"The limit is 32\.0 MB"):
        read_mfer(bytes(MAX_BYTES + 1), "x")


def test_a_file_cut_anywhere_may_still_be_being_written():
    for length in range(len(VECTOR) - 1):
        with pytest.raises(CutShort, match=r"^x is cut short"):
            read_mfer(VECTOR[:length], "x")


ANY_ITEM = st.builds(
    item, st.sampled_from([*range(1, 19), 0x1E, 0x67, *range(0x81, 0x86)]), st.binary(max_size=11)
).map(bytes.fromhex)


@settings(max_examples=500)
@given(st.binary(max_size=3) | ANY_ITEM, st.data())
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_bytes_cut_anywhere_are_read_or_refused_by_name(damage, data):
    at = data.draw(st.integers(0, len(VECTOR)) | st.just(VECTOR.index(b"\x1e\x81")))
    whole = VECTOR[:at] + damage + VECTOR[at + data.draw(st.sampled_from([0, len(damage)])) :]
    for file in (whole, whole[: data.draw(st.integers(0, len(whole)))], whole[at:]):
        assert without_padding(file) in (file, file[:-1])
        try:
            assert with_derived(read_mfer(file, "x.mwf")).seconds > 0
        except InputError as error:
            assert str(error).startswith("x.mwf ")


@pytest.mark.parametrize(
    ("file", "padding"),
    [
        ("1E020100", ""),
        ("1E81020100", "00"),
        ("1E020100 80", "00"),
        ("1E020100 00 3F0080 0000", ""),
        ("1E020100 0000", ""),
        ("1E020100 00", ""),
        ("1E040100", ""),
    ],
)
def test_only_padding_is_taken_off(file, padding):
    assert without_padding(bytes.fromhex(file + padding)) == bytes.fromhex(file)
