import unicodedata
from datetime import date

import pytest

from appliance.errors import InputError
from appliance.station.input_parsing import typed_dates, typed_patient


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        *(
            (text, "20261221")
            for text in ("2026-12-21", "20261221", " 2026/12/21 ", "2026.12.21", "２０２６１２２１")
        ),
        ("2026-1-5", "20260105"),
        ("20261221-20261224", "20261221-20261224"),
        ("2026-12-21..2026-12-24", "20261221-20261224"),
        ("2026-12-21-2026-12-24", "20261221-20261224"),
        ("2026-12-21 to 2026-12-24", "20261221-20261224"),
        ("20261221-", "20261221-"),
        ("..2026-12-24", "-20261224"),
        ("Any", ""),
    ],
)
def test_dates(typed, key):
    assert typed_dates(typed) == key


def test_today():
    before = f"{date.today():%Y%m%d}"
    assert before <= typed_dates("today") <= f"{date.today():%Y%m%d}"


@pytest.mark.parametrize(
    "typed", ["01/02/2026", "2026-02-30", "", "-", "soon", "20261224-20261221"]
)
def test_what_is_no_date_or_could_be_two_is_refused(typed):
    with pytest.raises(InputError, match=r"year first|end before"):
        typed_dates(typed)


def test_a_name_typed_on_a_mac_is_the_same_name():
    patient = typed_patient(
        " 7 ", unicodedata.normalize("NFD", "Müller^Jörg"), "1970-1-2", "female"
    )
    assert patient == {
        "PatientID": "7",
        "PatientName": "Müller^Jörg",
        "PatientBirthDate": "19700102",
        "PatientSex": "F",
    }


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (("", "A"), "needs the patient's ID"),
        (("1" * 65, "A"), "65 characters where 64"),
        (("1", "A\\B"), "backslash"),
        (("1", "A\x1b[2J"), "control character"),
        (("1", "a^b^c^d^e^f"), "5 parts"),
        (("1", "M\udcfcller"), "not in UTF-8"),
        (("1", "A", "", "x"), "M, F or O"),
    ],
)
def test_a_patient_that_dicom_cannot_hold_is_refused(typed, words):
    with pytest.raises(InputError, match=words):
        typed_patient(*typed)
