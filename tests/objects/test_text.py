from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom.filereader import read_dataset

from appliance.dicom.charset_selection import choose_charset, fit
from appliance.dicom.charsets import decode_text, encode_text
from appliance.dicom.datasets import decode, encode, to_dataset
from appliance.dicom.terms import charset_name
from appliance.profiles.schema import CHARSETS

ELE = "1.2.840.10008.1.2.1"
TEXT = st.text("Az ^=\\\néß°×山田宮本秋ぼまｱｲﾞŁ😀", max_size=20)


@pytest.mark.parametrize(
    ("name", "charset", "expected"),
    [
        (
            "Yamada^Tarou=山田^太郎=やまだ^たろう",
            "\\ISO 2022 IR 87",
            b"Yamada^Tarou=\x1b$B;3ED\x1b(B^\x1b$BB@O:\x1b(B=\x1b$B$d$^$@\x1b(B^\x1b$B$?$m$&\x1b(B",
        ),
        (
            "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎=やまだ^たろう",
            "ISO 2022 IR 13\\ISO 2022 IR 87",
            b"\xd4\xcf\xc0\xde^\xc0\xdb\xb3=\x1b$B;3ED\x1b(J^\x1b$BB@O:\x1b(J="
            b"\x1b$B$d$^$@\x1b(J^\x1b$B$?$m$&\x1b(J",
        ),
    ],
)
def test_the_names_of_ps3_5_annex_h(name, charset, expected):
    assert expected in encode(to_dataset({"PatientName": name}, charset), ELE)


@given(TEXT, st.sampled_from(CHARSETS))
def test_text_comes_back_as_it_was_fitted_and_a_change_is_warned_of(text, charset):
    fitted, warnings = fit({"PatientComments": text}, charset)
    assert bool(warnings) == (fitted["PatientComments"] != text)
    sent = fitted["PatientComments"]
    assert decode_text(encode_text(sent, charset), charset) == (sent, None)


@pytest.mark.parametrize("charset", CHARSETS[3:])
def test_pydicom_reads_what_we_write(charset):
    attributes = {
        "SpecificCharacterSet": charset,
        "PatientName": "A^B=宮本^秋",
        "StudyDescription": "ｱｲ 胸部 PA°",
    }
    attributes = fit(attributes, charset)[0]
    theirs = read_dataset(BytesIO(encode(to_dataset(attributes, charset), ELE)), False, True)
    assert theirs.PatientName == "A^B=宮本^秋"
    assert theirs.StudyDescription == attributes["StudyDescription"]


@given(
    st.binary(max_size=30), st.sampled_from([*CHARSETS, "ISO_IR 999", "GB18030", "cp932", "hex"])
)
def test_any_bytes_give_text(raw, charset):
    assert isinstance(decode_text(raw, charset)[0], str)


def test_korean_of_ps3_5_annex_i():
    raw = b"Hong^Gildong=\x1b$)C\xfb\xf3^\x1b$)C\xd1\xce\xd4\xd7"
    assert decode_text(raw, "\\ISO 2022 IR 149") == ("Hong^Gildong=洪^吉洞", None)


def test_a_set_without_its_leading_backslash_is_the_same_set():
    assert charset_name("ISO 2022 IR87") == "\\ISO 2022 IR 87"
    attributes = {"SpecificCharacterSet": "ISO 2022 IR 87", "PatientName": "山田"}
    decoded = decode(encode(to_dataset(attributes, "\\ISO 2022 IR 87"), ELE), ELE)
    assert (decoded.attributes["PatientName"], decoded.warnings) == ("山田", [])


@pytest.mark.parametrize(
    ("name", "ordered", "chosen"),
    [
        ("Doe", "", ""),
        ("Doe", "ISO_IR 192", "ISO_IR 192"),
        ("Müller", "", "ISO_IR 100"),
        ("Müller", "ISO_IR 101", "ISO_IR 100"),
        ("山田", "ISO_IR 100", "\\ISO 2022 IR 87"),
        ("Müller=山田", "", "ISO_IR 192"),
    ],
)
def test_the_orders_set_or_the_narrowest(name, ordered, chosen):
    assert choose_charset(CHARSETS, ordered, {"PatientName": name}) == chosen


def test_when_no_set_holds_everything_the_patients_name_wins():
    text = {"PatientName": "Müller", "InstitutionName": "東京中央病院"}
    assert choose_charset(CHARSETS[:-1], "", text) == "ISO_IR 100"
