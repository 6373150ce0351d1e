"""The MX1 on the wire and on media. Expected values come from its two statements."""

import pydicom
import pytest

from appliance.errors import InputError
from tests.support.messages import (
    EBE,
    ELE,
    ILE,
    STUDY_UID,
    VERIFICATION,
    WORKLIST,
    assert_holds,
    identities,
    largest_pdu,
    per_association,
    proposals,
    rigged,
    sent,
    tags,
    tags_in,
    values_in,
)

US, CINE, SC = (f"1.2.840.10008.5.1.4.1.1.{number}" for number in ("6.1", "3.1", "7"))
BASELINE, LOSSLESS = f"{ILE}.4.50", f"{ILE}.4.70"
NETWORK_IDENTITY = ["1.2.392.200036.9107.804", "KM_SMGMX1_1.00"]
MEDIA_IDENTITY = ["1.2.392.200036.9107.700.1", "MG_DICOM V1.00"]
EACH_KIND = ("still", "loop", "capture")
JAPANESE = (
    "\\ISO 2022 IR 87",
    "ISO 2022 IR 13\\ISO 2022 IR 87",
    "\\ISO 2022 IR 87\\ISO 2022 IR 13",
)

CODE = "00080100 00080102 00080103 00080104"
QUERY = (
    tags("00080005 00401001 00321060 0020000D 00080050 00321032 00080090 00100010 00100020")
    | tags("00100030 00100040 00101010 00101020 00101030 00104000")
    | tags("00102000 00102110 001021C0 001021D0 00380050 00380500")
    | tags("00400001 00400002 00400003 00080060 00400006 00400007 00400009 00321070", "00400100")
    | tags(CODE, "00400100>00400008")
    | tags(CODE, "00321064")
)
EVERY_OBJECT = tags("""
    00100010 00100020 00100030 00100040 00104000
    0020000D 00080020 00080030 00080090 00200010 00080050 00324000
    00101010 00101020 00101030
    00080060 0020000E 00200011 00080021 00080031 0008103E 00081070
    00400253 00400244 00400245 00400254
    00080070 00080080 00081010 00081090 00181000 00181020
    00200013 00200020 00080023 00080033 00080008 00080022 00080032 0008002A 00282110
    00280002 00280004 00280010 00280011 00280100 00280101 00280102 00280103 7FE00010
    00080016 00080018 00080005
""")
BODY_PART, PLANAR, US_IMAGE = tags("00180015"), tags("00280006"), tags("00280006 00280014")
REGIONS = tags(
    """00186018 0018601A 0018601C 0018601E 00186024 00186026 0018602C 0018602E
    00186020 00186022 00186028 0018602A 00186012 00186014 00186016""",
    "00186011",
)
FRAMES = tags("00181063 00082142 00082143 00082144 00180040 00180072 00181242 00280008 00280009")
CAPTURE = tags("00181012 00181014 00080064")
# Type 2C in General Series: the IOD wants it unless the body part is known not to be paired.
LATERALITY = tags("00200060")

LINKS = tags("00041400 00041410 00041420 00041430 00080005")
RECORDS = {
    "PATIENT": tags("00100010 00100020 00100030 00100040"),
    "STUDY": tags("00080020 00080030 00080050 00081030 0020000D 00200010"),
    "SERIES": tags("00080060 0020000E 00200011"),
    "IMAGE": tags("00041500 00041510 00041511 00041512 00200013"),
}


@pytest.fixture
def mx1(bench):
    with rigged(bench, "mx1", "US", ("us", "cine", "sc")) as rig:
        rig.settings["pixels"]["cine"]["seconds"] = 0.1
        yield rig


@pytest.fixture(params=["2018", "1.10", "2026"])
def revision(request, mx1):
    mx1.settings["revision"] = request.param
    return request.param


