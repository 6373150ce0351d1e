"""A site file, a state folder and the built-in hospital, driven in or out of process."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import pydicom

from appliance.control import wire
from appliance.control.client import Client, NoDaemon
from appliance.control.requests import PressButton, Status
from appliance.control.state import State
from appliance.daemon.daemon import Daemon
from appliance.imaging.picture import Picture
from appliance.orders.search import orders_by_accession
from appliance.site_setup import Setup
from appliance.station.planning import Choice
from appliance.station.rows import exam_summary
from appliance.station.station import Station
from tests.support.forking import Forks
from tests.support.programs import eventually, free_port

PATIENT = {"PatientID": "T-1", "PatientName": "Test^Tess"}
UNSCHEDULED = ("--patient-id", "T-1", "--patient-name", "Test^Tess")
COMMAND = (sys.executable, "-m", "appliance")
MESSAGES = ("N-CREATE", "C-STORE", "N-ACTION", "N-SET")
_FORKS = Forks()


def small_picture(rows=32, columns=48):
    pixels = np.random.default_rng(rows).integers(0, 4096, (rows, columns), np.uint16)
    return Picture(pixels, 12, spacing_mm=(0.2, 0.2))


def toml(tables, prefix=""):
    plain = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in tables.items()
        if not isinstance(value, dict)
    ]
    nested = [
        toml(value, f"{prefix}{key}.") for key, value in tables.items() if isinstance(value, dict)
    ]
    return (f"[{prefix[:-1]}]\n" if prefix and plain else "") + "".join(plain + nested)


@dataclass
class Result:
    code: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


class Bench:
    def __init__(self, folder, hospital):
        self.folder, self.hospital = folder, hospital
        self.state, self.port = folder / "state", free_port()
        self.entries, self._written = [], None
        # For the site file: what `toml` cannot write.
        self.extra = ""
        self._heard = threading.Condition()
        peers = hospital.peers().items()
        self.site = {
            "station": {"device": "cs1", "port": self.port},
            "peers": {
                name: peer.model_dump(mode="json", exclude_none=True) for name, peer in peers
            },
            "delivery": {"first_retry": 0.02, "longest_retry": 0.1, "keep_free_mb": 1},
            "timeouts": {},
            "listener": {},
            "worklist": {},
            **{part: {"backend": "simulated"} for part in ("buttons", "lights", "network")},
        }
        hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", self.port)

    def site_file(self):
        path = self.folder / "site.toml"
        # A daemon reads it again whenever it changes, and its screen may have edited it.
        if self._written != toml(self.site) + self.extra:
            self._written = toml(self.site) + self.extra
            path.with_suffix(".new").write_text(self._written)
            path.with_suffix(".new").replace(path)
        return path

    def setup(self):
        return Setup.load(self.site_file())

    def observe(self, exam, entry):
        with self._heard:
            self.entries.append(entry)
            self._heard.notify_all()

    def record(self, entry):
        self.observe(None, entry)

    def said(self, kind):
        return "\n".join(entry.text for entry in self.entries if entry.kind == kind)

    def wait_to_hear(self, words, times=1):
        def heard():
            return sum(words in entry.text for entry in self.entries) >= times

        with self._heard:
            assert self._heard.wait_for(heard, 60), f"never heard {words!r} in {self.entries}"

    @contextmanager
    def station(self, online=True):
        with Station(self.setup(), self.state, self.observe) as station:
            if online:
                station.go_online()
            yield station

    @contextmanager
    def daemon(self, **options):
        """In this process."""
        with Daemon(self.site_file(), self.state, self.observe, **options) as daemon:
            yield daemon

    @contextmanager
    def daemon_process(self, *wrapper, env=None):
        log = self.folder / "daemon.log"
        with log.open("ab") as output:
            command = [*wrapper, *self.command("run")]
            process = subprocess.Popen(command, stderr=output, env=os.environ | (env or {}))
        try:
            eventually(lambda: process.poll() is not None or self.daemon_answers(), "the daemon")
            assert process.poll() is None, log.read_text()
            yield process
        finally:
            process.kill()
            process.wait()

    def daemon_answers(self):
        with suppress(NoDaemon), Client(self.state):
            return True

    def ask(self, request, payload=b""):
        with Client(self.state) as client:
            return client.call(request, payload)

    def status(self):
        return wire.typed(State, self.ask(Status()))

    def until(self, condition):
        """The daemon's state, once the condition holds of it."""
        return eventually(lambda: condition(state := self.status()) and state, "the daemon's state")

    def press(self, *buttons, hold=0):
        return [self.ask(PressButton(button, hold)) for button in buttons][-1]

    def perform(self, station, *accessions, images=1, abandon=False, picture=None, **choice):
        orders = orders_by_accession(station.setup, accessions, None, self.record)
        exam = station.console.start(Choice(orders, None if orders else PATIENT, **choice))
        for _ in range(images):
            station.console.acquire(picture or small_picture())
        station.console.abandon() if abandon else station.console.end()
        return exam

    def finish(self, station, exam):
        station.dispatcher.wait(exam, 60)
        return exam_summary(station.spool, station.spool.exams.get(exam))

    def exam(self, *accessions, **options):
        """One exam, until it is done or stuck. Returns its summary."""
        with self.station() as station:
            return self.finish(station, self.perform(station, *accessions, **options))

    def command(self, *arguments):
        places = ("--config", self.site_file(), "--state", self.state)
        return [*COMMAND, *map(str, (*places, *arguments))]

    def cli(self, *arguments):
        command = self.command(*arguments)
        forked = _FORKS.run(str(arguments[0]), command[len(COMMAND) :])
        return _result_of(forked) if forked else run_command(command)

    def arrivals(self):
        return [logged.message for logged in self.hospital.log.seen(*MESSAGES)]

    def stored_files(self):
        uids = dict.fromkeys(logged.uid for logged in self.hospital.log.seen("C-STORE"))
        return [path for uid in uids if (path := self.hospital.storage.path(uid)).exists()]

    def stored(self):
        return [pydicom.dcmread(path) for path in self.stored_files()]

    def spooled(self, folder="images"):
        return list((self.state / folder).glob("*"))


def run_command(command, env=None, **options):
    environment = os.environ | (env or {})
    return _result_of(
        subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    )


def _result_of(result):
    assert "Traceback" not in result.stderr and "itself failed" not in result.stderr, result.stderr
    return Result(result.returncode, result.stdout, result.stderr)


def steps(state):
    return [step.state for step in state.exam.steps] if state.exam else []


def delivered(state):
    return bool(state.exam) and set(steps(state)) <= {"done", "skipped"} and not state.queue.total
