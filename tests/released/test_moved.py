"""A program written against a release, with that release's names, still does its work."""

import pickle
import sys
from dataclasses import replace
from io import BytesIO
from unittest import mock

import pydicom
import pytest

from appliance.dicom.files import file_header
from appliance.spool import dispatcher
from tests.support.bench import PATIENT, run_command
from tests.support.devices import OBJECTS, choose
from tests.support.ecg import mfer
from tests.support.programs import validation_errors

ELE = "1.2.840.10008.1.2.1"


def test_an_old_name_is_todays_object_by_every_way_of_importing():
    import appliance.spool.courier
    from appliance.spool.courier import Courier
    from appliance.station.desk import carry_out, exams  # noqa: F401

    from appliance.spool import courier

    assert Courier is courier.Courier is appliance.spool.courier.Courier is dispatcher.Dispatcher
    assert pickle.loads(b"cappliance.spool.courier\nCourier\n.") is Courier
    for module, name in (("station.shots", "make_picture"), ("exam.machine", "Refused")):
        names = {}
        exec(f"from appliance.{module} import *", names)
        assert name in names
    for statement in ("import appliance.spool.curier", "from appliance.spool.courier import X"):
        with pytest.raises(ImportError):
            exec(statement)


def test_hal_serves_its_old_names_without_the_appliance():
    program = (
        "import sys; from hal.ecg.link import Link; from hal.network.bus import Bus\n"
        "Bus(None); print(Link.__name__, 'appliance' in sys.modules)"
    )
    assert run_command([sys.executable, "-c", program]).out == "SerialPort False\n"


def test_a_limit_that_is_set_by_its_old_path_takes_effect():
    from appliance.dimse import pending_reports

    with mock.patch("appliance.dimse.tray.MOST_TRANSACTIONS", 1):
        assert pending_reports.MOST_TRANSACTIONS == 1
    assert pending_reports.MOST_TRANSACTIONS == 10_000


def test_old_members_and_arguments_reach_the_new_ones(bench):
    from appliance.dimse.tray import ReportTray
    from appliance.spool.courier import Courier
    from appliance.spool.errands.base import Office
    from appliance.station.shots import Shot

    choose(bench, "cs1")
    with bench.station(online=False) as station:
        tray = ReportTray(behind=station.tray)
        assert tray.fallback is station.pending_reports
        tray.behind = None
        assert tray.fallback is None
        setup, spool = station.setup, station.spool
        office = Office(spool, setup.site, setup.timeouts, station.tray.behind, "1")
        station.courier = Courier(office=office, way_back=station.way_back)
        exam = station.console.start(bench_choice())
        image, picture = station.console.acquisition(spool.exams.get(exam)).take(Shot(), None, 1)
        station.console.end()
        station.go_online()
        station.courier.nudge()
        assert bench.finish(station, exam)["done"]
    assert not image.is_waveform and (bench.stored()[0].pixel_array == picture.pixels).all()


def bench_choice(**more):
    from appliance.station.planning import Choice

    return Choice(patient=PATIENT, **more)


def written(bench, exam, image, data):
    path = bench.folder / f"{image.uid}.dcm"
    path.write_bytes(file_header(image.sop_class, image.uid, ELE, exam.profile.identity) + data)
    assert validation_errors(path) == []
    return path


@pytest.mark.parametrize("name", OBJECTS["generic"])
def test_the_replaced_functions_still_build_and_store_an_image(bench, name):
    from appliance.dimse.association import associate
    from appliance.objects.files import inspect_file
    from appliance.objects.image import build_image, image_attributes, image_parts
    from appliance.objects.picture_facts import picture_facts
    from appliance.profiles.sensors import Radiograph, Sensor
    from appliance.station.bare_exam import BareExam

    from appliance.dimse.store import storage_proposal, store
    from appliance.station import shots

    choose(bench, "generic")
    exam = BareExam(bench.setup(), bench_choice(object_type=name), "1")
    sensor = exam.profile.objects[name].pixels
    assert isinstance(sensor, Sensor) and isinstance(sensor, Radiograph) == (name in ("cr", "dx"))
    view = shots.checked_view(shots.view_for(exam.plan, sensor, 0).upper(), sensor)
    assert view == next(iter(shots.views_of(sensor)))
    frames = shots.loop_frames(sensor, None)[0] if name == "cine" else 1
    picture = shots.fitted_to(sensor, shots.make_picture(sensor, view, 1, frames, None))
    image = exam.next_image(name, picture.view.protocol)
    arguments = exam.profile, exam.plan, image, picture
    path = written(bench, exam, image, b"".join(image_parts(*arguments)))
    assert (
        image_attributes(*arguments)["ImageType"][:2]
        == picture_facts(picture, sensor)["ImageType"][:2]
    )
    assert "SOPInstanceUID" not in image_attributes(*arguments)

    link = bench.setup().link("pacs", bench.record)
    with associate(link, storage_proposal(link, [image])) as association:
        assert store(association, association.context(image.sop_class), inspect_file(path)).is_done
    [stored], whole = bench.stored(), BytesIO()
    assert stored.get("NumberOfFrames", 1) == (3 if name == "cine" else 1)
    build_image(*arguments).save_as(whole, implicit_vr=False, little_endian=True)
    whole.seek(0)
    expected = [one for one in stored if name != "cine" or one.keyword != "PixelData"]
    assert list(pydicom.dcmread(whole, force=True)) == expected


@pytest.mark.parametrize(
    ("device", "leads", "made"),
    [("ecg-gateway", ("II",), "ecg"), ("generic", ("II",), "general-ecg"), ("generic", (), "ecg")],
)
def test_the_replaced_functions_still_build_an_ecg(bench, device, leads, made):
    from appliance.station.bare_exam import BareExam
    from appliance.station.ecg_shots import encoded_ecg, prepare_ecg

    from appliance.objects.facts import closing_facts

    bench.site["station"]["device"] = device
    exam = BareExam(bench.setup(), bench_choice(object_type="ecg"), "1")
    file = mfer(**{"leads": leads} if leads else {}, PatientID="OTHER")
    ecg = prepare_ecg(exam.profile, exam.plan, "ecg", file, "a.mwf")
    assert ecg.object_type == made and "a.mwf names the patient OTHER" in ecg.warnings[-1]
    image = exam.next_image(ecg.object_type, "ECG")
    path = written(bench, exam, image, encoded_ecg(exam.profile, exam.plan, image, ecg, file))
    assert (file in path.read_bytes()) == (device == "ecg-gateway") != image.is_waveform
    spare, outcome = replace(image.series, number=2), mock.Mock(value="COMPLETED")
    facts = closing_facts({}, outcome, image.acquired, [image], spare)
    assert bool(facts["PerformedSeriesSequence"][0]["ReferencedImageSequence"]) != image.is_waveform
