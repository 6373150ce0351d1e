"""The CS-1's messages, tag by tag. Expected values come from its statement."""

import pytest

from appliance.errors import InputError
from tests.support.messages import (
    EBE,
    ELE,
    FILM_BOX,
    ILE,
    IMAGE_BOX,
    LUT,
    PATIENT_UID,
    PRINT_META,
    PRINTER,
    SESSION,
    STUDY_UID,
    acceptance,
    assert_holds,
    data_sets,
    identities,
    largest_pdu,
    messages,
    per_association,
    proposals,
    rigged,
    sent,
    tags,
    tags_in,
    values_in,
)
from tests.support.wire import Tap

CR, DX = "1.2.840.10008.5.1.4.1.1.1", "1.2.840.10008.5.1.4.1.1.1.1"
LOSSLESS = f"{ILE}.4.57"
CODE, REFERENCE = "00080100 00080102 00080104", "00081150 00081155"

QUERY = (
    tags("00400001 00400002 00400003 00080060 00400006 00400007 00400010 00400011", "00400100")
    | tags("00400009 00321070", "00400100")
    | tags(CODE, "00400100>00400008")
    | tags(CODE, "00321064")
    | tags(REFERENCE, "00081110")
    | tags(REFERENCE, "00081120")
    | tags("""
        00080005 00401001 00321060 0020000D 00401010 00080050 00321032 00080090 00321033
        00380300 00380400 00100010 00100020 00101000 00100030 00100040 00101030 00403001
        00380500 001021C0 00102000 00102110 00380050
    """)
    # Not named, but in modules whose other attributes the table allows, and carried by images.
    | tags("00081080 00100032 00101001 00101020 00102160 00102180 001021B0 00104000")
)
BOTH_OBJECTS = (
    tags("""
        00100010 00100020 00100030 00100040 00100032 00101000 00101001 00102160 00104000
        0020000D 00080020 00080030 00080090 00200010 00080050 00081030 00081048 00081060 00321033
        00081080 00101010 00101020 00101030 00102180 001021B0
        00080060 0020000E 00200011 00081050 00181030 00081070 00180015
        00400253 00400244 00400245 00400254
        00080070 00080080 00080081 00081010 00081040 00081090 00181000 00181020 00181200 00181201
        00200013 00200020 00080023 00080033 00080008 00200012 00204000 00280300 00280301 00282110
        00280002 00280004 00280010 00280011 00280100 00280101 00280102 00280103 7FE00010
        00185101 00181160 00181190 00180060 00181110 00181111 00181150 00181151 00181152 00181153
        00181164 00186000 00281052 00281053 00281054 00281050 00281051 00080016 00080018 00080005
    """)
    | tags("00401001 00400009 00400007", "00400275")
    | tags(CODE, "00400275>00400008")
    | tags(CODE, "00400260")
    | tags("00283002 00283006", "00283010")
)
OBJECTS = {
    "cr": BOTH_OBJECTS | tags("00200060 00181260 00181261 00181004"),
    "dx": BOTH_OBJECTS
    | tags(CODE, "00082218")
    | tags("""
        00080068 00200062 00281040 00281041 20500020 00400555
        00187004 00187005 0018700A 0018700C 0018700E 00187010 00187011 00187012 00187016 00181147
        00181149 00187030 00187032 00187034 00187024 00187026 00187028
        00400302 00400303 00400306 00181191 00187050 00187052 00187054 00181156 00187060 00187064
        00181166 00187040 00187041 00187042 00187044 00187046 0018704C
    """)
    # Type 2 in DX Positioning.
    | tags("00181508"),
}
CONTRAST = tags("""
    00180010 00181040 00181041 00181042 00181043 00181044 00181046 00181047 00181048 00181049
""")
# The IOD requires Overlay Data, which the table omits.
OVERLAY = tags("60000010 60000011 60000040 60000050 60000100 60000102 60003000")

