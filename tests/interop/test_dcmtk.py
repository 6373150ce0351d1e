import numpy as np
import pydicom
import pytest

from appliance.imaging.picture import Picture
from tests.support.bench import small_picture
from tests.support.programs import run, validation_errors
from tests.support.servers import only_syntax_profile, storescp, wlmscpfs, worklist_entry

CR = "1.2.840.10008.5.1.4.1.1.1"
JAPANESE = "Yamada^Tarou=山田^太郎=やまだ^たろう"


def test_the_programs_are_dcmtks():
    for name in ("storescp", "storescu", "echoscu", "findscu"):
        assert "$dcmtk" in run(name, "--version").stdout


@pytest.mark.parametrize(
    ("device", "syntax"),
    [
        ("cs1", "1.2.840.10008.1.2"),
        ("cs1", "1.2.840.10008.1.2.1"),
        ("cs1", "1.2.840.10008.1.2.2"),
        ("cs1", "1.2.840.10008.1.2.4.57"),
        ("generic", "1.2.840.10008.1.2.4.70"),
    ],
)
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_image_is_encoded_to_the_one_syntax_accepted(bench, tmp_path, device, syntax, bits):
    picture = Picture(np.random.default_rng(1).integers(0, 1 << bits, (33, 47), np.uint16), bits)
    bench.site["station"]["device"] = device
    options = only_syntax_profile(tmp_path / "scp.cfg", CR, syntax)
    with storescp(tmp_path / "in", *options) as bench.site["peers"]["pacs"]:
        assert bench.exam("A1004", picture=picture)["done"]
    [file] = (tmp_path / "in").iterdir()
    assert pydicom.dcmread(file).file_meta.TransferSyntaxUID == syntax
    assert validation_errors(file) == []
    run("dcmdjpeg", file, tmp_path / "plain.dcm")
    decoded = pydicom.dcmread(tmp_path / "plain.dcm")
    assert np.array_equal(decoded.pixel_array, picture.pixels)
    assert decoded.PatientName == "Morita^Sakura=森田^桜=もりた^さくら"


def test_smallest_pdu_that_dcmtk_allows(bench, tmp_path):
    picture = small_picture(300, 301)
    with storescp(tmp_path / "in", "--max-pdu", 4096) as bench.site["peers"]["pacs"]:
        assert bench.exam(picture=picture)["done"]
    [file] = (tmp_path / "in").iterdir()
    assert np.array_equal(pydicom.dcmread(file).pixel_array, picture.pixels)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--refuse", "rejected the association"),
        ("--abort-during", "C-STORE"),
        ("--abort-after", "aborted"),
    ],
)
def test_dcmtk_that_misbehaves_is_named(bench, tmp_path, option, words):
    with (
        storescp(tmp_path / "in", option) as bench.site["peers"]["pacs"],
        bench.station() as station,
    ):
        bench.perform(station, picture=small_picture(300, 300))
        bench.wait_to_hear("Its log" if "abort" in option else "gave no reason")
    assert words in bench.said("error")
    assert len(bench.spooled()) == 1


@pytest.mark.parametrize("device", ["cs1", "generic"])
def test_send_leaves_every_byte_of_the_data_set(bench, tmp_path, real_files, device):
    names = ("US1_UNCR.dcm", "JPEG-LL.dcm", "OBXXXX1A_expb.dcm", "MR2_J2KI.dcm", "693_UNCR.dcm")
    bench.site["station"]["device"] = device
    with storescp(tmp_path / "in", "+xa") as bench.site["peers"]["pacs"]:
        result = bench.cli("send", *(real_files / name for name in names))
    assert (result.code, result.err) == (0, "")

    def data_set(path):
        content = path.read_bytes()
        return content[144 + int.from_bytes(content[140:144], "little") :]

    arrived = {data_set(path) for path in (tmp_path / "in").iterdir()}
    assert arrived == {data_set(real_files / name) for name in names}


