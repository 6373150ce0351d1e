"""The MAXXvue on the wire. Expected values come from its statement, not from its profile."""

import pytest

from appliance.errors import InputError
from tests.support.messages import (
    ELE,
    FILM_BOX,
    IMAGE_BOX,
    PRINT_META,
    PRINTER,
    SESSION,
    STUDY_UID,
    VERIFICATION,
    WORKLIST,
    assert_holds,
    data_sets,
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
from tests.support.programs import eventually, listening

DX = "1.2.840.10008.5.1.4.1.1.1.1"

QUERY = tags(
    "00400001 00400002 00400003 00080060 00400006 00400007 00400011 00400009", "00400100"
) | tags("00321060 0020000D 00080050 00100010 00100020 00100030 00100040 00101010 00104000")
# Table 3.3, and the performing physician of table 3.4.
LISTED = tags("""
    00100010 00100020 00100030 00100040 00101000 00104000
    0020000D 00200010 00080020 00080030 00080050 00081030 00080090
    00101010 00101020 00101030
    00080060 0020000E 00200011 0008103E 00080021 00080031 00081070 00185100 00200060 00180015
    00080070 00081010 00080080 00080081 00081040 00081090 00181000 00181020
    00200013 00080008 00080023 00080033 00080022 00080032 00200012 00201002 00204000 00282110
    00280002 00280004 00280010 00280011 00280100 00280101 00280102 00280030 00280103 7FE00010
    00280106 00280107 00281050 00281051 00080016 00080018 00080005
    00081050
""")
# Types 1 and 2 of PS3.3 A.26 that table 3.3 lacks.
REQUIRED = tags("""
    00080068 00200020 00200062 00281040 00281041 00281052 00281053 00281054 20500020 00280301
    00187004 00181164 00400555
""") | tags("00080100 00080102 00080104", "00082218")
PRINTER_KEYS = [0x21100010, 0x21100020, 0x21100030, 0x00080070, 0x00081090]
PRINTER_KEYS += [0x00181000, 0x00181020, 0x00181200, 0x00181201]


@pytest.fixture
def maxxvue(bench):
    with rigged(bench, "maxxvue", "DX", ["dx"]) as rig:
        yield rig


def test_associations(maxxvue):
    maxxvue.echo()
    maxxvue.exam("still", "still", "still", film=True)
    taps = maxxvue.ris, maxxvue.pacs, maxxvue.printer
    assert identities(*taps) == [["1.2.840.10008.3.1.1.1", DX, None, 16384, []]]
    assert [contexts for tap in taps for contexts in proposals(tap)] == [
        [(sop_class, [ELE])] for sop_class in (WORKLIST, VERIFICATION, DX, PRINT_META)
    ]
    assert per_association(maxxvue.pacs) == [["C-ECHO"], ["C-STORE"] * 3]


def test_largest_pdu_sent_to_peers_that_allow_more(maxxvue):
    maxxvue.settings["pixels"]["dx"] = {"rows": 300, "columns": 400}
    maxxvue.faults.switch_on("store-max-pdu=0")
    maxxvue.exam(film=True)
    for tap in (maxxvue.pacs, maxxvue.printer):
        assert 16384 - 6 <= largest_pdu(tap) <= 16384


def test_all_destinations_at_once(maxxvue, second_hospital):
    taps = maxxvue.pacs, maxxvue.add_archive(second_hospital)
    maxxvue.site["delivery"]["overtake_after"] = 60
    for faults in (maxxvue.faults, second_hospital.faults):
        faults.switch_on("store-silent")
    with maxxvue.bench.station() as station:
        maxxvue.bench.perform(station)
        eventually(lambda: all(tap.conversations for tap in taps), "both calls", timeout=20)


def test_it_accepts_no_association(maxxvue):
    with maxxvue.bench.station():
        assert not listening(maxxvue.bench.port)


def test_it_writes_no_media(maxxvue, tmp_path):
    with pytest.raises(InputError, match="no media"):
        maxxvue.exam(folder=tmp_path)


@pytest.mark.parametrize("name", ["N*", "Nú*"])
def test_worklist_keys(maxxvue, name):
    query = maxxvue.search(date="20200102", patient_id="P-1", patient_name=name, accession="F1")
    assert tags_in(query) == QUERY
    matching = {"00400100>00400002": "20200102", "00400100>00080060": "DX", "00080050": "F1"}
    assert_holds(query, matching | {"00100020": "P-1"})


def test_tags_by_default(maxxvue):
    [image] = maxxvue.exam(views=["hand"])
    # Both are type 2C: Image Laterality replaces one, and only CT and MR require the other.
    assert tags_in(image) == (LISTED | REQUIRED | tags("00181508")) - tags("00200060")


def test_tags_when_only_the_listed_are_wanted(maxxvue):
    maxxvue.settings["options"] = ["listed-only"]
    [image] = maxxvue.exam(views=["hand"])
    assert tags_in(image) == LISTED
    assert image[0x00200060].value in ("L", "R")


def test_values(maxxvue):
    [image] = maxxvue.exam()
    fixed = {"00080016": DX, "00080060": "DX", "00080070": "RAYSIS Co.,Ltd"}
    fixed |= {"00081090": "RXDN-6000", "00080005": "ISO_IR 100"}
    copied = {"00080020": "20200102", "00080030": "030405", "00081050": "Performer^Pat"}
    copied |= {"00081030": "Step words", "0020000D": STUDY_UID, "00080050": "F1"}
    copied |= {"00100010": "Núñez^Inés", "00100020": "P-1", "00100030": "19700203"}
    copied |= {"00100040": "F", "00101010": "049Y", "00104000": "Patient words"}
    site = {"00081010": "ROOM-1", "00080080": "Clinic", "00080081": "1 Road"}
    site |= {"00081040": "Imaging", "00181000": "423", "00081070": "Operator^Olu"}
    assert_holds(image, fixed | copied | site | {"00080090": ""})
    pixels = memoryview(image[0x7FE00010].value).cast("H")
    assert (image[0x00280106].value, image[0x00280107].value) == (min(pixels), max(pixels))


@pytest.mark.parametrize("view", ["chest", "pattern"])
def test_its_own_types_hold_without_an_order(maxxvue, view):
    [image] = maxxvue.exam(scheduled=False, views=[view])
    values = values_in(image)
    assert not [tag for tag in tags("00180015 00081090 00200013 00080008") if not values[tag]]
    assert tags("00081030 00081010") <= set(values)


def test_manufacturer_and_model_can_be_set(maxxvue):
    maxxvue.settings["values"] = {"Manufacturer": "Maker", "ManufacturerModelName": "Model"}
    assert_holds(maxxvue.exam()[0], {"00080070": "Maker", "00081090": "Model"})


def test_order_of_print_messages(maxxvue):
    maxxvue.exam("still", "still", film=True)
    film = [("N-CREATE", FILM_BOX), ("N-SET", IMAGE_BOX), ("N-ACTION", FILM_BOX)]
    assert [(one.name, one.sop_class) for one in sent(maxxvue.printer)] == [
        ("N-GET", PRINTER),
        ("N-CREATE", SESSION),
        *[*film, ("N-DELETE", FILM_BOX)] * 2,
    ]


def test_print_defaults(maxxvue):
    maxxvue.exam(film=True)
    get, session, film, image, action, _ = sent(maxxvue.printer)
    assert get.instance == "1.2.840.10008.5.1.1.17"
    assert sorted(get.command[0x00001005].value) == sorted(PRINTER_KEYS)
    assert values_in(session.data) == {
        "20000010": "1",
        "20000020": "MED",
        "20000030": "BLUE FILM",
        "20000040": "MAGAZINE",
        "20000050": "",
    }
    box = {"20100010": "STANDARD\\1,1", "20100040": "PORTRAIT", "20100050": "14INX17IN"}
    box |= {"20100060": "CUBIC", "20100100": "BLACK", "20100110": "BLACK"}
    box |= {"20100120": "0", "20100130": "4095"}
    assert tags_in(film.data) == set(box) | tags("00081150 00081155", "20100500")
    assert_holds(film.data, box)
    pixels = {"00280002": "1", "00280004": "MONOCHROME2", "00280010": "64", "00280011": "80"}
    pixels |= {"00280034": "1\\1", "00280100": "16", "00280101": "12", "00280102": "11"}
    pixels |= {"00280103": "0", "7FE00010": f"{64 * 80 * 2} bytes"}
    assert values_in(image.data) == {"20200010": "1", "20200020": "NORMAL", "20200110": ""} | {
        f"20200110>{tag}": value for tag, value in pixels.items()
    }
    assert (action.command[0x00001008].value, action.data) == (1, None)


def test_layout_and_trim_can_be_set(maxxvue):
    maxxvue.site["print"] = {"layout": "2,1", "trim": True}
    maxxvue.exam("still", "still", film=True)
    film = data_sets(maxxvue.printer, "N-CREATE")[1]
    assert_holds(film, {"20100010": "STANDARD\\2,1", "20100140": "YES"})
    assert [box[0x20200010].value for box in data_sets(maxxvue.printer, "N-SET")] == [1, 2]


def test_print_settings_that_it_lacks_are_not_sent(maxxvue):
    maxxvue.site["print"] = {"smoothing": "SHARP", "configuration": "X", "illumination": 2000}
    maxxvue.exam(film=True)
    film = data_sets(maxxvue.printer, "N-CREATE")[1]
    assert not tags_in(film) & tags("20100080 20100150 2010015E")
