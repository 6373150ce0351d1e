"""A Locust worker: it runs its share of the devices, against the peers of its own site file."""

import os
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from appliance import __version__
from appliance.config.site import Site, endpoint
from appliance.dimse.commit import Report
from appliance.errors import InputError, StandinError
from appliance.load.crew import MASTER_PROCESS
from appliance.load.device import Device
from appliance.load.engine import Environment, Note, hear, interruptions, modality, tick
from appliance.load.fleet import load_fleet, outline
from appliance.load.gauge import Gauge
from appliance.load.plan import Plan
from appliance.load.shift import Shift
from appliance.load.specimen import Specimen
from appliance.load.tally import EXAM
from appliance.station.setup import Setup

# For a call that was hung up to end. One that is still connecting is left behind.
_LAST_WORDS = 2
# A thread whose answer has come waits this long for one that computes. Python's default is 5 ms.
_SWITCH_SECONDS = 0.001


class Worker:
    def __init__(self, site_file: Path, site: Site, host: str, port: int) -> None:
        self._site_file, self._site = site_file, site
        self._environment = Environment(user_classes=[modality(self._switch_on)])
        try:
            self._runner = self._environment.create_worker_runner(host, port)
        except ConnectionError:
            raise StandinError(
                f"No master answers at {endpoint(host, port)}. Check its --bind, and any firewall."
            ) from None
        self._briefing: dict[str, Any] = {}
        self._kinds: dict[str, tuple[Setup, Specimen]] = {}
        self._unused: list[int] = []
        self._devices: list[Device] = []
        self._signals: list[int] = []

    def run(self) -> None:
        """Until the master lets it go."""
        sys.setswitchinterval(_SWITCH_SECONDS)
        with interruptions() as self._signals:
            try:
                self._join()
                self._work()
            except Exception as error:
                is_ours = isinstance(error, StandinError)
                words = str(error) if is_ours else f"Standin itself failed: {error!r}."
                self._runner.send_message(Note.FAILED, {"words": words})
                raise
            finally:
                self._leave()

    def _join(self) -> None:
        runner = self._runner
        hear(runner, Note.PLAN, lambda _, data: self._briefing.update(data))
        runner.send_message(Note.HELLO, {"host": socket.gethostname(), "pid": os.getpid()})
        while not self._briefing:
            self._idle()
        self._check_briefing()
        self._shift = shift = Shift(Plan(**self._briefing["plan"]))
        self._unused = self._briefing["numbers"]
        # On another thread, so that the master goes on hearing from us.
        pool = ThreadPoolExecutor(1)
        preparing = pool.submit(self._prepare)
        pool.shutdown(wait=False)
        while not preparing.done():
            self._idle()
        preparing.result()
        hear(runner, Note.REPORT, lambda _, data: shift.tray.take(Report(**data), "the master"))
        hear(runner, Note.STOP, lambda *_: shift.stop())
        hear(runner, Note.HANG_UP, lambda *_: shift.hang_up())
        self._environment.events.test_start.add_listener(lambda **_: shift.begin())
        runner.send_message(Note.PREPARED)
        while not (shift.has_begun or shift.stopped.is_set()):
            self._idle()

    def _check_briefing(self) -> None:
        if (version := self._briefing["version"]) != __version__:
            raise InputError(f"The master is Standin {version}, and this worker {__version__}.")
        if self._briefing["peers"] != outline(self._site):
            raise InputError(
                f"The peers in {self._site_file} differ from the master's in their names, "
                "AE titles or services. Copy the master's site file, and change only addresses."
            )

    def _prepare(self) -> None:
        needed = {self._shift.plan.profiles[number] for number in self._unused}
        for name, setup in load_fleet(self._site_file, needed).items():
            self._kinds[name] = setup, Specimen(setup)

    def _switch_on(self) -> None:
        if self._unused and not self._shift.stopped.is_set():
            number = self._unused.pop(0)
            kind = self._kinds[self._shift.plan.profiles[number]]
            self._devices.append(Device(number, *kind, self._shift))
            self._devices[-1].start()

    def _work(self) -> None:
        shift, self._gauge = self._shift, Gauge()
        self._environment.events.report_to_master.add_listener(self._add_totals)
        try:
            while shift.now() < shift.plan.duration and not shift.stopped.is_set():
                self._gauge.woke(self._attend())
            self._await_devices(shift.plan.wait, unless=shift.hung_up.done)
        finally:
            shift.hang_up()
        self._await_devices(_LAST_WORDS)
        self._log_timings()
        # Locust would send its last figures only as it quits, and not wait for them.
        figures: dict[str, Any] = {}
        self._environment.events.report_to_master.fire(client_id="", data=figures)
        self._runner.send_message("stats", figures)
        self._runner.send_message(Note.FINISHED, {"interrupted": bool(self._signals)})
        while not (self._is_alone() or self._signals):
            tick()

    def _await_devices(self, patience: float, unless: Callable[[], bool] = lambda: False) -> None:
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline and not unless():
            if not any(device.is_alive() for device in self._devices):
                break
            self._attend()
        self._check_devices()

    def _attend(self) -> float:
        delay = tick()
        self._check_master()
        self._check_devices()
        if self._signals[1:]:
            self._shift.hang_up()
        elif self._signals:
            self._shift.stop()
        self._log_timings()
        return delay

    def _log_timings(self) -> None:
        for timing in self._shift.tally.take_timings():
            milliseconds = round(timing.seconds * 1000)
            if timing.operation == EXAM:
                # Only in its own row, since the charts are of single operations.
                row = self._environment.stats.get(timing.peer, EXAM)
                row.log(milliseconds, 0)
                if timing.problem:
                    row.log_error(timing.problem)
                continue
            self._environment.events.request.fire(
                request_type=timing.operation,
                name=timing.peer,
                response_time=milliseconds,
                response_length=timing.size,
                exception=timing.problem,
            )

    def _add_totals(self, data: dict[str, Any], **_: object) -> None:
        counts, warnings = self._shift.tally.totals()
        strain = asdict(self._gauge.strain)
        data["standin"] = {"counts": counts, "warnings": warnings, "strain": strain}

    def _check_devices(self) -> None:
        for device in self._devices:
            if device.crash:
                raise device.crash

    def _idle(self) -> None:
        tick()
        self._check_master()
        if self._signals:
            raise StandinError("It was interrupted before the run began.")

    def _check_master(self) -> None:
        if self._is_alone():
            raise StandinError("The master has gone, or had no work for this worker.")

    def _is_alone(self) -> bool:
        parent = str(os.getppid())
        return not self._runner.greenlet or os.environ.get(MASTER_PROCESS, parent) != parent

    def _leave(self) -> None:
        self._runner.greenlet.kill()
        self._runner.client.close(linger=500)
