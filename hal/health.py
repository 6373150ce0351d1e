"""Measures the board's health: disk, memory, processor, temperature, power and clock."""

import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import psutil

from hal import clock, sysfs

# The names of the processor's temperature sensors, best first. A PC's "acpitz" is not among them,
# because it often reports a constant.
_THERMOMETERS = ("cpu_thermal", "coretemp", "k10temp", "cpu-thermal", "x86_pkg_temp", "soc-thermal")
# The Pi firmware's throttling flags. The pattern has "soc*" because a Pi 5 names that folder
# differently.
_THROTTLED = "devices/platform/soc*/*:firmware/get_throttled"
# The flags for under-voltage now, and for under-voltage earlier.
_LOW_NOW, _LOW_EARLIER = 1 << 0, 1 << 16

# A Pi slows itself down from this temperature on.
HOT_CELSIUS = 80


@dataclass(frozen=True)
class HealthReading:
    """The board's health at one instant.

    Sizes are in bytes. A field is None if this board cannot measure it.
    """

    disk_free: int
    disk_total: int
    memory_free: int
    memory_total: int
    cpu_percent: float
    celsius: float | None
    under_voltage: bool | None
    under_voltage_since_boot: bool | None
    clock_trusted: bool
    # Why the clock can or cannot be trusted, in a few words.
    clock_reason: str
    # Seconds since boot.
    uptime: float


class Health(Protocol):
    """A source of health readings."""

    def read(self, folder: Path) -> HealthReading:
        """Return a reading, for the disk that holds `folder`. This is quick, and never raises."""


HEALTHY = HealthReading(
    disk_free=24_000_000_000,
    disk_total=31_000_000_000,
    memory_free=3_200_000_000,
    memory_total=4_000_000_000,
    cpu_percent=7.0,
    celsius=48.0,
    under_voltage=False,
    under_voltage_since_boot=False,
    clock_trusted=True,
    clock_reason="set by a time server",
    uptime=5400.0,
)


@dataclass
class SimulatedHealth:
    """Gives a fixed reading, healthy by default. Set `reading` to simulate trouble."""

    reading: HealthReading = HEALTHY

    def read(self, folder: Path) -> HealthReading:
        return self.reading


class BoardHealth:
    """Reads the health of the real board.

    Keep one instance and read it every second or two: it remembers an under-voltage that the kernel
    soon forgets.
    """

    def __init__(
        self,
        sys_root: Path = sysfs.SYS,
        now: Callable[[], float] = time.time,
        synchronized: Callable[[], bool] = clock.kernel_synchronized,
    ) -> None:
        self._sys = sys_root
        self._now = now
        self._synchronized = synchronized
        self._was_low = False
        self._cpu_before = (0.0, 0.0)
        self._cpu_percent = 0.0

    def read(self, folder: Path) -> HealthReading:
        disk_free, disk_total = _disk(folder)
        memory_free, memory_total = _memory()
        low, was_low = self._under_voltage()
        trusted, reason = clock.clock_trust(self._now(), self._synchronized(), self._sys)
        return HealthReading(
            disk_free=disk_free,
            disk_total=disk_total,
            memory_free=memory_free,
            memory_total=memory_total,
            cpu_percent=self._cpu(),
            celsius=self._celsius(),
            under_voltage=low,
            under_voltage_since_boot=was_low,
            clock_trusted=trusted,
            clock_reason=reason,
            uptime=time.clock_gettime(time.CLOCK_BOOTTIME),
        )

    def _cpu(self) -> float:
        """Return the processor's load in percent since the last reading, or else since boot.

        psutil's own figure will not do, because psutil keeps it separately for each thread.
        """
        with suppress(OSError):
            times = psutil.cpu_times()
            busy = times.user + times.nice + times.system + times.irq + times.softirq + times.steal
            total = busy + times.idle + times.iowait
            busy_before, total_before = self._cpu_before
            # The kernel counts in hundredths of a second, so a shorter span would be noise.
            if total - total_before >= 0.2:
                share = (busy - busy_before) / (total - total_before)
                self._cpu_percent = round(100 * min(max(share, 0.0), 1.0), 1)
                self._cpu_before = busy, total
        return self._cpu_percent

    def _celsius(self) -> float | None:
        sensors = [
            (sysfs.text(folder / name), folder / value)
            for pattern, name, value in (
                ("class/hwmon/hwmon*", "name", "temp1_input"),
                ("class/thermal/thermal_zone*", "type", "temp"),
            )
            for folder in sysfs.find(self._sys, pattern)
        ]
        best = [path for wanted in _THERMOMETERS for name, path in sensors if name == wanted]
        for path in best + sysfs.find(self._sys, "class/thermal/thermal_zone*/temp"):
            if (millidegrees := sysfs.number(path)) is not None:
                return millidegrees / 1000
        return None

    def _under_voltage(self) -> tuple[bool | None, bool | None]:
        """Return whether the voltage is low now, and whether it has been low since boot."""
        alarms = [
            sysfs.number(folder / "in0_lcrit_alarm")
            for folder in sysfs.find(self._sys, "class/hwmon/hwmon*")
            if sysfs.text(folder / "name") == "rpi_volt"
        ]
        words = [sysfs.number(path, 16) for path in sysfs.find(self._sys, _THROTTLED)]
        flags = [word for word in words if word is not None]
        signs = [alarm for alarm in alarms if alarm is not None] + [f & _LOW_NOW for f in flags]
        # The hwmon driver clears the firmware's record every two seconds.
        self._was_low |= any(signs) or any(flag & _LOW_EARLIER for flag in flags)
        return (any(signs) if signs else None), self._was_low or (False if flags else None)


def _disk(folder: Path) -> tuple[int, int]:
    # The folder may not exist yet, so fall back on its nearest parent that does.
    for candidate in (folder, *folder.parents):
        with suppress(OSError):
            usage = shutil.disk_usage(candidate)
            return usage.free, usage.total
    return 0, 0


def _memory() -> tuple[int, int]:
    with suppress(OSError):
        memory = psutil.virtual_memory()
        return memory.available, memory.total
    return 0, 0