STEP_CREATION = (
    tags("0020000D 00080050 00401001 00321060 00400009 00400007", "00400270")
    | tags(REFERENCE, "00400270>00081110")
    | tags(CODE, "00400270>00400008")
    | tags(REFERENCE, "00081120")
    | tags(CODE, "00081032")
    | tags(CODE, "00400260")
    | tags("""
        00080005 00100010 00100020 00100030 00100040 00400253 00400241 00400242 00400243
        00400244 00400245 00400252 00400250 00400251 00080060 00200010 00400340
    """)
    # Type 2 in PS3.4 F.7.2.
    | tags("00400254 00400255")
)
STEP_END = (
    tags("00400252 00400250 00400251")
    | tags("00081050 00081070 0020000E", "00400340")
    | tags(REFERENCE, "00400340>00081140")
    # Types 1 and 2 in PS3.4 F.7.2.
    | tags("00181030 0008103E 00080054 00400220", "00400340")
)
# Radiation Dose, and Billing and Material Management Codes: either message may have any of them.
DOSE_AND_BILLING = tags("""
    00082229 00400300 00400301 00181110 00400306 00400302 00408302 00400303 0018115E 00400310
    0040030E 00400320 00400321 00400324
""")
PRINTER_KEYS = {0x21100010, 0x21100020, 0x21100030, 0x00080070, 0x00081090}
PRINTER_KEYS |= {0x00181000, 0x00181020, 0x00181200, 0x00181201}


@pytest.fixture
def cs1(bench):
    with rigged(bench, "cs1", "CR", OBJECTS) as rig:
        yield rig


def created(rig, sop_class):
    return next(one.data for one in sent(rig.printer, "N-CREATE") if one.sop_class == sop_class)


def beside_dose_and_billing(step):
    return {path for path in tags_in(step) if path[:8] not in DOSE_AND_BILLING}


def test_associations_of_dx_and_print(cs1):
    cs1.exam("still", "still", object_type="dx", film=True)
    assert identities(cs1.ris, cs1.pacs, cs1.printer) == [
        ["1.2.840.10008.3.1.1.1", "1.2.392.200036.9107.500.303", "KC_CS1_1.20", 65536, []]
    ]
    assert per_association(cs1.ris) == [["C-FIND"], ["N-CREATE"], ["N-SET"]]
    assert per_association(cs1.pacs) == [["C-STORE"], ["C-STORE"], ["N-ACTION"]]
    assert proposals(cs1.pacs)[:2] == [[(DX, [ILE, ELE, EBE, LOSSLESS])]] * 2
    assert proposals(cs1.printer)[0] == [(PRINT_META, [ILE]), (LUT, [ILE])]


def test_largest_pdu_sent_to_peers_that_allow_more(cs1):
    cs1.settings["pixels"]["cr"] = {"rows": 300, "columns": 400}
    cs1.faults.switch_on("store-max-pdu=0")
    cs1.exam(film=True)
    for tap in (cs1.pacs, cs1.printer):
        assert 65536 - 6 <= largest_pdu(tap) <= 65536


def test_one_destination_at_a_time(cs1, second_hospital):
    assert cs1.most_stores_at_once(second_hospital) == 1


def test_the_association_that_brings_a_commitment_report(cs1):
    with Tap(cs1.bench.port) as listener:
        cs1.bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", listener.port)
        cs1.exam()
    syntaxes, user = acceptance(listener.conversations[0])
    assert listener.conversations[0].request()["contexts"][0][1][0] != ILE
    assert list(syntaxes.values()) == [ILE]
    assert (user[0x52], user[0x55]) == (b"1.2.392.200036.9107.500.303", b"KC_CS1_1.20")
    assert int.from_bytes(user[0x51]) == 65536