def test_associations(mx1, revision):
    mx1.echo()
    mx1.exam("still", *EACH_KIND)
    plain = [ILE, ELE, EBE]
    jpeg = [LOSSLESS, BASELINE] if revision == "2018" else [BASELINE, LOSSLESS]
    assert identities(mx1.ris, mx1.pacs) == [
        ["1.2.840.10008.3.1.1.1", *NETWORK_IDENTITY, 65536, []]
    ]
    assert per_association(mx1.ris) == [["C-FIND"]]
    assert per_association(mx1.pacs) == [["C-ECHO"]] + [["C-STORE"]] * 4
    assert proposals(mx1.ris) == [[(WORKLIST, [ILE])]]
    assert proposals(mx1.pacs) == [
        [(VERIFICATION, plain)],
        [(US, plain + jpeg)],
        [(US, plain + jpeg)],
        [(CINE, [*plain, BASELINE])],
        [(SC, plain + jpeg)],
    ]


@pytest.mark.parametrize(("chosen", "kilobytes"), [("2018", 64), ("1.10", 20), (None, 128)])
def test_largest_pdu_sent_to_a_peer_without_a_limit(mx1, chosen, kilobytes):
    mx1.settings.update({"revision": chosen} if chosen else {})
    mx1.settings["pixels"]["us"] = {"rows": 300, "columns": 400}
    mx1.faults.switch_on("store-max-pdu=0")
    mx1.exam()
    assert kilobytes * 1024 - 6 <= largest_pdu(mx1.pacs) <= kilobytes * 1024


def test_one_destination_at_a_time(mx1, second_hospital):
    assert mx1.most_stores_at_once(second_hospital) == 1


def test_it_does_not_print(mx1):
    with pytest.raises(InputError, match="no print service"):
        mx1.exam(film=True)


def test_worklist_keys(mx1, revision):
    query = mx1.search(date="20200102", patient_id="P-1", patient_name="Nú*", accession="F1")
    assert tags_in(query) == QUERY
    assert {path: value for path, value in values_in(query).items() if value} == {
        "00080005": "ISO_IR 100",
        "00400100>00400002": "20200102",
        "00400100>00080060": "US",
        "00080050": "F1",
        "00100010": "Nú*",
        "00100020": "P-1",
    }


def test_a_broad_query_has_the_same_keys(mx1):
    mx1.site["worklist"]["this_station_only"] = True
    query = mx1.search()
    assert tags_in(query) == QUERY
    assert_holds(query, {"00400100>00400001": "STANDIN"})


def test_the_procedure_id_is_no_matching_key(mx1):
    with pytest.raises(InputError):
        mx1.search(procedure_id="PROCEDURE-1")


def test_tags_of_each_object(mx1, revision):
    images = mx1.exam(*EACH_KIND)
    still, loop, capture = map(tags_in, images)
    common = EVERY_OBJECT | (LATERALITY if revision == "2018" else BODY_PART)
    assert still == common | US_IMAGE | REGIONS
    assert loop == common | US_IMAGE | FRAMES | (REGIONS if revision == "2018" else set())
    assert capture == common | PLANAR | CAPTURE | LATERALITY
    assert revision != "2018" or [image[0x00080008].VM for image in images] == [2, 2, 2]


def test_values_of_each_object(mx1):
    images = mx1.exam(*EACH_KIND)
    for image, sop_class in zip(images, (US, CINE, SC), strict=True):
        patient = {"00100010": "Núñez^Inés", "00100020": "P-1", "00100030": "19700203"}
        patient |= {"00100040": "F", "00104000": "Patient words", "00101010": "049Y"}
        patient |= {"00101020": "1.7", "00101030": "64"}
        study = {"0020000D": STUDY_UID, "00080050": "F1", "00080090": "Referrer^Robin"}
        site = {"00080080": "Clinic", "00081010": "ROOM-1", "00081070": "Operator^Olu"}
        fixed = {"00080016": sop_class, "00080060": "US", "00280004": "RGB", "00280100": "8"}
        assert_holds(image, patient | study | site | fixed | {"00181000": "423"})
        assert (image[0x00181020].VM, image[0x7FE00010].VR) == (4, "OB")
    assert_holds(images[1], {"00280008": "3", "00280009": "(0018,1063)", "00082143": "3"})


