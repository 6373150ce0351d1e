"""The plan of a load: its devices, its rate and its limits."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from appliance.errors import InputError
from appliance.plain import count, seconds

MOST_DEVICES = 1000
MOST_IMAGES = 1000
MOST_WORKERS = 64
# Each device takes a thread and a socket or two.
MOST_DEVICES_PER_WORKER = 250
FASTEST_RATE = 1_000_000
LONGEST_DURATION = 86_400
LONGEST_WAIT = 3600
_MOST_WEIGHT = 1000


@dataclass(frozen=True)
class Plan:
    """What a load is to do. Times are in seconds. Raises InputError for an invalid value."""

    devices: int
    # The weight of each profile, by its name or path.
    mix: dict[str, int]
    # Exams a minute, for all devices together. At 0, each device goes as fast as it can.
    rate: float
    # The number of images in each exam.
    images: int
    duration: float
    ramp_up: float
    # How long to wait for the exams that are under way when the duration ends.
    wait: float
    ae_prefix: str

    def __post_init__(self) -> None:
        for option, value, least, most in (
            ("--devices", self.devices, 1, MOST_DEVICES),
            ("--images", self.images, 1, MOST_IMAGES),
            ("--rate", self.rate, 0, FASTEST_RATE),
            ("--duration", self.duration, 1, LONGEST_DURATION),
            ("--ramp-up", self.ramp_up, 0, LONGEST_DURATION),
            ("--wait", self.wait, 0, LONGEST_WAIT),
        ):
            if not least <= value <= most:
                raise InputError(f"{option} must be from {least} to {most:,}, not {value}.")
        if 0 < self.rate < 0.001:
            raise InputError("--rate must be 0, or at least 0.001 exams a minute.")
        if self.ramp_up >= self.duration:
            raise InputError(f"--ramp-up must be shorter than the {seconds(self.duration)} run.")
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,12}", self.ae_prefix):
            raise InputError(
                "--ae-prefix takes 1 to 12 ASCII letters, digits, '_', '.' or '-', since four "
                f"digits follow it in an AE title. It cannot be {self.ae_prefix!r}."
            )
        if idle := [name for name in self.mix if name not in self.profiles.values()]:
            raise InputError(
                f"Of {count(self.devices, 'device')}, none would be '{idle[0]}'. "
                "Raise --devices, or its weight in --mix."
            )

    @cached_property
    def profiles(self) -> dict[int, str]:
        """The name of each device's profile, by device number.

        The profiles take turns by weight, so adding devices never changes an earlier device's
        profile.
        """
        given, profiles = dict.fromkeys(self.mix, 0), {}
        for number in range(1, self.devices + 1):
            profiles[number] = min(given, key=lambda name: (given[name] + 0.5) / self.mix[name])
            given[profiles[number]] += 1
        return profiles

    def title(self, number: int) -> str:
        """Returns the AE title of the device with this number."""
        return f"{self.ae_prefix}{number:04}"

    @property
    def titles(self) -> str:
        """The range of the devices' AE titles, for a message."""
        first, last = self.title(1), self.title(self.devices)
        return first if first == last else f"{first} to {last}"

    def shares(self, workers: int) -> list[list[int]]:
        """Returns each worker's device numbers, largest share first, with the mix spread evenly."""
        by_profile = sorted(self.profiles, key=self.profiles.__getitem__)
        return [sorted(by_profile[index::workers]) for index in range(workers)]

    def check_workers(self, workers: int) -> None:
        """Raises InputError if there are too few or too many workers for the devices."""
        least = math.ceil(self.devices / MOST_DEVICES_PER_WORKER)
        most = min(self.devices, MOST_WORKERS)
        if not least <= workers <= most:
            raise InputError(
                f"--workers and --remote-workers add up to {workers}, and for "
                f"{count(self.devices, 'device')} that must be from {least} to {most}. "
                f"A worker runs 1 to {MOST_DEVICES_PER_WORKER} devices."
            )

    def __str__(self) -> str:
        pace = f"{self.rate:g} exams a minute" if self.rate else "exams without a pause"
        return (
            f"{count(self.devices, 'device')} ({self.titles}), {pace}, "
            f"{count(self.images, 'image')} in each, for {seconds(self.duration)}"
        )


def read_mix(text: str) -> dict[str, int]:
    """Returns each profile's weight from text such as "cs1=3,mx1". The default weight is 1."""
    mix: dict[str, int] = {}
    for part in text.split(","):
        name, has_weight, weight = (word.strip() for word in part.partition("="))
        weight = weight if has_weight else "1"
        if not (name and re.fullmatch("[0-9]{1,4}", weight) and 1 <= int(weight) <= _MOST_WEIGHT):
            raise InputError(
                f"Cannot read {part.strip()!r} in --mix. Write it like cs1=3,mx1=1, "
                f"with whole weights from 1 to {_MOST_WEIGHT}."
            )
        if name in mix:
            raise InputError(f"--mix names '{name}' twice.")
        mix[name] = int(weight)
    return mix
