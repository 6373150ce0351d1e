"""The image files of the spool."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path

from imagecodecs import deflate_crc32

from appliance.errors import SpoolError
from hal import disk

_MB = 1_000_000


class Place(StrEnum):
    SPOOL = "spool"
    FREED = "freed"
    # Some destination will never get it, so it is left for the operator instead of deleted.
    UNDELIVERED = "undelivered"


def _crc32(data: bytes, before: int) -> int:
    """zlib's checksum, by the processor's own instructions."""
    return int(deflate_crc32(data, before)) if data else before


class ImageFiles:
    def __init__(self, state: Path) -> None:
        self._state = state
        self._folders = {Place.SPOOL: state / "images", Place.UNDELIVERED: state / "undelivered"}

    def folder(self, place: Place) -> Path:
        return self._folders[place]

    def path(self, uid: str, place: Place = Place.SPOOL) -> Path:
        return self._folders[place] / f"{uid}.dcm"

    def check_room(self, size: int, keep_free_mb: int) -> None:
        free = disk.free_bytes(self._state)
        if free - size < keep_free_mb * _MB:
            raise SpoolError(
                f"The disk is nearly full, so no image can be acquired: {self._state} has "
                f"{free // _MB} MB free, and {keep_free_mb} MB must stay free. Deliver what is "
                "queued (`standin queue flush`), free some space, or lower delivery.keep_free_mb."
            )

    def add(self, uid: str, parts: Iterable[bytes]) -> tuple[int, int]:
        """Returns the size and checksum, once the file is on the disk."""
        size = checksum = 0
        try:
            disk.make_folder(self._folders[Place.SPOOL])
            with disk.durable_write(self.path(uid)) as file:
                for part in parts:
                    size += file.write(part)
                    checksum = _crc32(part, checksum)
        except OSError as error:
            raise SpoolError(
                f"Cannot write the image to {self._state}: {error.strerror}."
            ) from error
        return size, checksum

    def verified(self, uid: str, size: int, checksum: int, place: Place = Place.SPOOL) -> Path:
        path, found = self.path(uid, place), 0
        try:
            with path.open("rb") as file:
                while block := file.read(256 << 10):
                    found = _crc32(block, found)
                intact = (file.tell(), found) == (size, checksum)
        except OSError as error:
            raise SpoolError(f"Cannot read {path}: {error.strerror}.") from error
        if not intact:
            raise SpoolError(f"{path} has changed on the disk since it was acquired.")
        return path

    def move(self, uid: str, place: Place) -> None:
        """Follows the database. What fails here is done by `tidy` at the next start."""
        try:
            if place is Place.FREED:
                self.path(uid).unlink()
            elif place is Place.UNDELIVERED:
                disk.make_folder(self._folders[place])
                self.path(uid).replace(self.path(uid, place))
        except OSError:
            return

    def tidy(self, place_of: Callable[[str], Place | None]) -> list[Path]:
        """Finish what a crash cut short. Returns whole files that no exam knows, now set aside."""
        strays = []
        for path in self._folders[Place.SPOOL].glob(f"*{disk.PARTIAL_SUFFIX}"):
            path.unlink()
        for path in list(self._folders[Place.SPOOL].glob("*.dcm")):
            place = place_of(path.stem)
            self.move(path.stem, place or Place.UNDELIVERED)
            if place is None:
                strays.append(self.path(path.stem, Place.UNDELIVERED))
        return strays