def test_searches_against_wlmscpfs(bench, tmp_path):
    entries = [
        worklist_entry("J1", JAPANESE, SpecificCharacterSet=["", "ISO 2022 IR 87"]),
        worklist_entry("L1", "Müller^Jörg", date="20260107", SpecificCharacterSet="ISO_IR 100"),
        worklist_entry("U1", "Doe^John", modality="US", date="20260107"),
    ]

    def found(*options):
        result = bench.cli("worklist", "--json", *options)
        assert (result.code, result.err) == (0, "")
        return {row["00080050"]["Value"][0]: row["00100010"]["Value"][0] for row in result.json()}

    with wlmscpfs(tmp_path / "wl", entries) as bench.site["peers"]["ris"]:
        assert found("--date", "2026-01-01..2026-01-31") == {
            "J1": {
                "Alphabetic": "Yamada^Tarou",
                "Ideographic": "山田^太郎",
                "Phonetic": "やまだ^たろう",
            },
            "L1": {"Alphabetic": "Müller^Jörg"},
        }
        assert set(found("--date", "20260107", "--modality", "any")) == {"L1", "U1"}
        assert set(found("--patient-name", "Mü*")) == {"L1"}
        assert set(found("--patient-id", "ID-J1")) == {"J1"}


def test_limit_against_wlmscpfs(bench, tmp_path):
    entries = [worklist_entry(f"N{number}") for number in range(40)]
    with wlmscpfs(tmp_path / "wl", entries) as bench.site["peers"]["ris"]:
        result = bench.cli("worklist", "--date", "any", "--limit", 5, "--json")
    assert (result.code, len(result.json())) == (0, 5)
    assert "the list is cut" in result.err


def echoscu(bench, calling, called):
    return run("echoscu", "-aet", calling, "-aec", called, "127.0.0.1", bench.port, check=False)


@pytest.mark.parametrize(
    ("policy", "calling", "called", "refusal"),
    [
        ({}, "ANYONE", "STANDIN", None),
        ({}, "PACS", "OTHER", "Called AE Title Not Recognized"),
        ({"wrong_called_ae": "accept"}, "PACS", "OTHER", None),
        ({"unknown_calling_ae": "reject"}, "ANYONE", "STANDIN", "Calling AE Title Not Recognized"),
        ({"unknown_calling_ae": "reports-only"}, "ANYONE", "STANDIN", "Calling AE Title Not"),
        ({"unknown_calling_ae": "reject"}, "PACS", "STANDIN", None),
        ({"unknown_calling_ae": "reject", "known_callers": ["MON"]}, "MON", "STANDIN", None),
    ],
)
def test_listener_policy(bench, policy, calling, called, refusal):
    bench.site["listener"] = policy
    with bench.station():
        result = echoscu(bench, calling, called)
    assert (result.returncode == 0) == (refusal is None)
    if refusal:
        assert refusal in result.stderr
        assert f"Turned away {calling} at 127.0.0.1" in bench.said("warning")


def test_listener_takes_no_images(bench, real_files):
    with bench.station():
        target = ("-aec", "STANDIN", "127.0.0.1", bench.port, real_files / "US1_UNCR.dcm")
        result = run("storescu", "-R", *target, check=False)
    assert "Association Rejected" in result.stderr
    assert "does not take Ultrasound Image Storage" in bench.said("warning")


def test_dcmtk_can_use_the_built_in_hospital(hospital, tmp_path, real_files):
    source = real_files / "US1_UNCR.dcm"
    run("echoscu", "-aec", "RIS", "127.0.0.1", hospital.ris_port)
    run("storescu", "-aec", "PACS", "127.0.0.1", hospital.pacs_port, source)
    [kept] = hospital.folder.iterdir()
    assert pydicom.dcmread(kept).PixelData == pydicom.dcmread(source).PixelData

    keys = ("-k", "PatientName", "-k", "PatientID=LAB-00?", "-k", "AccessionNumber")
    run(
        "findscu", "-W", "-X", "-od", tmp_path, "-aec", "RIS", *keys, "127.0.0.1", hospital.ris_port
    )
    names = {str(pydicom.dcmread(path).PatientName) for path in tmp_path.glob("rsp*.dcm")}
    assert {
        "Müller-Lefèvre^Jörg",
        "Morita^Sakura=森田^桜=もりた^さくら",
        "Łęcka^Żaneta",
    } < names
    assert "Yester^Eli" not in names