def test_worklist_keys_of_both_searches(cs1):
    cs1.site["worklist"]["this_station_only"] = True
    broad = cs1.search(date="20200102")
    narrow = cs1.search(patient_id="P-1", patient_name="N*", accession="F1", procedure_id="R")
    assert tags_in(broad) == tags_in(narrow) == QUERY
    step = {"00400100>00400001": "STANDIN", "00400100>00080060": "CR"}
    assert_holds(broad, step | {"00400100>00400002": "20200102", "00100020": ""})
    patient = {"00100020": "P-1", "00100010": "N*", "00080050": "F1", "00401001": "R"}
    assert_holds(narrow, step | patient)


# A hand has a laterality, and a chest is exposed through a grid.
@pytest.mark.parametrize(("name", "view"), [("cr", "hand"), ("dx", "chest")])
def test_tags_of_each_object(cs1, name, view):
    [image] = cs1.exam(object_type=name, views=[view])
    assert tags_in(image) == OBJECTS[name]


@pytest.mark.parametrize("name", OBJECTS)
def test_tags_of_optional_modules(cs1, name):
    cs1.settings["options"] = ["contrast", "overlay"]
    [image] = cs1.exam(object_type=name)
    assert tags_in(image) >= CONTRAST | OVERLAY
    assert {tag for tag in tags_in(image) if tag.startswith("60")} == OVERLAY


@pytest.mark.parametrize(("name", "sop_class"), [("cr", CR), ("dx", DX)])
def test_values_of_each_object(cs1, name, sop_class):
    [image] = cs1.exam(object_type=name)
    patient = {"00100010": "Núñez^Inés", "00100020": "P-1", "00100030": "19700203"}
    patient |= {"00100040": "F", "00101000": "OTHER-1", "00101030": "64"}
    study = {"0020000D": STUDY_UID, "00080050": "F1", "00080090": "Referrer^Robin"}
    study |= {"00321033": "Surgery", "00400275>00401001": "PROCEDURE-1"}
    study |= {"00400275>00400009": "STEP-1", "00400275>00400007": "Step words"}
    study |= {"00400275>00400008>00080100": "PROTOCOL"}
    site = {"00081010": "ROOM-1", "00080080": "Clinic", "00080081": "1 Road"}
    site |= {"00081040": "Imaging", "00081070": "Operator^Olu"}
    fixed = {"00080016": sop_class, "00080060": name.upper()}
    assert_holds(image, patient | study | site | fixed)
    assert (image[0x00181020].VM, image[0x7FE00010].VR) == (4, "OW")


def test_the_voi_lut_data_of_a_cr_image_is_us(cs1):
    [table] = cs1.exam()[0][0x00283010].value
    assert [table[tag].VR for tag in (0x00283002, 0x00283006)] == ["US", "US"]


@pytest.mark.parametrize("syntax", [EBE, LOSSLESS])
def test_an_archive_that_takes_one_syntax(cs1, syntax):
    cs1.faults.switch_on(f"store-only-syntax={syntax}")
    [image] = cs1.exam(views=["hand"])
    assert sent(cs1.pacs)[0].syntax == syntax
    assert tags_in(image) == OBJECTS["cr"]


@pytest.mark.parametrize(
    "charset",
    ["\\ISO 2022 IR 87", "ISO 2022 IR 13\\ISO 2022 IR 87", "\\ISO 2022 IR 87\\ISO 2022 IR 13"],
)
def test_japanese_character_sets(cs1, charset):
    name = "Morita^Sakura=森田^桜"
    cs1.bench.hospital.orders[0] |= {"SpecificCharacterSet": charset, "PatientName": name}
    for data in (*cs1.exam(), *data_sets(cs1.ris, "N-CREATE")):
        assert_holds(data, {"00080005": charset, "00100010": name})


def test_it_has_no_utf_8(cs1):
    cs1.site["station"]["charset"] = "ISO_IR 192"
    with pytest.raises(InputError, match="charset"):
        cs1.bench.setup()


