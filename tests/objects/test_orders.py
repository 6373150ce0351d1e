import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom import config
from pydicom.valuerep import validate_value

from appliance.dicom.datasets import Decoded, to_json_model
from appliance.dicom.values import mend_value
from appliance.objects.worklist_replies import read_match

STEP = {"ScheduledProcedureStepSequence": [{"Modality": "CR"}]}


@pytest.mark.parametrize(
    ("keyword", "given", "mended"),
    [
        ("PatientBirthDate", "1970.01.02", "19700102"),
        ("PatientBirthDate", "00000000", None),
        ("PatientBirthTime", "9:30", "0930"),
        ("PatientSex", "female", "F"),
        ("PatientSex", "U", None),
        ("PatientWeight", "72,5", "72.5"),
        ("PatientWeight", "heavy", None),
        ("PatientAge", "42", "042Y"),
        ("AccessionNumber", "12345678901234567", "1234567890123456"),
        ("StudyInstanceUID", "1.2.03", None),
        ("PatientName", "Doe\x1b[2J", "Doe [2J"),
        ("RequestedProcedureDescription", ["PA", "LAT"], "PA/LAT"),
        ("PregnancyStatus", 9, None),
        ("RequestedProcedureCodeSequence", [{"CodeValue": "X"}], None),
        (
            "RequestedProcedureCodeSequence",
            [{"CodeValue": "X", "CodingSchemeDesignator": "L"}],
            [{"CodeValue": "X", "CodingSchemeDesignator": "L", "CodeMeaning": "X"}],
        ),
    ],
)
def test_a_bad_value_is_mended_with_a_warning_that_names_it(keyword, given, mended):
    match = read_match(Decoded({keyword: given} | STEP), {})
    assert match.orders[0].attributes.get(keyword) == mended
    [warning] = match.warnings
    assert warning.startswith(keyword)
    assert len(to_json_model(match.received)) == 2


def test_an_empty_item_that_echoes_the_query_is_no_fault():
    reply = {
        "ReferencedStudySequence": [{"ReferencedSOPClassUID": "", "ReferencedSOPInstanceUID": ""}]
    }
    match = read_match(Decoded(reply | STEP), {})
    assert (match.orders[0].attributes, match.warnings) == ({"Modality": "CR"}, ())


@given(
    st.sampled_from(["AS", "CS", "DA", "DS", "IS", "LO", "PN", "SH", "TM", "UI"]),
    st.text("0123456789.:-^= aYé\t", max_size=80) | st.text("012.", max_size=20),
)
def test_whatever_comes_the_mended_value_is_valid_and_stays(vr, text):
    mended, fault = mend_value("", vr, text)
    validate_value(vr, mended, config.RAISE)
    assert bool(fault) == (mended != text)
    assert mend_value("", vr, mended) == (mended, "")
