"""Timing, medians, and a site whose only peer throws away what it gets."""

import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import median

from appliance.lab.hospital import Hospital
from tests.support.bench import Bench
from tests.support.programs import free_port, serving

ROUNDS = 5


@dataclass
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def execute(command):
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def medians(*trials, rounds=ROUNDS):
    """The trials take turns, so that a busy moment hits all alike. The first round only warms."""
    results = [[trial() for trial in trials] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*results[1:], strict=True)]


def beyond_start_up(whole, least):
    """A trial: what one command takes more than another that does next to nothing."""
    return lambda: timed(execute, whole) - timed(execute, least)


@contextmanager
def site(folder, device):
    """Yields the bench. Its peer "sink" is storescp --ignore."""
    folder.mkdir(exist_ok=True)
    port = free_port()
    with (
        Hospital(folder / "pacs", ris_port=free_port(), pacs_port=free_port()) as hospital,
        serving("storescp", "--ignore", "+xa", port, port=port, log=folder / "storescp.log"),
    ):
        bench = Bench(folder, hospital)
        bench.site["station"]["device"] = device
        bench.site["peers"] = {"sink": {"ae_title": "SINK", "port": port, "services": ["store"]}}
        yield bench


def acquired(bench, *options):
    """The file of one image, made as the site's device and sent nowhere."""
    peers, bench.site["peers"] = bench.site["peers"], {}
    patient = ("--patient-id", "BENCH", "--patient-name", "Bench^Mark")
    exam = bench.cli("exam", *patient, "--json", *options).json()
    bench.site["peers"] = peers
    return bench.state / "undelivered" / f"{exam['images'][0]['sop_instance_uid']}.dcm"
