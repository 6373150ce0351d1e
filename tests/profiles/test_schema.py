import pytest

from appliance.errors import InputError
from appliance.profiles.loader import load_profile
from tests.support.wire import Tap

# A device unlike the built-in ones in every policy that the other vendors' statements differ in.
OTHER = """\
name = "other"
title = "Another make"
charsets = ["ISO_IR 100"]

[identity]
implementation_class_uid = "1.2.3.4"

[association]
max_pdu = 16384
max_pdu_sent = 2048
listens = false

[timeouts]
connect = 60
reply = 60

[worklist]
transfer_syntaxes = ["ExplicitVRLittleEndian"]
matching_keys = ["AccessionNumber", "Modality"]
return_keys = ["order"]

[storage]
association_per = "set"
send = "at-end"
destinations = "all-at-once"
after_failure = "release"

[objects.cr]
sop_class = "1.2.840.10008.5.1.4.1.1.1"
modality = "CR"
transfer_syntaxes = ["ExplicitVRLittleEndian"]
modules = ["image"]
pixels = { kind = "radiograph", rows = 64, columns = 64, bits = 14, spacing_mm = 5 }

[modules.order]
AccessionNumber = 2
ScheduledProcedureStepSequence = { items = "step" }

[modules.step]
Modality = 2
ScheduledProcedureStepStartTime = 2

[modules.image]
StudyInstanceUID = 1
StudyTime = { type = 2, from = ["ScheduledProcedureStepStartTime", "StudyTime"] }
Manufacturer = { value = "Other Ltd" }
"""


@pytest.fixture
def other(bench):
    (bench.folder / "other.toml").write_text(OTHER)
    bench.site["station"]["device"] = "other.toml"
    return bench


def test_another_device_is_only_a_file(other):
    other.site["timeouts"]["reply"] = 7
    with Tap(other.hospital.pacs_port) as tap:
        other.site["peers"]["pacs"]["port"] = tap.port
        with other.station() as station:
            assert station.listener is None
            assert (station.setup.timeouts.connect, station.setup.timeouts.reply) == (60, 7)
            assert other.finish(station, other.perform(station, "A1001", images=3))["done"]
    assert other.arrivals() == ["C-STORE"] * 3
    assert "no mpps service" in other.said("note") and "no commit service" in other.said("note")
    [conversation] = tap.conversations
    assert (conversation.request()["version_name"], conversation.request()["max_pdu"]) == (
        None,
        16384,
    )
    assert max(len(body) for _, body in conversation.pdus()) == 2048
    image = other.stored()[0]
    assert (image.StudyTime, image.Manufacturer) == ("081500", "Other Ltd")
    assert "SpecificCharacterSet" not in other.hospital.log.seen("C-FIND")[0].attributes


def test_a_failure_can_end_the_association(other):
    other.hospital.faults.switch_on("store-status=C000:1")
    other.exam(images=3)
    assert len(other.hospital.log.seen("A-ASSOCIATE")) == 2


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        (
            "Manufacturer =",
            "Manufactuer =",
            r"line 46: modules.image.Manufactuer is not .* Did you mean 'Manufacturer'",
        ),
        (
            '["image"]',
            '["imag"]',
            r"line 32: objects.cr.modules names no module 'imag'. Did you mean 'image'",
        ),
        ('items = "step"', 'items = "order"', "holds itself"),
        ('{ items = "step" }', "2", "is a sequence"),
        ('"Other Ltd"', f'"{"x" * 65}"', "not a valid LO"),
        ('"ISO_IR 100"', '"ISO_IR 144"', "cannot write"),
        ('"set"', '"sets"', "Did you mean 'set'"),
        ("[storage]", '[uids]\ninstance = "1.2.{date}.{time}"\n[storage]', "same UID twice"),
        ("[storage]", '[uids]\nstudy = "1.2.{uuid}.{uuid}"\n[storage]', "at most 64"),
        ("[storage]", '[uids]\nstudy = "1.2.{year}.{unique}"\n[storage]', r"has \{year\}"),
    ],
)
def test_a_mistake_is_told_by_key_and_line(tmp_path, right, wrong, words):
    (tmp_path / "bad.toml").write_text(OTHER.replace(right, wrong))
    with pytest.raises(InputError, match=words):
        load_profile(tmp_path / "bad.toml")
