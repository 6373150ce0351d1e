"""Whether a process of the generator had the processor time that it needed."""

import time
from dataclasses import dataclass

import psutil

# Percent of one core, which is all that Python's threads get between them.
BUSY_PROCESS = 85
# Percent of all cores.
BUSY_MACHINE = 90
# Seconds from when a thread is due until it runs. This also shows a container's quota.
LATE = 0.02
_SAMPLE_SECONDS = 1


@dataclass
class CpuLoad:
    """Of the samples, how many were past each limit."""

    samples: int = 0
    busy_process: int = 0
    busy_machine: int = 0
    late: int = 0
    cpu_total: float = 0

    @property
    def cpu_percent(self) -> int:
        return round(self.cpu_total / max(1, self.samples))


class CpuMonitor:
    def __init__(self) -> None:
        self.cpu_load = CpuLoad()
        self._process = psutil.Process()
        self._delays: list[float] = []
        self._read()

    def add_delay(self, delay: float) -> None:
        """Call it often, with how late the caller's sleep has ended."""
        self._delays.append(delay)
        if time.monotonic() - self._since < _SAMPLE_SECONDS:
            return
        cpu_load, (process, machine) = self.cpu_load, self._read()
        cpu_load.samples += 1
        cpu_load.cpu_total += process
        cpu_load.busy_process += process >= BUSY_PROCESS
        cpu_load.busy_machine += machine >= BUSY_MACHINE
        cpu_load.late += sum(self._delays) / len(self._delays) >= LATE
        self._delays.clear()

    def _read(self) -> tuple[float, float]:
        """The use since the last reading."""
        self._since = time.monotonic()
        return self._process.cpu_percent(), psutil.cpu_percent()
