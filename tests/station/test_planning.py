"""An exam's object is chosen in one way, however the exam is started."""

import pytest
from PIL import Image

from appliance.control.requests import LoadWorklist, StartOrders
from tests.support.bench import delivered
from tests.support.devices import choose

US_ORDER, CR_ORDER = "A1007", "A1001"


def by_buttons(bench, accession):
    with bench.daemon() as daemon:
        bench.ask(LoadWorklist())
        [order] = (
            one for one in daemon.publisher.state()["orders"] if one["accession"] == accession
        )
        bench.ask(StartOrders((order["id"],)))
        bench.press("acquire", "exam")
        bench.until(delivered)


@pytest.mark.parametrize(
    ("settings", "accession", "modality"),
    [
        ({}, US_ORDER, "US"),
        ({}, CR_ORDER, "CR"),
        ({"object": "dx"}, US_ORDER, "US"),
        ({"object": "dx"}, CR_ORDER, "DX"),
    ],
)
def test_the_command_the_buttons_and_an_appended_exam_agree(bench, settings, accession, modality):
    choose(bench, "generic", **settings)
    assert bench.cli("exam", "--accession", accession).code == 0
    by_buttons(bench, accession)
    assert bench.cli("exam", "--append", 1).code == 0
    images, steps = bench.stored(), bench.hospital.log.seen("N-CREATE")
    assert [one.Modality for one in images] == [modality] * 3
    assert [one.attributes["Modality"] for one in steps] == [modality] * 3
    assert len({(one.SOPClassUID, one.ProtocolName) for one in images}) == 1


@pytest.mark.parametrize(
    ("options", "made"),
    [
        (("--view", "carotid"), ("US", "Carotid")),
        (("--view", "hand"), ("CR", "Hand PA")),
        (("--object", "dx"), ("DX", "Chest PA")),
    ],
)
def test_the_operators_choice_comes_before_the_orders(bench, options, made):
    choose(bench, "generic")
    assert bench.cli("exam", "--accession", US_ORDER, *options).code == 0
    assert [(one.Modality, one.ProtocolName) for one in bench.stored()] == [made]


def test_a_picture_goes_into_the_ordered_object(bench):
    choose(bench, "generic")
    Image.linear_gradient("L").save(picture := bench.folder / "picture.png")
    assert bench.cli("exam", "--accession", US_ORDER, "--from", picture).code == 0
    assert [(one.Modality, one.Rows) for one in bench.stored()] == [("US", 256)]


def test_an_unknown_view_is_refused_before_any_peer_is_called(bench):
    choose(bench, "generic")
    result = bench.cli("exam", "--accession", US_ORDER, "--view", "hart")
    assert result.code == 2 and "Did you mean 'heart'" in result.err
    assert (
        bench.hospital.log.seen("A-ASSOCIATE") == [] and bench.cli("history", "--json").json() == []
    )
