import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

import pydicom
from pydicom.fileset import FileSet

from appliance.control.requests import AwaitDelivery, OutputChoice
from appliance.errors import StandinError
from tests.soak.ward import FULL, times
from tests.support.bench import small_picture
from tests.support.ecg import as_gateway, mfer, names_in
from tests.support.programs import eventually, run


@contextmanager
def daemons(bench):
    """Yields a context manager that runs one, and gives the function that kills it.

    With `early` it waits so many seconds, and not until the daemon has started.
    """
    command = [sys.executable, "-m", "tests.soak.zygote", bench.site_file(), bench.state]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 1, "text": True}

    @contextmanager
    def one(early=None):
        zygote.stdin.write("\n")
        process = int(zygote.stdout.readline())

        def kill():
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

        try:
            if early is None:
                assert zygote.stdout.readline() == "ready\n"
            else:
                time.sleep(early)
            yield kill
        finally:
            kill()
            while zygote.stdout.readline() == "ready\n":
                pass

    with subprocess.Popen(command, **pipes) as zygote:
        yield one


def work_in_hand(bench, folder):
    """What a kill has cut short, by what it left on the disk."""
    with closing(sqlite3.connect(f"file:{bench.state}/spool.sqlite?mode=ro", uri=True)) as spool:
        begun = {kind for [kind] in spool.execute("SELECT kind FROM jobs WHERE attempts")}
        is_open = spool.execute("SELECT 1 FROM exams WHERE outcome = 'IN PROGRESS'").fetchone()
    work = {
        "in acquisition": is_open,
        "in delivery": begun - {"export"},
        "in export": "export" in begun,
        "in gateway work": list(folder.glob("sending/*")),
    }
    return [name for name, sign in work.items() if sign]


def test_kills_at_random_moments(bench, ward, dice, counts):
    folder, export, files, hit = as_gateway(bench, "generic"), bench.folder / "out", [], Counter()
    bench.site["gateway"] |= {"folder": "in", "patient_id": "ECG-1", "patient_name": "Soak^Sue"}
    ward.picture = small_picture(300, 300)
    export.mkdir()
    kills, exported = times(15, 500), set()
    with daemons(bench) as daemon:
        for _ in range(kills):
            if dice.random() < 0.3 or not files:
                files.append(f"{len(files)}.mwf")
                (folder / files[-1]).write_bytes(mfer(len(files), seconds=1, PatientID=files[-1]))
            with daemon() as kill:
                killer = threading.Timer(dice.uniform(0, 0.7), kill)
                killer.start()
                try:
                    ward.end_open_exam()
                    while True:
                        bench.ask(AwaitDelivery(60))
                        exam = ward.start(outputs=OutputChoice(folder=str(export)))
                        for _ in range(3):
                            ward.acquire(exam)
                            exported.add(ward.acknowledged[-1])
                        ward.end_open_exam()
                except StandinError as error:
                    assert "daemon" in str(error)
                killer.join()
            hit.update(work_in_hand(bench, folder))
            if dice.random() < 0.2:
                with daemon(early=dice.uniform(0, 0.15)):
                    hit["more in the start after one"] += 1
            ward.check_nothing_freed_early()
        with daemon():
            eventually(lambda: not [*folder.glob("*.mwf"), *folder.glob("sending/*")])
            assert names_in(folder) == sorted(f"done/{name}" for name in files)
            counts |= {"kills": kills, **hit, "ECG files": len(files)} | ward.check_promises(kills)
    assert len(hit) == 5 or not FULL
    patients = Counter(image.PatientID for image in bench.stored())
    assert [patients[name] for name in files] == [1] * len(files)
    if exported:
        run("dcmdump", export / "DICOMDIR")
        fileset = FileSet(pydicom.dcmread(export / "DICOMDIR"))
        on_medium = Counter(one.load().SOPInstanceUID for one in fileset)
        assert {on_medium[uid] for uid in exported} == {1}
    # Written whole, and killed before anything named them.
    assert {path.stem for path in bench.spooled("undelivered")}.isdisjoint(ward.acknowledged)
