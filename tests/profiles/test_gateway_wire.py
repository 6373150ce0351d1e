"""The ECG gateway on the wire. Expected values come from its statement, not from its profile."""

import pydicom
import pytest
from pydicom.uid import generate_uid

from tests.support.bench import UNSCHEDULED
from tests.support.ecg import as_gateway, mfer, names_in
from tests.support.messages import tags, tags_in
from tests.support.programs import run
from tests.support.wire import Tap

SC, ELE = "1.2.840.10008.5.1.4.1.1.7", "1.2.840.10008.1.2.1"
LISTED = tags("""
    00100010 00100020 00100030 00100040 00104000 00081080 0020000D 00080020 00080030 00081030
    00200010 00080050 00080060 0020000E 00080021 00080031 00200011 0008103E 00180015 00080070
    00080080 00081090 00200013 00080008 00080023 00080033 00280030 00280002 00280004 00280010
    00280011 00280100 00280101 00280102 00280103 7FE00010 00281050 00281051 00080016 00080018
    00510010 00511001
""")
REQUIRED = tags("00080064 00080090 00200020 00280006")


@pytest.fixture
def folder(bench):
    return as_gateway(bench)


@pytest.fixture
def tap(bench):
    with Tap(bench.hospital.pacs_port) as running:
        bench.site["peers"]["pacs"]["port"] = running.port
        yield running


def capture(real_files, path, study, *options):
    image = pydicom.dcmread(real_files / "SC_rgb.dcm")
    image.StudyInstanceUID, image.SOPInstanceUID = study, generate_uid()
    image.SpecificCharacterSet, image.PatientName = ["", "ISO 2022 IR 87"], "Honda=本田^宗"
    image.private_block(0x0051, "OTHER", create=True).add_new(1, "OB", b"ab")
    image.save_as(path)
    if options:
        run("dcmconv", *options, path, path)
    return image


def test_its_association_and_its_object(bench, folder, tap):
    bench.hospital.faults.switch_on("store-max-pdu=0")
    for seed in (1, 2):
        (folder / f"{seed}.mwf").write_bytes(mfer(seed))
    assert bench.cli("gateway", folder, "--once", *UNSCHEDULED).code == 0
    assert [one.request() for one in tap.conversations] == 2 * [
        {
            "called": "PACS",
            "calling": "STANDIN",
            "application_context": "1.2.840.10008.3.1.1.1",
            "contexts": [(SC, [ELE])],
            "max_pdu": 64234,
            "class_uid": "1.2.392.200036.9107.660",
            "version_name": "KM_CX_4.5",
            "other_items": [],
        }
    ]
    assert max(len(body) for _, body in tap.conversations[0].pdus()) == 64234
    assert bench.arrivals() == ["C-STORE"] * 2
    image = bench.stored()[0]
    assert tags_in(image) == LISTED | REQUIRED
    assert (image.Modality, image.PhotometricInterpretation, image.BitsStored) == ("OT", "RGB", 8)
    assert image.Manufacturer == image.ManufacturerModelName == "KONICAMINOLTA"
    assert (image[0x0051_0010].value, image[0x0051_1001].VR) == ("KM ECG", "OB")


def test_its_six_timers_are_the_sites_to_change(bench, folder):
    bench.site["timeouts"]["write"] = 5
    timeouts = bench.setup().timeouts
    assert (timeouts.listener, timeouts.associate, timeouts.release) == (90, 60, 60)
    assert (timeouts.write, timeouts.connect, timeouts.reply) == (5, 60, 60)


@pytest.mark.parametrize(
    ("name", "charset"),
    [
        ("Plain^Pat", None),
        ("ﾔﾏﾀﾞ^ﾀﾛｳ", "ISO_IR 13"),
        ("Yamada^Tarou=山田^太郎", ["", "ISO 2022 IR 87"]),
        ("ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎", ["ISO 2022 IR 13", "ISO 2022 IR 87"]),
        ("Müller^Jörg", "ISO_IR 192"),
    ],
)
def test_its_character_sets(bench, folder, name, charset):
    result = bench.cli("exam", "--patient-id", "1", "--patient-name", name)
    assert result.code == 0 and "warning" not in result.err
    [image] = bench.stored()
    assert (image.PatientName, image.get("SpecificCharacterSet")) == (name, charset)


def test_a_study_is_forwarded_unchanged_in_one_association(bench, folder, tap, real_files):
    sources = [
        capture(real_files, folder / name, study, *options)
        for name, study, options in (
            ("a", "2.25.1", ()),
            ("b", "2.25.2", ()),
            ("c", "2.25.1", ("+ti",)),
            ("d", "2.25.1", ("+tb",)),
        )
    ]
    original = (folder / "a").read_bytes()
    assert bench.cli("gateway", folder, "--once").code == 0
    assert len(tap.conversations) == 2 and len(names_in(folder / "done")) == 4
    for source in sources:
        file = bench.hospital.storage.path(source.SOPInstanceUID)
        arrived = pydicom.dcmread(file)
        assert arrived.file_meta.TransferSyntaxUID == ELE and b"\x1b$BK\\ED" in file.read_bytes()
        assert {one.tag: one.value for one in arrived} == {one.tag: one.value for one in source}
    start = original.index(b"\x08\x00\x05\x00CS")
    assert (
        bench.hospital.storage.path(sources[0].SOPInstanceUID)
        .read_bytes()
        .endswith(original[start:])
    )

    (folder / "again").write_bytes(original)
    for name in ("693_UNCR.dcm", "SC_rgb.dcm"):
        (folder / name).write_bytes((real_files / name).read_bytes())
    run("dcmcjpeg", folder / "SC_rgb.dcm", folder / "SC_rgb.dcm")
    capture(real_files, folder / "new", "2.25.1")
    assert bench.cli("gateway", folder, "--once").code == 1
    assert len(bench.arrivals()) == len(names_in(folder / "done")) == 5
    for name, words in (
        ("693_UNCR.dcm", "CT Image Storage, and the device proposes nothing but Secondary"),
        ("SC_rgb.dcm", "is in JPEG Lossless"),
        ("again", "has taken in before"),
    ):
        assert words in (folder / f"failed/{name}.reason.txt").read_text()


@pytest.mark.parametrize(("status", "associations"), [("B000", 1), ("A700", 2), ("C000", 2)])
def test_a_warning_is_success_and_an_error_or_refusal_ends_the_association(
    bench, folder, tap, real_files, status, associations
):
    for name in "abc":
        capture(real_files, folder / name, "2.25.1")
    bench.hospital.faults.switch_on(f"store-status={status}:1")
    result = bench.cli("gateway", folder, "--once")
    assert (len(bench.arrivals()), len(tap.conversations)) == (3, associations)
    assert result.code == (status != "B000")
    if result.code:
        assert f"status {status}" in (folder / "failed/a.reason.txt").read_text()
        assert names_in(folder / "done") == ["b", "c"]
        assert bench.cli("queue", "retry", "--exam", 1).code == 0
    assert len(bench.stored_files()) == 3


@pytest.mark.parametrize(("policy", "code"), [("accept", 0), ("reject", 1)])
def test_its_policy_for_unknown_titles(bench, folder, policy, code):
    with_policy = {"unknown_calling_ae": ("-aet", "WHO"), "wrong_called_ae": ("-aec", "WHAT")}
    bench.site["listener"] = dict.fromkeys(with_policy, policy)
    with bench.station():
        for titles in with_policy.values():
            known = ("-aet", "PACS", "-aec", "STANDIN")
            assert (
                run("echoscu", *known, *titles, "127.0.0.1", bench.port, check=False).returncode
                == code
            )
