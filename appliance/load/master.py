"""The Locust master, which gathers the workers, starts and ends the run, and collects figures."""

import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from subprocess import Popen
from typing import Any

from appliance import __version__
from appliance.config.site import endpoint
from appliance.dimse.commit import Report
from appliance.errors import StandinError
from appliance.load import engine
from appliance.load.counters import Count, Counters
from appliance.load.cpu_monitor import CpuLoad, CpuMonitor
from appliance.load.engine import MessageType, gevent, on_message, runners, tick
from appliance.load.fleet import outline, targets
from appliance.load.plan import Plan
from appliance.load.processes import local_workers
from appliance.load.reports import listening_device, relaying
from appliance.load.result import Result, WorkerInfo, failures_in, rows_in, total
from appliance.plain import count, seconds
from appliance.site_setup import Setup

# The time that the workers have to join, and then again to draw their pictures.
GATHERING_SECONDS = 300
# The seconds to wait for a worker's last figures, after its own time limits have passed.
_GRACE = 20
_CHART_POINTS = 1000


@dataclass(frozen=True)
class WorkerOptions:
    """How many workers to start on this machine, and how many to expect from other machines."""

    local: int
    remote: int
    # Where the master listens for workers. Port 0 picks a free port.
    host: str
    port: int
    # The user has agreed to load peers that are not on loopback.
    confirmed: bool