@pytest.mark.parametrize(
    ("code", "procedure_id", "part"),
    [("HAND", "ABDOMEN", "HAND"), ("X", "ABDOMEN", "ABDOMEN"), ("X", "Y", "CHEST")],
)
def test_the_exam_type_comes_from_the_first_value_that_names_one(cs1, code, procedure_id, part):
    [order] = cs1.bench.hospital.orders
    order |= {"RequestedProcedureID": procedure_id, "RequestedProcedureDescription": "Chest"}
    [step] = order["ScheduledProcedureStepSequence"]
    step["ScheduledProtocolCodeSequence"][0]["CodeValue"] = code
    assert_holds(cs1.exam()[0], {"00180015": part})


def test_step_creation(cs1):
    [image], [step] = cs1.exam(), data_sets(cs1.ris, "N-CREATE")
    assert beside_dose_and_billing(step) == STEP_CREATION
    order = {"0020000D": STUDY_UID, "00080050": "F1", "00401001": "PROCEDURE-1"}
    order |= {"00321060": "Procedure words", "00400009": "STEP-1", "00400007": "Step words"}
    order |= {"00081110>00081155": STUDY_UID, "00400008>00080100": "PROTOCOL"}
    assert_holds(step, {f"00400270>{path}": value for path, value in order.items()})
    own = {"00400252": "IN PROGRESS", "00400250": "", "00400251": "", "00400241": "STANDIN"}
    own |= {"00400242": "ROOM-1", "00400243": "WING-2", "00081032>00080100": "PROCEDURE"}
    assert_holds(step, own | {"00081120>00081155": PATIENT_UID})
    shared = "00100010 00100020 00100030 00100040 00400253 00400244 00400245 00080060 00200010"
    assert_holds(step, {tag: values_in(image)[tag] for tag in tags(shared)})


def test_an_unscheduled_step_keeps_its_type_2_attributes(cs1):
    [image], [step] = cs1.exam(scheduled=False), data_sets(cs1.ris, "N-CREATE")
    empty = tags("00081110 00080050 00401001 00321060 00400009 00400007 00400008", "00400270")
    study = {"00400270>0020000D": image[0x0020000D].value}
    assert_holds(step, dict.fromkeys(empty | tags("00081120 00081032 00400260"), "") | study)
    assert 0x00400275 not in image


@pytest.mark.parametrize(("abandon", "status"), [(False, "COMPLETED"), (True, "DISCONTINUED")])
def test_step_end(cs1, abandon, status):
    images, [step] = cs1.exam("still", "still", abandon=abandon), data_sets(cs1.ris, "N-SET")
    assert beside_dose_and_billing(step) == STEP_END
    uids = "|".join(image[0x00080018].value for image in images)
    assert_holds(step, {"00400252": status, "00400340>00081140>00081155": uids})
    assert step[0x00400250].value and step[0x00400251].value


def test_dose_is_that_of_the_exposures(cs1):
    images = cs1.exam("still", "still", object_type="dx", views=["hand", "chest"])
    [step] = data_sets(cs1.ris, "N-SET")
    assert step[0x00400301].value == 2
    for image, exposure in zip(images, step[0x0040030E].value, strict=True):
        assert all(exposure[tag].value == image[tag].value for tag in (0x00180060, 0x00181150))
        assert exposure[0x00188151].value == 1000 * image[0x00181151].value
    assert all(step[tag].value > 0 for tag in (0x00181110, 0x00400306))
    assert_holds(step, {"00400321>21000170": None})


def test_film_consumption_is_that_of_the_prints(cs1):
    cs1.site["print"] = {"copies": 3, "medium": "CLEAR FILM", "film_size": "10x12"}
    cs1.exam("still", "still", film=True)
    [step] = data_sets(cs1.ris, "N-SET")
    [films] = step[0x00400321].value
    assert values_in(films) == {"20000030": "CLEAR FILM", "20100050": "10INX12IN", "21000170": "6"}