@pytest.mark.parametrize("syntax", [EBE, BASELINE, LOSSLESS])
def test_an_archive_that_takes_one_syntax(mx1, syntax):
    kinds = ("still", "capture") if syntax == LOSSLESS else EACH_KIND
    mx1.faults.switch_on(f"store-only-syntax={syntax}")
    images = mx1.exam(*kinds)
    assert [message.syntax for message in sent(mx1.pacs)] == [syntax] * len(kinds)
    lossy = {"00282110": "01", "00282114": "ISO_10918_1"}
    for image in images:
        assert_holds(image, lossy if syntax == BASELINE else {"00282110": "00", "00282114": None})
        assert (0x00282112 in image) == (syntax == BASELINE)
        assert tags_in(image) <= (
            EVERY_OBJECT | BODY_PART | US_IMAGE | REGIONS | FRAMES | CAPTURE | LATERALITY
        ) | {*lossy, "00282112"}


@pytest.mark.parametrize("charset", ["ISO_IR 100", "ISO_IR 192", *JAPANESE])
def test_character_sets(mx1, charset):
    name = "Núñez^Inés" if charset == "ISO_IR 100" else "Morita^Sakura=森田^桜"
    mx1.bench.hospital.orders[0] |= {"SpecificCharacterSet": "ISO_IR 192", "PatientName": name}
    mx1.site["station"]["charset"] = charset
    [image] = mx1.exam()
    assert_holds(image, {"00080005": charset, "00100010": name})
    assert_holds(mx1.search(), {"00080005": charset})


@pytest.mark.parametrize("charset", JAPANESE)
def test_no_japanese_sets_in_2018(mx1, charset):
    mx1.settings["revision"], mx1.site["station"]["charset"] = "2018", charset
    with pytest.raises(InputError, match="charset"):
        mx1.bench.setup()


def test_media(mx1, revision, tmp_path):
    stick = tmp_path / "stick"
    stored = mx1.exam(*EACH_KIND, folder=stick)
    directory = pydicom.dcmread(stick / "DICOMDIR")
    assert_holds(directory.file_meta, {"00020002": "1.2.840.10008.1.3.10", "00020010": ELE})
    assert set(directory.keys()) == {0x00041130, 0x00041200, 0x00041202, 0x00041212, 0x00041220}
    records = directory[0x00041220].value
    assert {record[0x00041430].value for record in records} == set(RECORDS)
    for record in records:
        kind = record[0x00041430].value
        assert tags_in(record) == LINKS | RECORDS[kind]
        assert_holds(
            record, {"00080005": "ISO_IR 192", "00081030": "" if kind == "STUDY" else None}
        )
    paths = [stick.joinpath(*one[0x00041500].value) for one in records if 0x00041500 in one]
    files = [pydicom.dcmread(path) for path in paths]
    for file, image in zip(files, stored, strict=True):
        assert values_in(file) == values_in(image) | {"00080005": "ISO_IR 192"}
    assert all("Núñez".encode() in path.read_bytes() for path in [*paths, stick / "DICOMDIR"])
    for file in (directory, *files):
        identity = [file.file_meta[tag].value for tag in (0x00020012, 0x00020013)]
        assert identity == (NETWORK_IDENTITY if revision == "2018" else MEDIA_IDENTITY)


@pytest.mark.parametrize("syntax", [BASELINE, LOSSLESS])
def test_adding_to_media_in_jpeg(mx1, tmp_path, syntax):
    mx1.exam(folder=tmp_path / "stick")
    mx1.site["media"] = {"transfer_syntax": syntax}
    mx1.exam("still", "loop", scheduled=False, folder=tmp_path / "stick")
    records = pydicom.dcmread(tmp_path / "stick/DICOMDIR")[0x00041220].value
    _, still, loop = (one[0x00041512].value for one in records if 0x00041512 in one)
    assert still == syntax
    assert loop in ((ILE, ELE, EBE) if syntax == LOSSLESS else (syntax,))
