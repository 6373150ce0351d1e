"""Simulated USB sticks, for running without the hardware."""

import os
import shutil
import zlib
from pathlib import Path

from hal.errors import HardwareError
from hal.media.base import Medium, pulled_out


class SimulatedMedia:
    """`Media` in which each subfolder of `folder` is a USB stick.

    Making a subfolder plugs the stick in, and moving the subfolder away pulls the stick out.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._mounted: set[str] = set()

    def find(self) -> list[Medium]:
        try:
            sticks = sorted(filter(Path.is_dir, self._folder.iterdir()))
            self._mounted &= {stick.name for stick in sticks}
            return [self._medium(stick) for stick in sticks]
        except FileNotFoundError:
            return []
        except OSError as error:
            raise HardwareError(
                f"Cannot look for simulated media in {self._folder}: {error.strerror}."
            ) from error

    def mount(self, medium: Medium) -> Path:
        self._check_present(medium)
        self._mounted.add(medium.label)
        return self._folder / medium.label

    def eject(self, medium: Medium) -> None:
        self._check_present(medium)
        self._mounted.discard(medium.label)

    def _check_present(self, medium: Medium) -> None:
        if medium.device not in (present.device for present in self.find()):
            raise pulled_out(medium)

    def _medium(self, stick: Path) -> Medium:
        serial = f"{zlib.crc32(os.fsencode(stick.name)):08X}"
        return Medium(
            device=str(stick),
            label=stick.name,
            kind="USB",
            size=shutil.disk_usage(stick).total,
            filesystem="vfat",
            mounted_at=stick if stick.name in self._mounted else None,
            read_only=not os.access(stick, os.W_OK),
            uuid=f"{serial[:4]}-{serial[4:]}",
        )
