"""Joins the stretches of all the frames of an MFER file into leads that start at one instant."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from appliance.ecg.leads import LEAD_CODES, standard_name
from appliance.ecg.mfer import limits
from appliance.ecg.mfer.codes import SampleType
from appliance.ecg.mfer.frames import Stretch
from appliance.ecg.mfer.limits import InvalidMfer, check_count
from appliance.ecg.mfer.settings import Channel
from appliance.ecg.recording import Lead, WholeLead
from hal.ecg.base import Samples

_BEAT_CLASSES = {8, 9}
# Spectra, trends, sound, pulse, EEG and magnetocardiograms.
_OTHER_CLASSES = {25, 26, 30, 31, 40, 41, 42, 43, 100}
_STATUS_CODE = 4160
# Pressure, respiration, SpO2, posture and movement.
_OTHER_CODES = {143, 160, 175, 4161, 4162, 4163}
_EEG_CODES = range(16384, 32768)
_NAMES = {
    **{code: name for name, code in LEAD_CODES.items()},
    **{31: "NASA", 32: "CB4", 33: "CB5", 34: "CB6", 91: "MCL"},
    **{4166: "ECG1", 4167: "ECG2", 4168: "ECG3", 4169: "ECG4"},
}


@dataclass
class _Track:
    """One lead in the making: consecutive stretches, each with the index of its first sample."""

    name: str
    rate: float
    channel: Channel
    placed: list[tuple[int, Stretch]] = field(default_factory=list)
    length: int = 0

    def takes(self, channel: Channel, index: int) -> bool:
        return index >= self.length and _kind(channel) == _kind(self.channel)

    def place(self, stretch: Stretch, index: int) -> None:
        if self.placed and index - self.length > limits.MAX_GAP_SECONDS * self.rate:
            raise InvalidMfer(f"has a gap of more than {limits.MAX_GAP_SECONDS} s between frames.")
        self.placed.append((index, stretch))
        self.length = index + stretch.length

    def lead(self, seconds: float) -> Lead:
        held = math.ceil(min(seconds * self.rate, self.length))
        whole = WholeLead(self.length, self._read) if held < self.length else None
        scale = self.channel.microvolts_per_count
        return Lead(self.name, self._read(0, held), self.rate, scale, whole=whole)

    def _read(self, start: int, stop: int) -> Samples:
        counts = np.full(stop - start, np.nan)
        first = max(bisect_right(self.placed, start, key=lambda each: each[0]) - 1, 0)
        for index, stretch in self.placed[first:]:
            if index >= stop:
                break
            stretch.decode_into(counts[max(index - start, 0) :], max(start - index, 0))
        return counts


def joined(
    stretches: list[Stretch], seconds: float = math.inf
) -> tuple[tuple[Lead, ...], float, tuple[str, ...]]:
    """Return the leads, their start in seconds from pointer 0, and warnings for the user.

    Only the first `seconds` of each lead are decoded at once.
    """
    warnings, kept = [], []
    for stretch in stretches:
        if reason := _why_left_out(stretch.channel):
            warnings.append(f"Channel {stretch.number + 1} is left out: it is {reason}.")
        elif stretch.length:
            kept.append(stretch)
            warnings += _warnings_for(stretch)
    if not any(stretch.runs for stretch in kept):
        raise InvalidMfer(" ".join(["holds no ECG samples.", *warnings[:1]]))
    kept.sort(key=lambda stretch: stretch.start)
    tracks = _tracks(kept, warnings)
    check_count(sum(track.length for track in tracks), limits.MAX_SAMPLES, "samples")
    leads = tuple(track.lead(seconds) for track in tracks)
    return leads, kept[0].start, tuple(dict.fromkeys(warnings))


def _tracks(stretches: list[Stretch], warnings: list[str]) -> list[_Track]:
    tracks: list[_Track] = []
    by_name: dict[str, list[_Track]] = {}
    for stretch in stretches:
        channel, rate = stretch.channel, stretch.channel.rate or 0
        if not limits.MIN_RATE <= rate <= limits.MAX_RATE:
            raise InvalidMfer(
                f"has a rate of {rate:g} Hz. "
                f"The limits are {limits.MIN_RATE} and {limits.MAX_RATE:,}."
            )
        # The extra 0.001 makes a start halfway between two samples round the same way in every
        # frame.
        index = math.floor((stretch.start - stretches[0].start) * rate + 0.501)
        name = _NAMES.get(channel.lead_code) or standard_name(channel.label)
        name = name or f"Channel {stretch.number + 1}"
        namesakes = by_name.setdefault(name, [])
        track = next((each for each in namesakes if each.takes(channel, index)), None)
        if track is None:
            if namesakes:
                name = f"{name} ({len(namesakes) + 1})"
                warnings.append(f"{name} is kept apart: it does not continue {namesakes[0].name}.")
            track = _Track(name, rate, channel)
            namesakes.append(track)
            tracks.append(track)
            check_count(len(tracks), limits.MAX_CHANNELS, "leads")
        track.place(stretch, index)
    return tracks


def _kind(channel: Channel) -> tuple[int, float | None, float | None]:
    return channel.waveform_class, channel.rate, channel.microvolts_per_count


def _why_left_out(channel: Channel) -> str | None:
    code = channel.lead_code
    if channel.waveform_class in _BEAT_CLASSES:
        return "a representative beat"
    if channel.sample_type == SampleType.STATUS or code == _STATUS_CODE:
        return "status"
    if not channel.is_voltage:
        return "not a voltage"
    if channel.rate is None:
        return "not sampled in time"
    if channel.waveform_class in _OTHER_CLASSES or code in _OTHER_CODES or code in _EEG_CODES:
        return "not an ECG"
    return None


def _warnings_for(stretch: Stretch) -> list[str]:
    checks = {
        "has an offset, which was added: MFER leaves open whether to subtract it": stretch.offset(),
        "has a null value of the wrong size, which is ignored": (
            stretch.channel.null and stretch.null() is None
        ),
        "has fewer samples than its frame says: the rest are missing": (
            sum(run.size for run in stretch.runs) < stretch.length
        ),
    }
    return [f"Channel {stretch.number + 1} {text}." for text, holds in checks.items() if holds]
