"""Watches GPIO lines for edges, and delivers the edges in the order of their timestamps."""

import os
import select
import threading
from collections.abc import Callable

from gpiod import EdgeEvent, LineRequest

from hal.gpio.chips import EDGES_KEPT

# Called with the kernel's time of the edge, on the monotonic clock, and the level after the edge.
EdgeHandler = Callable[[float, bool], None]


class EdgeWatcher:
    """Runs one thread, which sleeps until a watched line has edges and then calls the handlers.

    A line that cannot be read is no longer watched, and `on_failure` gets its number and the error.
    """

    def __init__(self, on_failure: Callable[[int, OSError], None]) -> None:
        self._on_failure = on_failure
        self._lock = threading.RLock()
        self._watched: dict[int, tuple[LineRequest, EdgeHandler]] = {}
        self._poller = select.epoll()
        self._stop = os.eventfd(0, os.EFD_CLOEXEC)
        self._poller.register(self._stop, select.EPOLLIN)
        self._thread: threading.Thread | None = None

    def watch(self, request: LineRequest, on_edge: EdgeHandler) -> None:
        """Call `on_edge` for each edge of the requested line from now on."""
        with self._lock:
            if request.fd not in self._watched:
                self._poller.register(request.fd, select.EPOLLIN)
            self._watched[request.fd] = request, on_edge
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="gpio-edges", daemon=True)
                self._thread.start()

    def forget(self, request: LineRequest) -> None:
        """Stop watching the requested line."""
        with self._lock:
            if self._watched.pop(request.fd, None):
                self._poller.unregister(request.fd)

    def catch_up(self) -> None:
        """Deliver the waiting edges. On return, every edge from before the call is delivered."""
        with self._lock:
            if not self._watched:
                return
            edges = [
                edge
                for descriptor, _ in self._poller.poll(0)
                if descriptor in self._watched
                for edge in self._read(*self._watched[descriptor])
            ]
            for event, on_edge in sorted(edges, key=lambda edge: edge[0].timestamp_ns):
                on_edge(event.timestamp_ns / 1e9, event.event_type is EdgeEvent.Type.RISING_EDGE)

    def close(self) -> None:
        if self._poller.closed:
            return
        os.eventfd_write(self._stop, 1)
        if self._thread:
            self._thread.join()
        with self._lock:
            self._watched.clear()
            self._poller.close()
            os.close(self._stop)

    def _read(
        self, request: LineRequest, on_edge: EdgeHandler
    ) -> list[tuple[EdgeEvent, EdgeHandler]]:
        events: list[EdgeEvent] = []
        try:
            # One read gives at most 64 events, and blocks when there are none.
            while len(events) < EDGES_KEPT and request.wait_edge_events(0):
                events += request.read_edge_events()
        except OSError as error:
            self.forget(request)
            self._on_failure(request.offsets[0], error)
            return []
        return [(event, on_edge) for event in events]

    def _run(self) -> None:
        while self._stop not in dict(self._poller.poll()):
            self.catch_up()