class Master:
    """Runs one load. `tell` gets messages for the user, and `status` holds the progress."""

    def __init__(
        self, plan: Plan, fleet: dict[str, Setup], site_file: Path, tell: Callable[[str], None]
    ) -> None:
        self._plan, self._fleet, self._site_file, self._tell = plan, fleet, site_file, tell
        self._site = next(iter(fleet.values())).site
        self._members: dict[str, WorkerInfo] = {}
        self._processes: list[Popen[bytes]] = []
        self._signals: list[int] = []
        self._remote_vacancies = 0
        # Collects the warnings of the listener for commitment reports.
        self._counters = Counters()
        self._environment = engine.Environment(
            user_classes=[engine.modality()],
            host=", ".join(peer.label for peer in targets(self._site).values()),
            locustfile="standin load",
            dispatcher_class=engine.dispatcher_among(self._members),
        )
        self.status = "Starting the workers ..."
        # Locust's HTML report, once the run is over.
        self.html = ""

    def run(self, options: WorkerOptions) -> Result:
        """Gathers the workers, runs the load, and returns its result.

        Raises StandinError if the load cannot start.
        """
        with ExitStack() as stack:
            self._signals = stack.enter_context(engine.interruptions())
            if listener := listening_device(self._fleet.values()):
                relay = engine.from_any_thread(self._pass_on)
                listening = relaying(listener, self._plan.devices, relay, self._counters.warn)
                stack.enter_context(listening)
            address = self._open(options)
            workers = local_workers(options.local, self._site_file, address, options.confirmed)
            self._processes = stack.enter_context(workers)
            stack.callback(self._runner.quit)
            if options.remote:
                self._tell(f"Waiting at {address} for {count(options.remote, 'worker')} to join.")
            self._gather(options.local + options.remote)
            self._tell(f"Running {self._plan}.")
            result = self._drive(listener)
            # Make the page before the workers leave, or its chart of devices would end at 0.
            self.html = self._html(result)
            return result

    def _html(self, result: Result) -> str:
        # The profile field is the only place for our own text on Locust's page.
        words = [f"{self._plan}.", *result.problems(), *result.bottlenecks()]
        self._environment.profile = " ".join(words)
        return str(engine.get_html_report(self._environment, show_download_link=False))

    def _open(self, options: WorkerOptions) -> str:
        """Starts to listen for workers, and returns the address at which they can join."""
        try:
            host = socket.gethostbyname(options.host)
            self._runner = runner = self._environment.create_master_runner(host, options.port)
        # Locust may exit when the port is taken.
        except (OSError, SystemExit, engine.RPCError) as error:
            is_taken = isinstance(error, SystemExit) or "in use" in str(error)
            why = "another program has that port" if is_taken else "this machine cannot use it"
            place = endpoint(options.host, options.port)
            words = f"Cannot wait for workers at {place}: {why}. Change --bind."
            raise StandinError(words) from None
        self._remote_vacancies = options.remote
        on_message(runner, MessageType.HELLO, self._on_hello)
        on_message(runner, MessageType.PREPARED, self._on_prepared)
        on_message(runner, MessageType.FAILED, self._on_failed)
        on_message(runner, MessageType.FINISHED, self._on_finished)
        self._environment.events.worker_report.add_listener(self._on_figures)
        return endpoint("127.0.0.1" if host == "0.0.0.0" else host, runner.server.port)

    def _on_hello(self, worker: str, data: dict[str, Any]) -> None:
        """Admits a worker that we started or still have room for, and tells any other to quit."""
        member = WorkerInfo(str(data["host"]), int(data["pid"]))
        if self._process_of(member):
            self._members[worker] = member
        elif self._remote_vacancies:
            self._remote_vacancies -= 1
            self._members[worker] = member
        else:
            self._runner.send_message("quit", client_id=worker)

    def _process_of(self, member: WorkerInfo) -> Popen[bytes] | None:
        """Returns the worker's process if this master started it, or else None."""
        local = self._processes if member.host == socket.gethostname() else []
        return next((process for process in local if process.pid == member.pid), None)

    def _on_prepared(self, worker: str, _: object) -> None:
        self._update(worker, prepared=True)

    def _on_failed(self, worker: str, data: dict[str, Any]) -> None:
        self._update(worker, problem=data["words"])

    def _on_finished(self, worker: str, data: dict[str, Any]) -> None:
        self._update(worker, finished=True, problem="", interrupted=data["interrupted"])

    def _on_figures(self, client_id: str, data: dict[str, Any]) -> None:
        if totals := data.get("standin"):
            self._update(client_id, counts=totals["counts"], warnings=totals["warnings"])
            self._update(client_id, cpu_load=CpuLoad(**totals["strain"]))

    def _update(self, worker: str, **fields: object) -> None:
        if member := self._members.get(worker):
            vars(member).update(fields)

    def _pass_on(self, report: Report) -> None:
        """Sends a commitment report to every worker. Only its requester knows the transaction."""
        self._runner.send_message(MessageType.REPORT, asdict(report))

    def _gather(self, workers: int) -> None:
        """Waits for the workers to join, gives each its devices, and waits until all are ready."""
        members = self._members
        self._await(lambda: len(members), workers, "joined")
        sizes = engine.dispatched(self._runner, self._plan.devices)
        peers = outline(self._site)
        briefing = {"version": __version__, "plan": asdict(self._plan), "peers": peers}
        largest_first = sorted(members, key=lambda worker: -sizes[worker])
        for worker, numbers in zip(largest_first, self._plan.shares(workers), strict=True):
            members[worker].devices = len(numbers)
            self._runner.send_message(MessageType.PLAN, briefing | {"numbers": numbers}, worker)
        self._await(lambda: sum(info.prepared for info in members.values()), workers, "got ready")

    def _await(self, how_many: Callable[[], int], workers: int, did: str) -> None:
        """Waits until `how_many` reaches the number of workers, or raises StandinError.

        `did` says in messages what the workers have done, such as "joined".
        """
        deadline = time.monotonic() + GATHERING_SECONDS
        while how_many() < workers:
            self.status = so_far = f"{how_many()} of {count(workers, 'worker')} {did}"
            tick()
            self._check_workers()
            problems = [
                f"A worker, {member.label}, cannot take part. {member.problem}"
                for member in self._members.values()
                if member.problem
            ]
            if any(process.poll() is not None for process in self._processes):
                problems.append("A worker ended as it started. Set STANDIN_DEBUG=1 to see why.")
            if time.monotonic() > deadline:
                problems.append(f"Only {so_far} in {seconds(GATHERING_SECONDS)}.")
            if self._signals:
                problems.append("Interrupted.")
            if problems:
                raise StandinError(f"{problems[0]} Nothing was sent.")

    def _check_workers(self) -> None:
        """Notes a problem for each worker that has died or stopped answering."""
        for worker, member in list(self._members.items()):
            if member.is_over:
                continue
            node, process = self._runner.clients.get(worker), self._process_of(member)
            if process and process.poll() is not None:
                # The worker's last message may still be on its way.
                tick()
                if not member.is_over:
                    member.problem = "It was killed, perhaps because memory ran out."
            elif node is None or node.state == runners.STATE_MISSING:
                member.problem = "It stopped answering."

    def _drive(self, listener: Setup | None) -> Result:
        """Starts the devices, follows the run until all workers end, and returns the result."""
        plan, runner, members = self._plan, self._runner, list(self._members.values())
        ramp = gevent.spawn(runner.start, plan.devices, plan.devices / max(1, plan.ramp_up))
        charts = gevent.spawn(engine.chart, runner, max(1, plan.duration / _CHART_POINTS))
        began, cpu_monitor, heeded = time.monotonic(), CpuMonitor(), 0
        deadline = began + plan.duration + plan.wait + _GRACE
        while not all(member.is_over for member in members) and time.monotonic() < deadline:
            cpu_monitor.add_delay(tick())
            self._check_workers()
            self.status = self._progress(time.monotonic() - began)
            if len(self._signals) > heeded:
                heeded = len(self._signals)
                ramp.kill()
                deadline = min(deadline, time.monotonic() + self._stop(heeded) + _GRACE)
        elapsed = time.monotonic() - began
        gevent.killall([ramp, charts])
        for member in members:
            if not member.is_over:
                member.problem = "It did not finish in time."
        stats = self._environment.stats
        return Result(
            *(plan, elapsed, bool(heeded), rows_in(stats, elapsed), failures_in(stats), members),
            master=cpu_monitor.cpu_load,
            listener=listener,
            listener_warnings=self._counters.totals()[1],
        )

    def _stop(self, interruptions: int) -> float:
        """Stops new exams at the first Ctrl-C, and cuts running exams off at the second.

        Returns the seconds that the workers may take to finish.
        """
        if interruptions > 1:
            self._runner.send_message(MessageType.HANG_UP)
            return 0
        self._runner.send_message(MessageType.STOP)
        self._tell("Stopping when the exams under way have ended. Ctrl-C again cuts them off.")
        return self._plan.wait

    def _progress(self, elapsed: float) -> str:
        counts = total(self._members.values())
        is_ending = self._signals or elapsed > self._plan.duration
        when = "Ending" if is_ending else f"{elapsed:.0f} of {seconds(self._plan.duration)}"
        return (
            f"{when}: {count(counts[Count.STARTED], 'exam')}, "
            f"{count(counts[Count.STORED], 'image')} stored, "
            f"{count(self._environment.stats.num_failures, 'failure')} ..."
        )
