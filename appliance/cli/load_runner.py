"""Runs a load test as master or worker, after the user has agreed, and prints the results."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from appliance.cli.terminal import print_error, print_json, print_table, progress, say, tell, warn
from appliance.config.site import Site, is_loopback
from appliance.errors import InputError, StandinError
from appliance.load.fleet import load_fleet, targets
from appliance.load.plan import Plan
from appliance.plain import count
from appliance.site_setup import Setup

if TYPE_CHECKING:
    from appliance.load.result import Result

MASTER_PORT = 5557
_MOST_FAILURES_SHOWN = 10


def site_device(site_file: Path) -> str:
    """Returns the name of the device that the site file chooses."""
    return Setup.load(site_file).site.station.device


def list_titles(plan: Plan, site_file: Path, as_json: bool) -> None:
    """Prints the AE title, device and port of each device in the load."""
    fleet = load_fleet(site_file, plan.mix)
    rows = [
        (plan.title(number), fleet[name].profile.name, fleet[name].site.station.port)
        for number, name in plan.profiles.items()
    ]
    if as_json:
        print_json([dict(zip(("ae_title", "device", "port"), row, strict=True)) for row in rows])
    else:
        print_table(("AE title", "Device", "Port"), rows)


def refuse_options_beside_join(context: typer.Context) -> None:
    """Raises InputError if --join is given with any option but --yes."""
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name not in ("join", "yes") and source and source.name == "COMMANDLINE":
            raise InputError(f"{option.opts[0]} is for the master. --join goes only with --yes.")


def run_worker(master: str, site_file: Path, yes: bool) -> None:
    """Joins the master at HOST[:PORT], and runs this worker's share of the load."""
    host, port = _address("--join", master)
    site = Setup.load(site_file).site
    _need_locust()
    _confirm(site, "This worker's share of the load", yes)
    from appliance.load.worker import Worker

    tell(f"Joining the master at {host}:{port}.")
    Worker(site_file, site, host, port).run()
    tell("This worker's share is over. The master has the report.")


def run_master(
    plan: Plan,
    site_file: Path,
    local: int,
    remote: int,
    bind: str | None,
    html: Path | None,
    as_json: bool,
    yes: bool,
) -> bool:
    """Runs the load with `local` and `remote` workers, and returns whether all was done."""
    if bind is not None and not remote:
        raise InputError("--bind is for workers that join. Give their number in --remote-workers.")
    host, port = _address("--bind", "127.0.0.1" if bind is None else bind)
    if html and not _can_write(html):
        raise InputError(f"Cannot write {html}. Name a file in a folder that you may write to.")
    fleet = load_fleet(site_file, plan.mix)
    _need_locust()
    confirmed = _confirm(next(iter(fleet.values())).site, f"The load of {plan},", yes)
    from appliance.load.master import Master, WorkerOptions

    master = Master(plan, fleet, site_file, tell)
    with progress(lambda: master.status):
        result = master.run(WorkerOptions(local, remote, host, port if remote else 0, confirmed))
    _show(result, as_json)
    if html:
        try:
            html.write_text(master.html, encoding="utf-8")
        except OSError as error:
            raise StandinError(f"Cannot write {html}: {error.strerror}.") from error
    return result.done


def _address(option: str, text: str) -> tuple[str, int]:
    match = re.fullmatch(r"((?:[\w-]{1,63}\.)*[\w-]{1,63})(?::([0-9]{1,5}))?", text, re.ASCII)
    if not match or not 0 < int(match[2] or MASTER_PORT) < 65_536:
        raise InputError(
            f"{option} cannot be {text!r}. Give a name or an IPv4 address, and perhaps a port, "
            f"as in 127.0.0.1:{MASTER_PORT}."
        )
    return match[1], int(match[2] or MASTER_PORT)


def _can_write(path: Path) -> bool:
    try:
        if path.exists():
            return not path.is_dir() and os.access(path, os.W_OK)
        return path.parent.is_dir() and os.access(path.parent, os.W_OK)
    except OSError:
        return False


def _need_locust() -> None:
    if find_spec("locust") is None:
        raise InputError("A load needs Locust: run `pip install '.[load]'` in Standin's folder.")


def _confirm(site: Site, what: str, yes: bool) -> bool:
    """Returns whether any peer is beyond loopback. If so, it raises unless the user agrees."""
    others = [peer.label for peer in targets(site).values() if not is_loopback(peer.host)]
    if others and not yes:
        tell(f"{what} would go to {', '.join(others)}.")
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError(
                "Nothing was sent: that is not loopback, and there is no terminal to ask on. "
                "Give --yes."
            )
        if not typer.confirm("It can slow a system down and fill its disk. Go on?", err=True):
            raise StandinError("Nothing was sent.")
    return bool(others)


def _show(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        _print_figures(result)
    for failure in result.failures[:_MOST_FAILURES_SHOWN]:
        print_error(f"{failure.operation} failed {count(failure.count, 'time')}. {failure.problem}")
    if more := result.failures[_MOST_FAILURES_SHOWN:]:
        print_error(f"... and {count(len(more), 'other kind')} of failure, which --json lists.")
    for problem in result.problems():
        print_error(problem)
    for warning in result.warnings():
        warn(warning)


def _print_figures(result: "Result") -> None:
    times = ("Median ms", "95% ms", "99% ms", "Max ms")
    rows = (
        (
            *(row.operation, row.peer or row.device, row.count, row.failures),
            *(f"{row.per_second:.1f}", row.median_ms, row.p95_ms, row.p99_ms, row.max_ms),
            f"{row.mb_per_second:.2f}" if row.bytes else "",
        )
        for row in result.rows
    )
    print_table(("Operation", "With", "Count", "Failed", "Per s", *times, "MB/s"), rows)
    say("")
    for heading, counts in (("Exams", result.exams), ("Images", result.images)):
        phrases = [
            f"{number} {kind.replace('_', ' ')}"
            for index, (kind, number) in enumerate(counts.items())
            if number or index < 2
        ]
        say(f"{heading}: {', '.join(phrases)}.")
    cpu_use = ", ".join(f"{member.cpu_load.cpu_percent}%" for member in result.members)
    ended = "Interrupted after" if result.interrupted else "It took"
    say(f"{ended} {result.seconds:.1f} s. Of a core, the workers used {cpu_use}.")
