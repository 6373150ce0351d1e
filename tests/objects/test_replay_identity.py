"""A replay removes the patient, the staff and the site, and leaves codes and terms alone."""

import random
import time
from datetime import datetime
from io import BytesIO
from pathlib import Path

import numpy as np
import pydicom
import pytest
from pydicom import config
from pydicom.datadict import DicomDictionary
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.multival import MultiValue
from pydicom.tag import Tag
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian

from appliance.dicom.datasets import encode, parse_dataset
from appliance.exam.plan import Exam, ExamKind, Image, Series, Study
from appliance.objects.replay.instance import Replayed
from appliance.profiles.loader import find_profile, load_profile
from tests.support.bench import PATIENT, UNSCHEDULED
from tests.support.programs import run, validation_errors

PYDICOM = Path(pydicom.__file__).parent / "data"
NOW = datetime(2026, 3, 4, 5, 6, 7)
EXAM = Exam(
    *(ExamKind.UNSCHEDULED, PATIENT, (), Study("1.2.3", "1", NOW), "cr", "1.2.4", "1", NOW, {}),
    charset="ISO_IR 192",
    modality="OT",
)
PROFILE = load_profile(find_profile("generic"))
TEXT_VRS = ("LO", "SH", "ST", "LT", "UT", "UC")
CODE_PARTS = ("CodeValue", "CodingSchemeDesignator", "CodingSchemeVersion", "CodeMeaning")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def item(**attributes):
    dataset = Dataset()
    dataset.update(attributes)
    return dataset


def code(value, scheme, meaning):
    return item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning=meaning)


def with_small_picture(dataset):
    dataset.update(
        item(Rows=2, Columns=2, BitsAllocated=8, BitsStored=8, HighBit=7, PixelRepresentation=0)
    )
    dataset.update(item(SamplesPerPixel=1, PhotometricInterpretation="MONOCHROME2"))
    dataset.pop("NumberOfFrames", None)
    dataset.setdefault("SOPClassUID", pydicom.uid.SecondaryCaptureImageStorage)
    dataset.add_new("PixelData", "OB", b"\1\2\3\4")
    return dataset


def image(**attributes):
    known = {"SOPInstanceUID": "1.2.5", "SpecificCharacterSet": "ISO_IR 192"}
    return with_small_picture(item(**known | attributes))


def saved(dataset, syntax=ExplicitVRLittleEndian):
    dataset.file_meta = getattr(dataset, "file_meta", FileMetaDataset())
    dataset.file_meta.TransferSyntaxUID, dataset.preamble = syntax, bytes(128)
    file = BytesIO()
    little = syntax.is_little_endian
    options = {"implicit_vr": syntax.is_implicit_VR, "little_endian": little}
    pydicom.dcmwrite(file, dataset, force_encoding=not syntax.is_deflated, **options)
    return file.getvalue()


def replay(file):
    """The bytes that go out before the pixels, and the whole data set."""
    source = Replayed(BytesIO(file if isinstance(file, bytes) else saved(file)), EXAM, 0)
    series = Series(source.series_uid, 1, "replay", source.protocol, NOW)
    parts = list(source.parts(PROFILE, Image(source.uid, source.sop_class, series, 1, NOW)))
    sent = parse_dataset(b"".join(parts), ExplicitVRLittleEndian)
    sent.file_meta = item(TransferSyntaxUID=ExplicitVRLittleEndian)
    return parts[0], sent


def description(text, **attributes):
    return replay(image(SeriesDescription=text, **attributes))[1].SeriesDescription


def found(header, *secrets):
    held = header.decode(errors="replace").casefold()
    return [secret for secret in secrets if secret.casefold() in held]


def member_of_staff():
    return item(
        PersonIdentificationCodeSequence=[code("EMP7731", "99HR", "Vexley^Norbert")],
        InstitutionCodeSequence=[code("H0442", "L", "Grimsworth Infirmary")],
        PersonTelephoneNumbers="555 0199",
    )


STAFF = ("EMP7731", "Vexley", "Norbert", "H0442", "Grimsworth", "555 0199")


