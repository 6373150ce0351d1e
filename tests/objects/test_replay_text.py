"""A replay finds names in any encoding and sites by their parts, and keeps a clean file's text."""

from io import BytesIO

import pydicom
import pytest
from pydicom.fileset import FileSet

from appliance.exam.record import EntryKind
from appliance.station.planning import Choice
from tests.objects.test_replay_identity import PYDICOM, code, description, image, replay, saved
from tests.support.bench import PATIENT, UNSCHEDULED
from tests.support.programs import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def misdeclared(declared, codec, name, text, private=False):
    source = image(SpecificCharacterSet=declared, SeriesDescription="t" * 40)
    tag = source.private_block(0x0029, "ACME", create=True).get_tag(1) if private else "PatientName"
    source.add_new(tag, "PN", "n" * 40)
    file = saved(source).replace(b"n" * 40, name.encode(codec).ljust(40))
    return replay(file.replace(b"t" * 40, text.encode(codec).ljust(40)))[1].SeriesDescription


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize(
    ("declared", "codec", "name", "text", "left"),
    [
        ("ISO_IR 100", "gbk", "李^娜", "李娜 胸部平扫", "XX 胸部平扫"),
        ("ISO_IR 100", "gbk", "郭^靖", "郭靖 头部平扫", "XX 头部平扫"),
        ("ISO_IR 144", "cp1251", "Иванов^Иван", "Иванов грудная клетка", "X грудная клетка"),
        ("ISO_IR 144", "cp1251", "Попов^Алексей", "Попов Алексей голова", "X X голова"),
    ],
)
def test_a_name_is_learnt_in_the_encoding_of_the_text(declared, codec, name, text, left, private):
    assert misdeclared(declared, codec, name, text, private) == left


def test_a_name_is_not_learnt_in_an_encoding_that_it_does_not_fit():
    assert misdeclared("ISO_IR 192", "cp1252", "Müller^Jörg", "Müller Roller") == "X Roller"


@pytest.mark.parametrize("declared", ["", "ISO_IR 100", "ISO_IR 101", "ISO_IR 192"])
@pytest.mark.parametrize(
    ("codec", "name", "more"),
    [
        ("gbk", "李^娜", "胸部平扫"),
        ("gbk", "王^芳", "头部"),
        ("euc_kr", "이^준", "흉부촬영"),
        ("cp932", "林^誠", "胸部単純"),
        ("cp1251", "Иванов^Иван", " грудная клетка"),
        ("cp1250", "Dvořák^Jiří", " šikmé řezy"),
    ],
)
def test_no_guess_lets_a_name_through_even_garbled(declared, codec, name, more):
    family, given = name.split("^")
    for text in (family, f"{family}{given}{more[:1]}", f"{family}{given}{more}", more + family):
        left = misdeclared(declared, codec, name, text)
        assert "X" in left and family not in left, text
        for latin in ("latin_1", "iso8859_2"):
            assert family.encode(codec) not in left.encode(latin, "replace"), text


def replayed(bench, patient, sources, faults=()):
    bench.site["station"]["device"] = "generic"
    with bench.station() as station:
        choice = Choice(patient=PATIENT | {"PatientName": patient}, deliberate_faults=faults)
        exam = station.console.start(choice)
        for round, source in enumerate(sources):
            station.console.replay(BytesIO(saved(source)), round)
        station.console.end()
        assert bench.finish(station, exam)["done"]
    return sorted(bench.stored(), key=lambda one: one.SeriesNumber)


@pytest.mark.parametrize(
    ("patient", "charsets"),
    [
        ("Doe^Jane", [None, "ISO_IR 100", "ISO_IR 192"]),
        ("山田^太郎", [["", "ISO 2022 IR 87"], "ISO_IR 192", "ISO_IR 192"]),
    ],
)
def test_each_instance_takes_a_set_that_holds_its_text_and_the_exams(bench, patient, charsets):
    sources = [
        image(SeriesDescription="Head"),
        image(SeriesDescription="Schädel 5 µm", SpecificCharacterSet="ISO_IR 100"),
        image(ViewCodeSequence=[code("1", "L", "Głowa")]),
    ]
    stored = replayed(bench, patient, sources)
    assert [one.get("SpecificCharacterSet") for one in stored] == charsets
    assert [one.PatientName for one in stored] == [patient] * 3
    assert stored[1].SeriesDescription == "Schädel 5 µm"
    assert stored[2].ViewCodeSequence[0].CodeMeaning == "Głowa"
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedSeriesSequence"][1]["ProtocolName"] == "Sch?del 5 ?m"
    assert "MPPS's ProtocolName has 'ä', 'µ'" in "".join(bench.said(EntryKind.WARNING))


