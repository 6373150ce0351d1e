"""Orders from DCMTK's worklist server in many character sets, and our text as DCMTK reads it."""

from io import BytesIO

import pydicom
import pytest
from pydicom.data import get_testdata_file
from pydicom.filereader import read_dataset

from appliance.control.checks import RunChecks
from appliance.orders.search import Search, search_worklist
from appliance.station.planning import Choice
from tests.support.bench import PATIENT
from tests.support.devices import choose, run_exam
from tests.support.programs import run
from tests.support.servers import wlmscpfs, worklist_entry
from tests.support.site_check import evidence, troubles
from tests.support.wire import Tap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# By accession number: what is declared, the codec of the bytes, and the name.
ORDERS = {
    "LATIN9": ("ISO_IR 203", "iso8859_15", "Lebœuf^Žofie"),
    "CZECH": ("ISO_IR 101", "iso8859_2", "Dvořák^Jiří"),
    "RUSSIAN": ("ISO_IR 144", "iso8859_5", "Иванов^Иван"),
    "THAI": ("ISO_IR 166", "tis_620", "ใจดี^สมชาย"),
    "CHINESE": ("GB18030", "gb18030", "王^小明"),
    "KOREAN": ("ISO_IR 149", "euc_kr", "홍^길동"),
    "GBK": ("ISO_IR 100", "gbk", "王^小东"),
    "ICELAND": ("ISO_IR 100", "latin_1", "Þórðardóttir^Þóra"),
    "UTF8": ("ISO_IR 192", "utf-8", "山田^太郎"),
    "BLANK": ("ISO_IR 100", "ascii", "^^^^"),
}


def with_bytes(dataset, declared, raw, path):
    """Saves the data set with these bytes as its name, which pydicom cannot be asked to do."""
    raw += b" " * (len(raw) % 2)
    dataset.SpecificCharacterSet, dataset.PatientName = declared, "#" * len(raw)
    buffer = BytesIO()
    dataset.save_as(buffer, implicit_vr=False, little_endian=True)
    path.write_bytes(buffer.getvalue().replace(b"#" * len(raw), raw, 1))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    with wlmscpfs(folder, []) as peer:
        yield folder / "WORKLIST", peer


@pytest.fixture
def serve(bench, server):
    def only(*accessions, device="generic"):
        folder, bench.site["peers"]["orders"] = server
        for old in folder.glob("*.wl"):
            old.unlink()
        for accession in accessions:
            declared, codec, name = ORDERS[accession]
            path = folder / f"{accession}.wl"
            with_bytes(worklist_entry(accession), declared, name.encode(codec), path)
        bench.site["peers"]["ris"]["services"] = ["mpps"]
        choose(bench, device)

    return only


def as_dcmtk_reads(file):
    return run("dcmdump", "+U8", "+P", "PatientName", file).stdout.split("[")[1].split("]")[0]


def test_every_name_is_listed_right_and_only_the_misdeclared_are_warned_of(bench, serve):
    serve(*ORDERS)
    matches = search_worklist(bench.setup(), Search(), bench.record).matches
    names = {match.orders[0].accession: match.orders[0].text("PatientName") for match in matches}
    assert names == {number: name.strip("^") for number, (_, _, name) in ORDERS.items()}
    warned = {match.orders[0].accession for match in matches if match.warnings}
    assert warned == {"KOREAN", "GBK", "BLANK"}


@pytest.mark.parametrize(
    ("device", "accession", "written"),
    [
        ("generic", "LATIN9", "ISO_IR 192"),
        ("generic", "RUSSIAN", "ISO_IR 192"),
        ("generic", "CHINESE", "ISO_IR 192"),
        ("generic", "KOREAN", "ISO_IR 192"),
        ("cs1", "UTF8", ["", "ISO 2022 IR 87"]),
    ],
)
def test_an_order_in_a_set_that_the_device_lacks_is_converted_with_a_warning(
    bench, serve, device, accession, written
):
    serve(accession, device=device)
    assert run_exam(bench, accession)["done"]
    [image], [file], name = bench.stored(), bench.stored_files(), ORDERS[accession][2]
    assert (image.SpecificCharacterSet, image.PatientName) == (written, name)
    # Debian's DCMTK cannot convert from the Japanese sets.
    assert device == "cs1" or as_dcmtk_reads(file) == name
    assert bench.said("warning").count(f"a character set that '{device}' lacks") == 1


