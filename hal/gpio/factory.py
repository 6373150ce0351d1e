"""A gpiozero pin factory over gpiod, for digital inputs and outputs on any GPIO chip.

Of gpiozero's own factories, only lgpio works on a Pi 5, and none works on a board that is not a Pi.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import gpiod
from gpiod.line import Bias, Clock, Direction, Edge, Value
from gpiozero import Factory, Pin, PinInfo, PinInvalidFunction, PinSetInput

from hal.gpio.chips import find_chip
from hal.gpio.watcher import EdgeHandler, EdgeWatcher

_PULLS = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}
_EDGES = {"both": Edge.BOTH, "rising": Edge.RISING, "falling": Edge.FALLING, "none": Edge.NONE}


class GpiodFactory(Factory):  # type: ignore[misc]
    """Makes the pins of one GPIO chip, which are named by their line number.

    `on_lost` is called with a message when a watched line stops working.
    """

    def __init__(self, chip: str | None, on_lost: Callable[[str], None] | None = None) -> None:
        super().__init__()
        self.chip = find_chip(chip)
        self.watcher = EdgeWatcher(self._report_lost)
        self._on_lost = on_lost
        self._pins: list[GpiodPin] = []

    def pin(self, name: int) -> "GpiodPin":
        self._pins.append(GpiodPin(self, name))
        return self._pins[-1]

    def reserve_pins(self, requester: object, *names: object) -> None:
        """Do nothing: the kernel gives a line to one user only, and knows of other programs too."""

    def release_pins(self, reserver: object, *names: object) -> None:
        """Do nothing: closing a pin releases its line."""

    def ticks(self) -> float:
        return time.monotonic()

    def ticks_diff(self, later: float, earlier: float) -> float:
        return later - earlier

    def close(self) -> None:
        self.watcher.close()
        while self._pins:
            self._pins.pop().close()

    def _report_lost(self, line: int, error: OSError) -> None:
        if self._on_lost:
            self._on_lost(str(self.chip.failure(line, error)))


class GpiodPin(Pin):  # type: ignore[misc]
    """One GPIO line as a gpiozero pin. It starts as an input."""

    def __init__(self, factory: GpiodFactory, line: int) -> None:
        self._chip, self._watcher, self._line = factory.chip, factory.watcher, line
        self._settings = gpiod.LineSettings(Direction.INPUT, event_clock=Clock.MONOTONIC)
        self._request = self._chip.request(line, self._settings)
        self._when_changed: EdgeHandler | None = None

    def __repr__(self) -> str:
        return f"GPIO{self._line}"

    def close(self) -> None:
        if self._request:
            self._watcher.forget(self._request)
            self._request.release()

    def output_with_state(self, state: bool) -> None:
        # Set the direction and the level in one step, so that the line never shows the other level.
        self._configure(
            direction=Direction.OUTPUT,
            output_value=Value(int(state)),
            bias=Bias.AS_IS,
            edge_detection=Edge.NONE,
        )

    def _get_info(self) -> PinInfo:
        name = repr(self)
        return PinInfo(self._line, name, frozenset({name}), "", 0, 0, frozenset({"gpio"}))

    def _get_function(self) -> str:
        return "output" if self._settings.direction is Direction.OUTPUT else "input"

    def _set_function(self, value: str) -> None:
        if value == "output":
            self.output_with_state(self._get_state())
        elif value == "input":
            self._configure(direction=Direction.INPUT)
        else:
            raise PinInvalidFunction(f"{self!r} is an input or an output, not {value!r}")

    def _get_state(self) -> bool:
        with self._explaining_errors():
            return self._request.get_value(self._line) is Value.ACTIVE

    def _set_state(self, value: bool) -> None:
        if self._settings.direction is not Direction.OUTPUT:
            raise PinSetInput(f"{self!r} is an input")
        with self._explaining_errors():
            self._request.set_value(self._line, Value(int(value)))

    def _get_pull(self) -> str:
        return next((pull for pull in _PULLS if _PULLS[pull] is self._settings.bias), "floating")

    def _set_pull(self, value: str) -> None:
        self._configure(bias=_PULLS[value])

    def _get_edges(self) -> str:
        return next(edges for edges in _EDGES if _EDGES[edges] is self._settings.edge_detection)

    def _set_edges(self, value: str) -> None:
        self._configure(edge_detection=_EDGES[value])

    def _get_when_changed(self) -> EdgeHandler | None:
        return self._when_changed

    def _set_when_changed(self, value: EdgeHandler | None) -> None:
        self._when_changed = value
        if value:
            self._watcher.watch(self._request, value)
        else:
            self._watcher.forget(self._request)

    def _configure(self, **changes: Any) -> None:
        settings = replace(self._settings, **changes)
        with self._explaining_errors():
            self._request.reconfigure_lines({self._line: settings})
        self._settings = settings

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._chip.failure(self._line, error) from error
