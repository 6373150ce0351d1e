"""Sets Locust up for devices that run on real threads. Only this module imports Locust.

gevent's patches are left off. With them, a send that never has to wait would not yield, and one
device's work would count in every other's latency. So only Locust's own loop runs on greenlets.
"""

import logging
import os
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from enum import StrEnum
from signal import SIG_IGN, SIGHUP, SIGINT, SIGTERM, getsignal, signal
from typing import Any, TypeVar

os.environ["LOCUST_SKIP_MONKEY_PATCH"] = "1"

import gevent
from locust import User, runners, task
from locust.dispatch import UsersDispatcher
from locust.env import Environment
from locust.exception import RPCError
from locust.html import get_html_report
from locust.stats import RequestStats, update_stats_history

__all__ = ["Environment", "RPCError", "RequestStats", "get_html_report", "gevent", "runners"]

Given = TypeVar("Given")

_TICK = 0.05

runners.WORKER_REPORT_INTERVAL = 1
# A worker that is short of processor time is not yet dead.
runners.HEARTBEAT_LIVENESS = 20
# Otherwise gevent prints the exception if Ctrl-C comes while a worker looks for its master.
gevent.get_hub().NOT_ERROR += (KeyboardInterrupt,)
if not os.environ.get("STANDIN_DEBUG"):
    # Locust's log would only repeat Standin's own messages.
    logging.disable()


class MessageType(StrEnum):
    """The messages that Standin's master and workers exchange, besides Locust's own."""

    # To the master.
    HELLO = "standin_hello"
    PREPARED = "standin_prepared"
    FINISHED = "standin_finished"
    FAILED = "standin_failed"
    # To a worker.
    PLAN = "standin_plan"
    REPORT = "standin_report"
    STOP = "standin_stop"
    HANG_UP = "standin_hang_up"


def modality(switch_on: Callable[[], None] = lambda: None) -> type[User]:
    """Returns the Locust user class that stands for a device.

    Locust decides when and on which worker a user starts, and the user then calls `switch_on`.
    """

    class Modality(User):
        def on_start(self) -> None:
            switch_on()

        @task
        def perform_exams(self) -> None:
            # The device's own thread performs the exams, so the user only sleeps.
            gevent.sleep(60)

    return Modality


def dispatcher_among(workers: Container[str]) -> type[UsersDispatcher]:
    """Returns a Locust dispatcher class that uses only these workers, and never moves a device.

    A device that moved to another worker could share its AE title with another device.
    """

    class Fixed(UsersDispatcher):
        def __init__(
            self, worker_nodes: list[runners.WorkerNode], user_classes: list[type[User]]
        ) -> None:
            super().__init__([node for node in worker_nodes if node.id in workers], user_classes)

        def add_worker(self, worker_node: runners.WorkerNode) -> None:
            pass

        def remove_worker(self, worker_node: runners.WorkerNode) -> None:
            pass

    return Fixed


def dispatched(runner: runners.MasterRunner, devices: int) -> dict[str, int]:
    """Returns how many devices Locust is going to give each worker."""
    trial = runner.environment.dispatcher_class(list(runner.clients.all), runner.user_classes)
    trial.new_dispatch(devices, spawn_rate=devices)
    return {worker: sum(counts.values()) for worker, counts in next(trial).items()}


def chart(runner: runners.MasterRunner, interval: float) -> None:
    """Updates the history for the HTML report's charts, until its greenlet is killed."""
    while True:
        update_stats_history(runner)
        gevent.sleep(interval)


def from_any_thread(action: Callable[[Given], None]) -> Callable[[Given], None]:
    """Returns a function that any thread may call to have `action` run on the current thread.

    Only the current thread may touch Locust.
    """
    loop = gevent.get_hub().loop
    return lambda given: loop.run_callback_threadsafe(gevent.spawn, action, given)


def on_message(
    runner: runners.Runner, note: MessageType, listener: Callable[[str, Any], object]
) -> None:
    """Has `listener` called with the worker's ID and the data of each message of type `note`."""
    runner.register_message(note, lambda msg, **_: listener(msg.node_id, msg.data))


def tick() -> float:
    """Lets Locust work for a moment, and returns the seconds by which that moment overran."""
    due = time.monotonic() + _TICK
    gevent.sleep(_TICK)
    return max(0, time.monotonic() - due)


@contextmanager
def interruptions() -> Iterator[list[int]]:
    """Collects SIGINT, SIGTERM and SIGHUP in a list while the block runs.

    Otherwise KeyboardInterrupt could be raised in any greenlet. An ignored signal stays ignored.
    """
    caught: list[int] = []
    before = {
        number: signal(number, lambda number, _: caught.append(number))
        for number in (SIGINT, SIGTERM, SIGHUP)
        if getsignal(number) is not SIG_IGN
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal(number, handler)