def test_an_order_in_one_of_the_devices_sets_has_no_warning(bench, serve):
    serve("ICELAND", device="cs1")
    assert run_exam(bench, "ICELAND")["done"] and bench.said("warning") == ""


def test_the_site_check_judges_each_kind_of_order(bench, serve):
    def judged(accession):
        serve(accession)
        report = bench.ask(RunChecks(("worklist-keys", "worklist-charset")))
        assert ORDERS[accession][2] not in repr(report)
        return report

    serve()
    with bench.daemon():
        assert troubles(judged("ICELAND")) == []
        keys, charset = judged("GBK").results
        assert (keys.verdict, charset.verdict) == ("pass", "warning")
        assert "PatientName has bytes that look like GBK" in evidence(charset, "warning")
        keys, charset = judged("KOREAN").results
        assert (keys.verdict, charset.verdict) == ("pass", "warning")
        assert "'ISO_IR 149' is not spelt as the standard asks" in evidence(charset, "warning")
        keys, _ = judged("BLANK").results
        assert "PatientName is missing or unusable in 1 of 1" in evidence(keys, "fail")


@pytest.mark.parametrize("charset", ["ISO_IR 203", "ISO-8859-15", "cp1252"])
def test_the_site_can_name_any_set_for_a_peer(bench, serve, charset):
    serve("ICELAND")
    bench.site["peers"]["orders"] = bench.site["peers"]["orders"] | {"charset": charset}
    [match] = search_worklist(bench.setup(), Search(), bench.record).matches
    assert (match.orders[0].text("PatientName"), match.warnings) == (ORDERS["ICELAND"][2], ())


@pytest.mark.parametrize(
    ("device", "name", "declared"),
    [
        # The key is in the statements of the MX1 and the CS-1, and not in that of MAXXvue.
        *((device, "Doe*", "") for device in ("generic", "mx1", "cs1")),
        *((device, "Müller*", "ISO_IR 100") for device in ("generic", "mx1", "cs1")),
        *((device, "山田*", "\\ISO 2022 IR 87") for device in ("generic", "mx1", "cs1")),
        *((device, "Иванов*", "ISO_IR 192") for device in ("generic", "mx1")),
        *(("maxxvue", name, None) for name in ("Doe*", "Müller*")),
    ],
)
def test_what_each_devices_query_declares(bench, device, name, declared):
    choose(bench, device)
    with Tap(bench.hospital.ris_port) as ris:
        bench.site["peers"]["ris"]["port"] = ris.port
        search_worklist(bench.setup(), Search(patient_name=name), bench.record)
    [conversation] = ris.conversations
    # A data set's PDV has an even control byte.
    [data] = [body[6:] for kind, body in conversation.pdus() if kind == 4 and not body[5] % 2]
    query = read_dataset(BytesIO(data), not data[4:6].isalpha(), True)
    value = query.get("SpecificCharacterSet")
    assert (value if isinstance(value, str | None) else "\\".join(value)) == declared
    assert query.PatientName == name


@pytest.mark.parametrize(
    ("declared", "codec", "name", "description"),
    [
        ("ISO_IR 203", "iso8859_15", "Lebœuf", "Cœur"),
        ("ISO_IR 149", "euc_kr", "홍길동", "흉부"),
        ("ISO_IR 100", "utf-8", "Müller", "Schädel"),
        ("\\ISO 2022 IR 87", "iso2022_jp", "秋本", "胸部"),
    ],
)
def test_a_replayed_file_is_read_in_the_same_way(
    bench, tmp_path, declared, codec, name, description
):
    image, path = pydicom.dcmread(get_testdata_file("MR_small.dcm")), tmp_path / "own.dcm"
    raw = f"{description} {name}".encode(codec).ljust(40)
    image.SeriesDescription = "@" * 40
    with_bytes(image, declared, f"{name}^Other".encode(codec), path)
    path.write_bytes(path.read_bytes().replace(b"@" * 40, raw, 1))
    choose(bench, "generic")
    with bench.station() as station, path.open("rb") as file:
        exam = station.console.start(Choice(patient=PATIENT | {"PatientName": "Żak^Ewa"}))
        station.console.replay(file, 0)
        station.console.end()
        assert bench.finish(station, exam)["done"]
    assert bench.stored()[0].SeriesDescription == f"{description} X"