def test_the_stations_character_set_rules(bench):
    bench.site["station"]["charset"] = "ISO_IR 100"
    [stored] = replayed(bench, "Doe^Jane", [image(SeriesDescription="Głowa ä")])
    assert (stored.SpecificCharacterSet, stored.SeriesDescription) == ("ISO_IR 100", "G?owa ä")


def test_the_wrong_charset_fault_reads_an_instance_in_its_own_set(bench):
    source = image(ProtocolName="Głowa")
    [stored] = replayed(bench, "Müller^Jörg", [source], ("wrong-charset",))
    assert stored.ProtocolName.encode("latin_1").decode() == "Głowa"


def test_an_instance_with_its_own_set_is_transcoded_exported_and_printed(bench, tmp_path):
    source = pydicom.dcmread(PYDICOM / "test_files/CT_small.dcm")
    source.SeriesDescription = "Schädel 5 µm"
    source.save_as(own := tmp_path / "own.dcm")
    bench.site["station"]["device"] = "generic"
    printer = bench.hospital.all_peers()["printer"]
    bench.site["peers"]["printer"] = printer.model_dump(mode="json", exclude_none=True)
    bench.site["peers"]["pacs"]["transfer_syntax"] = "ExplicitVRBigEndian"
    (stick := tmp_path / "stick").mkdir()
    result = bench.cli("exam", *UNSCHEDULED, "--from", own, "--print", "--export", stick)
    assert result.code == 0, result.err
    [stored], [exported] = bench.stored_files(), FileSet(stick / "DICOMDIR")
    assert not pydicom.dcmread(stored).file_meta.TransferSyntaxUID.is_little_endian
    for file in (stored, exported.path):
        assert "[Schädel 5 µm]" in run("dcmdump", "+U8", file).stdout


ADDRESS = "12 Wibblington Road^^Snodbury^^AB1 2CD"


@pytest.mark.parametrize(
    ("keyword", "value", "text", "left"),
    [
        (
            "InstitutionName",
            "Mayo Chest Clinic",
            "MAYOCHEST Mayochest chest",
            "XCHEST Xchest chest",
        ),
        ("InstitutionName", "Kings College Hospital", "KINGSHEAD ctkingshead", "XHEAD ctXhead"),
        ("InstitutionName", "Kings Hill", "Kings markings Achilles", "X markings Achilles"),
        ("PatientAddress", ADDRESS, "12 Wibblington Road, AB12CD", "X, X"),
        ("PatientAddress", ADDRESS, "SNODBURYhead 12 mm road map", "Xhead 12 mm road map"),
        (
            "InstitutionAddress",
            "100, Long Head Lane\r\n90210",
            "90210 long head 100",
            "X long head 100",
        ),
        (
            "PatientTelephoneNumbers",
            "555-0123 (home)",
            "call 555-0123 at home 555",
            "call X at home 555",
        ),
        ("PatientTelephoneNumbers", "+44 1632 960123", "tel 01632 960123, 960123", "tel X, X"),
        ("PatientTelephoneNumbers", "01632 960123", "+441632960123", "+44X"),
        ("PatientTelephoneNumbers", "555 0123 / 555 0456", "555.0456 5550123", "X X"),
        ("PatientTelecomInformation", "^NET^Internet^vexley@grim.org", "vexley organ", "X organ"),
        ("StationName", "CT01.stjames.org", "CT01 stjames St James organ", "X X X organ"),
        ("StationName", "MayoCT1_HEAD", "mayo CT head", "X CT head"),
        ("StationName", "CT_AXIAL_100", "axial CT 100 kV", "axial CT 100 kV"),
        ("OperatorsName", "CT", "Brilliance CT", "Brilliance CT"),
        ("OperatorsName", "mr^", "MR head", "MR head"),
        ("OperatorsName", "CT Vexley", "CT by Vexley", "CT by X"),
        ("PatientName", "KO^MIN", "Ko head", "X head"),
        ("PatientBirthDate", "19410203", "DOB 03\\02\\1941 a", ["DOB X", "X", "X a"]),
        ("PatientBirthDate", "19410203", "3\\2\\1942", ["3", "2", "1942"]),
        ("PatientID", "4711-0815", "4\\711081\\5", ["X", "X", "X"]),
    ],
)
def test_sites_and_numbers_go_by_their_parts_and_ordinary_words_stay(keyword, value, text, left):
    assert description(text, **{keyword: value}) == left


def test_a_small_number_stays_outside_descriptions():
    sent = replay(image(PatientID="12", StackID="12", SeriesDescription="12"))[1]
    assert (sent.StackID, sent.SeriesDescription) == ("12", "X")
