"""Measures whether a process of the load generator had all the processor time that it needed."""

import time
from dataclasses import dataclass

import psutil

# A process is busy at this percentage of one core. Python's threads share a single core.
BUSY_PROCESS = 85
# The machine is busy at this percentage of all its cores.
BUSY_MACHINE = 90
# A thread is late if it runs this many seconds after it is due. This also reveals a CPU quota.
LATE = 0.02
_SAMPLE_SECONDS = 1


@dataclass
class CpuLoad:
    """The number of samples taken, and how many of them reached each limit."""

    samples: int = 0
    busy_process: int = 0
    busy_machine: int = 0
    late: int = 0
    # The sum of the process's percentages in all samples.
    cpu_total: float = 0

    @property
    def cpu_percent(self) -> int:
        """The process's mean use of the processor, as a percentage of one core."""
        return round(self.cpu_total / max(1, self.samples))


class CpuMonitor:
    """Samples the use of the processor about once a second, into `cpu_load`."""

    def __init__(self) -> None:
        self.cpu_load = CpuLoad()
        self._process = psutil.Process()
        self._delays: list[float] = []
        self._read()

    def add_delay(self, delay: float) -> None:
        """Notes how late the caller's sleep ended, and takes a sample if due. Call this often."""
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
        """Returns the percentages that the process and the machine used since the last reading."""
        self._since = time.monotonic()
        return self._process.cpu_percent(), psutil.cpu_percent()