def test_commitment_request(cs1):
    images, [request] = cs1.exam("still", "still"), sent(cs1.pacs, "N-ACTION")
    assert (request.instance, request.command[0x00001008].value) == ("1.2.840.10008.1.20.1.1", 1)
    assert tags_in(request.data) == tags("00081195") | tags(REFERENCE, "00081199")
    uids = "|".join(image[0x00080018].value for image in images)
    assert_holds(request.data, {"00081199>00081150": f"{CR}|{CR}", "00081199>00081155": uids})


def test_order_of_print_messages_and_who_issues_the_uids(cs1):
    cs1.exam(film=True)
    assert [(one.name, one.sop_class) for one in sent(cs1.printer)] == [
        ("N-GET", PRINTER),
        ("N-CREATE", LUT),
        ("N-CREATE", SESSION),
        ("N-CREATE", FILM_BOX),
        ("N-SET", IMAGE_BOX),
        ("N-ACTION", FILM_BOX),
        ("N-DELETE", FILM_BOX),
        ("N-DELETE", SESSION),
        ("N-DELETE", LUT),
    ]
    [job] = cs1.printer.conversations
    pairs = zip(messages(job), messages(job, from_caller=False), strict=True)
    creations = {ask.sop_class: (ask, reply) for ask, reply in pairs if ask.name == "N-CREATE"}
    assert [creations[one][0].instance for one in (SESSION, FILM_BOX)] == [None, None]
    issued = {sop_class: reply.instance for sop_class, (_, reply) in creations.items()}
    references = {"20100500>00081155": issued[SESSION], "20500500>00081155": issued[LUT]}
    assert_holds(created(cs1, FILM_BOX), references)
    assert sent(cs1.printer, "N-ACTION")[0].instance == issued[FILM_BOX]


def test_print_attributes(cs1):
    cs1.exam(film=True)
    assert set(sent(cs1.printer, "N-GET")[0].command[0x00001005].value) == PRINTER_KEYS
    assert tags_in(created(cs1, SESSION)) == tags("20000010 20000020 20000030 20000040")
    assert tags_in(created(cs1, LUT)) == tags("00283002 00283003 00283006", "20500010")
    assert tags_in(created(cs1, FILM_BOX)) == (
        tags("20100010 20100040 20100050 20100060 20100130 20100100 20100110")
        | tags("20100120 20100140 2010015E 20100160")
        | tags(REFERENCE, "20100500")
        | tags(REFERENCE, "20500500")
    )
    pixels = "00280002 00280004 00280010 00280011 00280100 00280101 00280102 00280103 7FE00010"
    [box] = data_sets(cs1.printer, "N-SET")
    assert tags_in(box) == tags("20200010 20200020") | tags(pixels, "20200110")


def test_a_printer_without_presentation_luts_is_told_nothing_of_them(cs1):
    cs1.faults.switch_on("print-no-lut")
    cs1.exam(film=True)
    assert LUT not in [one.sop_class for one in sent(cs1.printer)]
    assert not tags_in(created(cs1, FILM_BOX)) & tags("20500500 2010015E 20100160")


def test_what_only_konica_printers_take_comes_from_the_site_file(cs1):
    cs1.site["print"] = {"configuration": "KC_LUT=2", "annotation_format": "P1_TM_CC_ID_MS"}
    cs1.site["print"]["smoothing"] = "2"
    places = ("image", "film_box", "printer")
    cs1.settings["private"] = {place: {"creator": place} for place in places}
    [image] = cs1.exam(film=True)
    assert_holds(image, {"00310010": "image"})
    assert 0x003110FF in image
    konica = {"20100150": "KC_LUT=2", "20100030": "P1_TM_CC_ID_MS", "20110010": "film_box"}
    assert_holds(created(cs1, FILM_BOX), konica | {"20100080": "2"})
    assert 0x20110010 in sent(cs1.printer, "N-GET")[0].command[0x00001005].value
