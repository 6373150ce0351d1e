"""Puts echoes, colour flow and annotations together into the frames of a scan."""

from dataclasses import replace

import numpy as np

from appliance.ecg.recording import Lead
from appliance.imaging.picture import Pixels
from appliance.imaging.ultrasound.annotation import annotate
from appliance.imaging.ultrasound.beat import beat_at
from appliance.imaging.ultrasound.doppler import Doppler
from appliance.imaging.ultrasound.echoes import Echoes
from appliance.imaging.ultrasound.field import ScanField
from appliance.imaging.ultrasound.organ import Organ
from appliance.imaging.ultrasound.screen import Screen
from appliance.imaging.ultrasound.trace import EcgStrip

# Bit 0 of Region Flags (PS3.3 C.8.5.5.1.3).
_LOW_PRIORITY = 1


class LiveScan:
    """A scan of one organ, which can show any moment of the heartbeat."""

    def __init__(
        self,
        rows: int,
        columns: int,
        organ: Organ,
        colour_flow: bool,
        seed: int | None,
        lead: Lead | None = None,
    ) -> None:
        random = np.random.default_rng(seed)
        self._echoes = Echoes(organ, random)
        self._noise_seed = int(random.integers(2**63))

        screen = Screen(rows, columns, organ.preset)
        self.trace = EcgStrip(lead, screen) if lead else None
        face = screen.pixel((396, 58))
        # An ECG strip at the foot of the screen may leave the field less height.
        height = min(512 * screen.scale, screen.foot - face[1] - 1 - 10 * screen.scale)
        self.field = ScanField(organ.probe, face, height)
        self.regions = [self.field.region]
        self._doppler = None
        if colour_flow:
            self._doppler = Doppler(organ, self.field, columns)
            # Flow is painted over the tissue, so the tissue's region has the lower priority.
            tissue = replace(self.field.region, flags=self.field.region.flags | _LOW_PRIORITY)
            self.regions = [tissue, self.field.flow_region(organ.colour_box)]
        if self.trace:
            self.regions += self.trace.regions

        annotate(screen, self.field, organ, colour_flow)
        self._backdrop = screen.pixels()
        self._drawn_over = np.nonzero(np.asarray(screen.image.getchannel("A"))[self.field.area])
        self._overlay = self._backdrop[self.field.area][self._drawn_over]

    def frame(self, number: int, phase: float) -> Pixels:
        """Return the screen at this phase of the heartbeat, as a new array.

        `number` decides only the noise, so frames can be made in any order.
        """
        beat, random = beat_at(phase), np.random.default_rng((self._noise_seed, number))
        beams, blood = self._echoes.at(beat, random)
        frame = self._backdrop.copy()
        field, grey = frame[self.field.area], self.field.convert(beams)
        # Copying one channel at a time is much quicker than broadcasting.
        for channel in range(3):
            field[..., channel] = grey
        if self._doppler:
            self._doppler.paint(frame, beat, blood, random)
        field[self._drawn_over] = self._overlay
        return frame