@pytest.mark.parametrize("syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
@pytest.mark.parametrize(
    "sequence",
    [
        *("OperatorIdentificationSequence", "PerformingPhysicianIdentificationSequence"),
        *("ReferringPhysicianIdentificationSequence", "AuthorIdentificationSequence"),
        *("ContributingEquipmentSequence", "VerifyingObserverSequence", "ContentSequence"),
        *("OriginalAttributesSequence", "PerFrameFunctionalGroupsSequence", "IconImageSequence"),
    ],
)
def test_staff_and_site_go_from_their_sequences_and_from_descriptions(sequence, syntax):
    source = image(SeriesDescription="VexleyN EMP7731 Grimsworth head")
    setattr(source, sequence, [member_of_staff()])
    header, sent = replay(saved(source, syntax))
    assert found(header, *STAFF) == []
    assert sent.SeriesDescription == "XN X X head"


def test_notes_go_even_if_no_element_names_the_person_in_them():
    note = "Ask Aunt Wilhelmina"
    texts = [item(UnformattedTextValue=note)]
    source = image(
        ContentSequence=[item(ContentSequence=[item(ValueType="TEXT", TextValue=note)])],
        GraphicAnnotationSequence=[item(GraphicLayer="WILHELMINA", TextObjectSequence=texts)],
        VerifyingObserverSequence=[item(VerifyingOrganization=note)],
        RealWorldValueMappingSequence=[item(QuantityDefinitionSequence=[item(TextValue=note)])],
        IconImageSequence=[item(PixelData=None)],
        RetrieveURL="http://wilhelmina.example/",
    )
    source.IconImageSequence[0].add_new("PixelData", "OB", note.encode())
    for tag, vr in ((0x6002_0022, "LO"), (0x6000_1500, "LO"), (0x5000_2500, "LO")):
        source.add_new(tag, vr, note)
    # Bytes where text belongs, and elements that no dictionary knows.
    for tag, vr in ((0x0018_1210, "OB"), (0x0018_FFF0, "OB"), (0x0018_FFF2, "UN")):
        source.add_new(tag, vr, note.encode())
    assert found(replay(source)[0], "Wilhelmina") == []


def test_other_equipment_keeps_its_make_and_loses_its_site():
    purpose = code("109102", "DCM", "Processing Equipment")
    other = item(Manufacturer="Acme", InstitutionName="Grimsworth Infirmary", StationName="GWS_7")
    other.update(item(OperatorsName="Vexley", PurposeOfReferenceCodeSequence=[purpose]))
    header, sent = replay(image(ContributingEquipmentSequence=[other], ProtocolName="gws7 Vexley"))
    [kept] = sent.ContributingEquipmentSequence
    assert (kept.Manufacturer, kept.PurposeOfReferenceCodeSequence) == ("Acme", [purpose])
    assert (sent.ProtocolName, found(header, *STAFF, "GWS")) == ("X X", [])


@pytest.mark.parametrize("padding", [0, 70_000])
@pytest.mark.parametrize("tag", ["ContributingEquipmentSequence", 0x0018_FFF0, 0x0029_1001])
def test_a_sequence_of_unknown_vr_is_looked_into(tag, padding):
    inner = item(OperatorsName="Vexley", SoftwareVersions="by Vexley", ICCProfile=bytes(padding))
    value = encode(item(ContentSequence=[inner]), ImplicitVRLittleEndian)[8:]
    source = image(SeriesDescription="Vexley head")
    source[tag] = DataElement(tag, "OB", value)
    source[tag].VR = "UN"
    header, sent = replay(source)
    assert (sent.SeriesDescription, found(header, "Vexley")) == ("X head", [])


def test_a_name_is_learnt_whatever_its_vr_and_from_private_elements_and_file_meta():
    source = image(SeriesDescription="Vexley Norbert Quaint CT_GRIM")
    source.add_new("PatientName", "LO", "Vexley")
    source.add_new("OperatorsName", "OB", b"Norbert ")
    source["OperatorsName"].VR = "UN"
    source.private_block(0x0029, "ACME", create=True).add_new(1, "PN", "Quaint")
    source.file_meta = FileMetaDataset(item(SourceApplicationEntityTitle="CT_GRIM"))
    assert replay(source)[1].SeriesDescription == "X X X X"


@pytest.mark.parametrize(
    ("name", "text", "left"),
    [
        ("Smith^John", "SmithJ head", "XJ head"),
        ("Smith^John", "jsmith_HEAD BLACKSMITHS", "jX_HEAD BLACKXS"),
        ("Hu^Jun", "HuJ headHu hu_head CTHu HU2 huJ", "XJ headX X_head CTX X2 XJ"),
        ("Hu^Jun", "Humerus HUMERUS thumb junction", "Humerus HUMERUS thumb junction"),
        ("Li^Wei", "LIWEI weili liver T1 weighted", "X X liver T1 weighted"),
        ("Roe^Anna", "scan native", "scan native"),
        ("Müller^Jörg", "MULLER Mueller müllers JOERG", "X X Xs X"),
        ("Mueller", "Müller MULLER", "X X"),
        ("MULLER", "Müller Mueller Mu\u0308ller ＭＵＬＬＥＲ", "X X X X"),
        ("Baer", "Bär barium", "X barium"),
        ("Weiß^Søren", "WEISS soren Soeren", "X X X"),
        ("Łukasz^Işık", "LUKASZ ISIK", "X X"),
        ("O'Brien", "OBRIEN O’Brien o_brien Brien", "X X X X"),
        ("OBrien", "O'Brien", "X"),
        ("Meyer-Ott^Li-Na", "MeyerOtt Ott meyer LINA bottom", "X X X X bottom"),
        ("van der Berg", "vanderberg, Berg", "X, X"),
        ("Smith^John^^Mr^MD", "MR head MD", "MR head MD"),
        ("Dr. J. Smith", "DR chest J", "DR chest J"),
        ("Do^Mr", "Do Mr", "X X"),
        ("JSmith", "smith", "X"),
        ("Иванов^Пётр", "ИВАНОВА петр", "XА X"),
        (
            "Yamada^Tarou=山田^太郎=やまだ^たろう",
            "頭部山田様 ﾔﾏﾀﾞ タロウ 富士山",
            "頭部X様 X X 富士山",
        ),
        ("Hayashi=林^翔=ハヤシ^ショウ", "林様ｼﾖｳ", "X様X"),
        ("山田太郎", "山田様 太郎", "X様 X"),
        ("Hu=胡", "头部Hu胸部", "头部X胸部"),
        ("홍^길동", "홍길동님 호흡", "XX님 호흡"),
        ("NONE", "NONE", "NONE"),
    ],
)
def test_a_name_goes_in_every_spelling(name, text, left):
    assert description(text, PatientName=name) == left
    assert description(text, OperatorsName=["Other^Person", name]) == left


@pytest.mark.parametrize(
    ("attributes", "text", "left"),
    [
        ({"PatientID": "PID-4711"}, "xpid-4711y PID4711 no. 4711", "xXy X no. X"),
        ({"PatientID": "0004711"}, "900047119 4711 147112", "9X9 X 147112"),
        ({"PatientID": "42"}, "id42 420", "idX 420"),
        ({"PatientID": "1", "StudyID": "2"}, "T1 T2", "T1 T2"),
        ({"OtherPatientIDs": ["AB12", "CD34"]}, "headab12cd34", "headXX"),
        ({"AccessionNumber": "A2024X"}, "cta2024xhead", "ctXhead"),
        ({"InstitutionName": "Grimsworth Chest Hospital"}, "Grimsworth chest", "X chest"),
        ({"InstitutionName": "Mayo East"}, "MAYO breast", "X breast"),
        ({"InstitutionName": "青葉総合病院"}, "青葉プロトコル", "Xプロトコル"),
        ({"InstitutionName": "TOSHIBA"}, "Toshiba head", "Toshiba head"),
        ({"StationName": "CT", "InstitutionalDepartmentName": "MRI"}, "CT MRI", "CT MRI"),
    ],
)
def test_numbers_and_sites_go_too(attributes, text, left):
    assert description(text, **attributes) == left


def test_the_birth_date_goes_in_its_usual_spellings():
    spellings = """19410203|1941-02-03|1941/2/3|03.02.1941|3.2.1941|3.2.41|02/03/1941|2/3/41|
        03021941|410203|030241|03FEB1941|3 Feb 41|February 3rd, 1941|3. Februar 1941|
        3 février 1941|3 de febrero de 1941|1941年2月3|昭和16年2月3|S16.2.3|１９４１０２０３"""
    for spelling in map(str.strip, spellings.split("|")):
        assert description(f"dob{spelling}x", PatientBirthDate="19410203") == "dobXx", spelling
    others = "13.2.1941, 3.2.415, 2.3 mm"
    assert description(others, PatientBirthDate="19410203") == others


@pytest.mark.parametrize(
    ("charset", "name", "text"),
    [
        ("ISO_IR 100", "Müller".encode(), b"MUELLER 1"),
        ("ISO_IR 203", "Bœuf".encode("iso8859_15"), b"BOEUF 1"),
        # The bytes of these kanji hold an equals sign and a backslash.
        (["", "ISO 2022 IR 87"], "宮本^秋".encode("iso2022_jp"), "宮本 1".encode("iso2022_jp")),
    ],
)
def test_a_name_is_found_in_a_character_set_that_pydicom_misreads(charset, name, text):
    source = image(SpecificCharacterSet=charset, PatientName="n" * 30, ProtocolName="t" * 30)
    file = saved(source).replace(b"n" * 30, name.ljust(30)).replace(b"t" * 30, text.ljust(30))
    assert replay(file)[1].ProtocolName == "X 1"


def test_each_of_several_values_stays_valid_and_no_longer():
    source = image(
        PatientName="Ng^Weiß", ConvolutionKernel=["B30f", "NgNgNgNgNgNgNgNg", "", "WEISS"]
    )
    source.BodyPartExamined = "HEAD_NG WEISS"
    sent = replay(source)[1]
    assert sent.ConvolutionKernel == ["B30f", "XXXXXXXX", "", "X"]
    assert sent.BodyPartExamined == "HEAD_X X"


@pytest.mark.parametrize(
    "name",
    [
        "Hu",
        "Chest",
        "Head",
        "Hand",
        "Normal",
        "Original",
        "Mono",
        "Left",
        "Long",
        "Log",
        "Li",
        "Ge",
        "Flat",
        "Sct",
        "Unit",
        "Mm",
    ],
)
def test_terms_and_standard_codes_stay_byte_for_byte(name):
    codes = [
        *(code("51185008", "SCT", "Chest"), code("T-D8700", "SRT", "Left hand")),
        *(code("[hnsf'U]", "UCUM", "Hounsfield unit"), code("mm", "UCUM", "mm")),
        *(code("RID13173", "RADLEX", "Normal"), code("G-A185", "99SDM", "Long axis of head")),
        item(URNCodeValue="http://snomed.info/id/69536005", CodeMeaning="Head"),
    ]
    terms = item(
        ImageType=["ORIGINAL", "PRIMARY", "LONG_AXIS"],
        Manufacturer="GE MEDICAL SYSTEMS",
        BodyPartExamined={"Head": "HEADNECK", "Hand": "HAND", "Li": "LIVER"}.get(name, "CHEST"),
        ImagedNucleus="7LI",
        FilterType="FLAT",
        PixelIntensityRelationship="LOG",
        RescaleType="HU",
        WindowCenterWidthExplanation=["NORMAL", "HARDER"],
        ModalityLUTSequence=[item(ModalityLUTType="LOG_E REL", LUTExplanation="NORMAL")],
        AnatomicRegionSequence=codes,
    )
    source = image(PatientName=name, OperatorsName=name, SeriesDescription=f"{name} 1")
    source.update(terms)
    header, sent = replay(source)
    assert (sent.SeriesDescription, sent.PhotometricInterpretation) == ("X 1", "MONOCHROME2")
    for element in terms:
        assert encode(Dataset({element.tag: element}), ExplicitVRLittleEndian) in header, element


@pytest.mark.parametrize("scheme", ["99HOSP", "L", "RIS"])
def test_a_local_code_and_a_typed_term_lose_the_name(scheme):
    codes = [code("SMITH1", scheme, "Smith's view"), code("V2", scheme, "Other view")]
    source = image(PatientName="Smith", ViewCodeSequence=codes, RescaleType="SmithJ")
    sent = replay(source)[1]
    assert sent.ViewCodeSequence == [code("X1", scheme, "X's view"), codes[1]]
    assert sent.RescaleType == "XJ"


@pytest.mark.parametrize(
    ("names", "text"),
    [
        ([f"Name{number}x" for number in range(5000)], "Name4999x"),
        ([f"Name{number}x" for number in range(2500)], "Name7x " * 10_000),
        ("Aaaa", "a" * 500_000),
        ("Smith", "Smith " * 2_000_000),
    ],
    ids=["many names", "names and text", "many matches", "a huge text"],
)
def test_text_that_would_take_too_long_to_search_goes_as_a_whole(names, text):
    file = saved(image(OperatorsName=names, SelectorUCValue=text, RescaleType="HU"))
    began = time.process_time()
    sent = replay(file)[1]
    assert (sent.SelectorUCValue, sent.RescaleType) == ("X", "HU")
    assert time.process_time() - began < 5


# Each name, with the forms in which it is planted. No file of pydicom's has any of them.
PEOPLE = {
    "Quaintrell^Zebedee": ("Quaintrell", "ZEBEDEE", "quaintrell"),
    "Krüglör^Åsvéig": ("Krüglör", "KRUGLOR", "Kruegloer", "asveig"),
    "O'Vexley-Thrupp^Yolanthe": ("O’Vexley", "ovexley", "THRUPP", "Yolanthe"),
    "Жуковец^Ярополк": ("Жуковец", "ЯРОПОЛК"),
    "Kazamaki^Ryuzo=風巻^竜蔵=かざまき^りゅうぞう": ("風巻", "竜蔵", "カザマキ", "KAZAMAKI"),
    "Qy^Zuq": ("Qy", "Zuq"),
}
NUMBERS = {"PatientID": "WK90817", "AccessionNumber": "ZX55213", "PatientBirthDate": "19370829"}
SITE = {"InstitutionName": "Grimsworth Infirmary", "StationName": "GWS_CT7"}
OTHER_SECRETS = ("wk90817", "ZX55213", "19370829", "29.08.1937", "Grimsworth", "GWS_CT7")
SECRETS = (*(form for forms in PEOPLE.values() for form in forms), *OTHER_SECRETS)


def public(dataset):
    """Every public element at any depth, with the data set that holds it."""
    for tag in list(dataset.keys()):
        try:
            element = dataset[tag]
        except Exception:
            del dataset[tag]
            continue
        yield dataset, element
        for inner in element.value if element.VR == "SQ" else ():
            yield from public(inner)


def is_standard_code(holder, element):
    scheme = holder.get("CodingSchemeDesignator") or ""
    return element.keyword in CODE_PARTS and scheme in ("DCM", "SRT", "SCT", "SNM3", "UCUM", "LN")


def codes_and_terms(dataset):
    return [
        (element.tag, str(element.value))
        for holder, element in public(dataset)
        if element.VR == "CS"
        or element.keyword == "RescaleType"
        or is_standard_code(holder, element)
    ]


def plant(dataset, chance):
    """Puts a name in every name element, and a secret in all other text but codes and terms."""
    people = chance.sample(sorted(PEOPLE), 3)
    forms = [*(form for person in people for form in PEOPLE[person]), *OTHER_SECRETS]
    for holder, element in list(public(dataset)):
        element.validation_mode = config.IGNORE
        if element.keyword == "SpecificCharacterSet":
            element.value = "ISO_IR 192"
        elif element.VR == "PN":
            element.value = chance.choice(people)
        elif element.VR in TEXT_VRS and not element.tag.is_private_creator:
            if is_standard_code(holder, element) or element.keyword == "RescaleType":
                continue
            secret = chance.choice(forms)
            around = ("{}J", "head{}", "x_{}_y") + (("a{}z",) if len(secret) > 3 else ())
            text = chance.choice(around).format(secret)
            element.value = [text, text] if isinstance(element.value, MultiValue) else text
    dataset.update(item(SpecificCharacterSet="ISO_IR 192", **NUMBERS, **SITE))
    # The staff are named only in the depths.
    deep = item(VerifyingObserverSequence=[item(VerifyingObserverName=people[1])])
    dataset.SharedFunctionalGroupsSequence = [
        *dataset.get("SharedFunctionalGroupsSequence", []),
        deep,
    ]
    dataset.OriginalAttributesSequence = [
        item(ModifiedAttributesSequence=[item(OperatorsName=people[2])])
    ]
    dataset.PatientName = people[0]


def leaks(header, sent):
    # A short name turns up by chance in a table of numbers, so only text is searched for it.
    text = " ".join(str(one.value) for _, one in public(sent) if one.VR in (*TEXT_VRS, "PN"))
    short = [secret for secret in ("Qy", "Zuq") if secret in text]
    return short + found(header, *(secret for secret in SECRETS if len(secret.encode()) > 3))


def pydicom_files(real_files):
    folders = (PYDICOM / "test_files", PYDICOM / "charset_files", real_files)
    return [file for folder in folders for file in sorted(folder.glob("*.dcm"))]


def test_no_planted_name_survives_in_any_of_pydicoms_files(real_files):
    replayed = with_own_pixels = 0
    for file in pydicom_files(real_files):
        source = pydicom.dcmread(file, force=True)
        syntax = source.file_meta.get("TransferSyntaxUID", ImplicitVRLittleEndian)
        try:
            # Decoding a large picture would take most of the time.
            pixels = source.pixel_array if source.Rows * source.Columns < 100_000 else None
        except Exception:
            pixels = None
        list(public(source))
        if pixels is None:
            with_small_picture(source)
            syntax = ExplicitVRLittleEndian if syntax.is_compressed else syntax
        source.setdefault("SOPClassUID", pydicom.uid.SecondaryCaptureImageStorage)
        source.setdefault("SharedFunctionalGroupsSequence", [])
        unplanted = replay(saved(source, syntax))[1]
        plant(source, random.Random(file.name))
        header, sent = replay(saved(source, syntax))
        assert leaks(header, sent) == [], file.name
        assert codes_and_terms(sent) == codes_and_terms(unplanted), file.name
        # What the exam gives is apart. Any other code or term is one of the source's.
        given = {Tag(key) for key in ("SpecificCharacterSet", "PhotometricInterpretation")}
        given |= {Tag("PatientSex"), Tag("LossyImageCompression")}
        changed = set(codes_and_terms(sent)) - set(codes_and_terms(source))
        assert {tag for tag, _ in changed} <= given, file.name
        assert sent.PixelData == unplanted.PixelData
        if pixels is not None and not syntax.is_compressed:
            assert np.array_equal(sent.pixel_array, pixels), file.name
        replayed, with_own_pixels = replayed + 1, with_own_pixels + (pixels is not None)
    assert replayed > 150 and with_own_pixels > 60


@pytest.mark.parametrize("syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
def test_no_planted_name_survives_in_any_element_of_the_dictionary(syntax):
    source, deep = image(), Dataset()
    for tag, (vr, *_) in DicomDictionary.items():
        if tag >> 16 >= 8 and vr in (*TEXT_VRS, "PN"):
            source.add_new(tag, vr, "")
            deep.add_new(tag, vr, "")
        elif tag >> 16 >= 8 and vr == "SQ":
            source.add_new(tag, vr, [item(PersonName="", CodeMeaning="", SoftwareVersions="")])
    source.PerFrameFunctionalGroupsSequence = [item(FrameContentSequence=[deep])]
    plant(source, random.Random(syntax))
    header, sent = replay(saved(source, syntax))
    assert leaks(header, sent) == []
    assert "X" in sent.PerFrameFunctionalGroupsSequence[0].FrameContentSequence[0].FrameLabel


def test_nothing_of_the_old_identity_reaches_any_peer_file_or_record(bench, tmp_path):
    source = pydicom.dcmread(PYDICOM / "test_files/CT_small.dcm")
    source.update(item(PatientName="Quaintrell^Zebedee", **NUMBERS, **SITE))
    source.OperatorIdentificationSequence = [member_of_staff()]
    source.SeriesDescription = "QuaintrellZ head Vexley"
    source.ProtocolName = "Grimsworth 29.08.1937 wk90817"
    source.file_meta.SourceApplicationEntityTitle = "GWS_CT7"
    source.preamble = b"Quaintrell".ljust(128)
    source.save_as(own := tmp_path.parent / f"{tmp_path.name}.dcm")
    bench.site["station"]["device"] = "generic"
    printer = bench.hospital.all_peers()["printer"]
    bench.site["peers"]["printer"] = printer.model_dump(mode="json", exclude_none=True)
    (stick := tmp_path / "stick").mkdir()
    result = bench.cli("exam", *UNSCHEDULED, "--from", own, "--print", "--export", stick)
    assert result.code == 0, result.err
    [step], [stored] = bench.hospital.mpps.steps.values(), bench.stored_files()
    assert step["PerformedSeriesSequence"][0]["ProtocolName"] == "XZ head X"
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {"DICOMDIR", stored.name} <= {path.name for path in files}
    words = result.out + result.err + str(step) + run("dcmdump", "+L", stored).stdout
    for held in (words.encode(), *map(Path.read_bytes, files)):
        assert found(held, "Quaintrell", "Zebedee", *OTHER_SECRETS, *STAFF) == []
    assert set(validation_errors(stored)) <= set(validation_errors(own))
