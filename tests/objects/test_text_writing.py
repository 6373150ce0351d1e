"""The character set that is chosen for some text, and the forms that its characters take."""

import pytest

from appliance.dicom.charset_selection import choose_charset, fit
from appliance.dicom.charsets import encode_text
from appliance.dicom.datasets import Decoded
from appliance.dicom.terms import UTF_8
from appliance.errors import InputError
from appliance.exam.order import Order
from appliance.objects.worklist_replies import read_match
from appliance.profiles.loader import find_profile, load_profile
from appliance.station.input_parsing import typed_patient

KANJI, KANA_FIRST = "\\ISO 2022 IR 87", "ISO 2022 IR 13\\ISO 2022 IR 87"
BLANK_NAMES = ["^", "^^^^", "==", "^^=^^=", " ^ ^ ", "^\u3000^"]


@pytest.mark.parametrize(
    ("device", "ordered", "name", "description", "chosen"),
    [
        ("generic", "", "O’Brien^Sean", "", UTF_8),
        ("generic", "", "Иванов^Иван", "", UTF_8),
        ("generic", "", "ΠΑΠΠΑΣ^ΝΙΚΟΣ", "", UTF_8),
        ("generic", "", "张^伟", "", UTF_8),
        ("generic", "GB18030", "王^小明", "", UTF_8),
        ("generic", "\\ISO 2022 IR 149", "洪^吉洞", "", UTF_8),
        ("generic", "", "Doe", "Chest → abdomen…", UTF_8),
        ("generic", "", "O’Brien^Sean", "胸部", UTF_8),
        ("generic", "", "山田", "胸部～腹部", UTF_8),
        ("generic", "", "山田", "γ線", KANJI),
        ("generic", "", "Doe", "胸部", KANJI),
        ("generic", "", "ﾔﾏﾀﾞ", "", KANA_FIRST),
        ("generic", KANJI, "山田", "胸部～腹部", KANJI),
        ("generic", "", "Mu\u0308ller", "", "ISO_IR 100"),
        ("mx1", "", "Иванов^Иван", "", UTF_8),
        ("ecg-gateway", "", "O’Brien^Sean", "", UTF_8),
        ("cs1", "", "O’Brien^Sean", "", KANJI),
        ("cs1", "", "Иванов^Иван", "", KANJI),
        ("cs1", "", "Doe", "£5 ±2°", "ISO_IR 100"),
        ("cs1", "", "山田", "胸部～腹部", KANJI),
    ],
)
def test_the_set_that_is_chosen(device, ordered, name, description, chosen):
    text = {"PatientName": name, "StudyDescription": description}
    assert choose_charset(load_profile(find_profile(device)).charsets, ordered, text) == chosen
    assert fit(text, chosen)[1] == []


@pytest.mark.parametrize("charset", [KANJI, KANA_FIRST])
def test_windows_forms_become_their_jis_equivalents(charset):
    fitted, warnings = fit({"StudyDescription": "～∥－￠￡￢―—¥‾"}, charset)
    assert (fitted, warnings) == ({"StudyDescription": "〜‖−¢£¬――￥￣"}, [])
    codes = bytes.fromhex("2141 2142 215d 2171 2172 224c 213d 213d 216f 2131")
    assert encode_text(fitted["StudyDescription"], charset)[3:-3] == codes


def test_utf_8_keeps_every_form():
    text = {"PatientName": "Mu\u0308ller～¥"}
    assert fit(text, UTF_8) == (text, [])


def test_a_variant_of_a_kanji_is_not_replaced_in_silence():
    fitted, [warning] = fit({"PatientName": "大\ufa10"}, KANJI)
    assert fitted == {"PatientName": "大?"} and "\ufa10" in warning


@pytest.mark.parametrize("name", BLANK_NAMES)
def test_a_name_of_separators_is_no_name(name):
    with pytest.raises(InputError, match="needs the patient's name"):
        typed_patient("P1", name)
    reply = Decoded({"PatientName": name, "ReferringPhysicianName": name, "PatientID": "P1"})
    match = read_match(reply, {"PatientName": ""})
    assert match.orders[0].attributes == {"PatientID": "P1"}
    assert "PatientName is empty; the images will have none" in match.warnings
    assert Order({"PatientName": name}).text("PatientName") == ""


@pytest.mark.parametrize("name", ["^Jane", "=山田", "X^^^^"])
def test_a_name_needs_only_one_part(name):
    assert typed_patient("P1", name)["PatientName"] == name
