"""Acquiring and encoding."""

import time

from appliance.control.client import Callbacks, Client
from appliance.control.requests import (
    AwaitDelivery,
    EndExam,
    PressButton,
    StartExam,
    TypedPatient,
    Watch,
)
from appliance.dicom.files import inspect_file
from appliance.dicom.terms import JPEG_BASELINE
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.kinds.base import Shot
from appliance.station.planning import Choice
from tests.bench.measure import Row, acquired, beyond_start_up, medians, site, timed
from tests.support.bench import PATIENT
from tests.support.programs import need

_LOSSLESS, _LOOP_SECONDS = "1.2.840.10008.1.2.4.70", 3


def press_to_disk(bench):
    """The daemon says "Acquired" only once the file and the database are synced."""
    safe = []

    def hear(exam, entry):
        if entry.text.startswith("Acquired"):
            safe.append(time.perf_counter())

    with bench.daemon_process(), Client(bench.state, Callbacks(hear)) as client:
        client.call(Watch())
        exam = client.call(StartExam(patient=TypedPatient("BENCH", "Bench^Mark")))

        def press():
            # A device that sends at the end of the exam has nothing to wait for.
            client.call(AwaitDelivery(0.5))
            pressed = time.perf_counter()
            client.call(PressButton("acquire"))
            assert safe[-1] > pressed
            return safe[-1] - pressed

        [seconds] = medians(press, rounds=15)
        client.call(EndExam(exam))
        client.call(AwaitDelivery(60))
    return seconds * 1000


def encode(path, syntax):
    open_dataset(inspect_file(path), syntax).close()


def loop_seconds(bench):
    with bench.station(online=False) as station:
        station.console.start(Choice([], PATIENT))

        def make():
            image = station.console.acquire(shot=Shot("loop", seconds=_LOOP_SECONDS))
            encode(station.spool.files.path(image.uid), JPEG_BASELINE)

        return medians(lambda: timed(make))[0]


def rows(folder):
    for device, name, limit in (("mx1", "ultrasound", 150), ("maxxvue", "DX", 600)):
        with site(folder / device, device) as bench:
            ms = press_to_disk(bench)
        yield Row(f"From acquire to the disk, {name}", f"{ms:.0f} ms", f"{limit} ms", ms <= limit)
    with site(folder / "loop", "mx1") as bench:
        speed = _LOOP_SECONDS / loop_seconds(bench)
    yield Row("Making and encoding a loop", f"{speed:.1f} times its speed", "3 times", speed >= 3)
    with site(folder / "jpeg", "generic") as bench:
        image = acquired(bench, "--object", "dx")
        bench.site["devices"] = {"generic": {"pixels": {"dx": {"rows": 64, "columns": 64}}}}
        tiny = acquired(bench, "--object", "dx")
    commands = ([need("dcmcjpeg"), "+e1", file, "/dev/null"] for file in (image, tiny))
    ours, theirs = medians(lambda: timed(encode, image, _LOSSLESS), beyond_start_up(*commands))
    measured = f"{ours * 1000:.0f} ms, dcmcjpeg {theirs * 1000:.0f} ms"
    yield Row("JPEG lossless of a DX image", measured, "level", ours <= theirs)
