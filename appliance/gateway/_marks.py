"""Finds out whether a file ended the gateway's last run, so that it cannot end every run.

While the gateway reads a file or hands it over, a hidden file marks that work. A mark that is
still there at the next start proves nothing by itself, since a power cut leaves one too. So the
marked files are read in a process of their own, and only a file that ends that process is set
aside. A mark is not synced: if a power cut loses it, the file only gets one more try.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StandinError
from appliance.gateway._trial import trial
from appliance.gateway.classification import shown_name
from appliance.gateway.folder import Claim

_PREFIX = ".standin-at-work"
# After this many ends in a row, files are set aside although they pass the trial. The number is
# high, so that chance does not reach it.
MOST_ENDS = 10


@dataclass(frozen=True)
class Mark:
    """A hidden file whose size is the number of times that a piece of work was begun in vain."""

    path: Path

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Leaves the mark behind only if the block ends the process, or fails unexpectedly."""
        # A folder that cannot be written to is reported when a file has to be moved.
        with suppress(OSError):
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW | os.O_NONBLOCK
            with os.fdopen(os.open(self.path, flags, 0o666), "wb") as file:
                file.write(b".")
        try:
            yield
        except (StandinError, OSError, KeyboardInterrupt):
            self.remove()
            raise
        self.remove()

    def culprits(self, files: Sequence[Path]) -> dict[Path, str]:
        """Returns which of the marked files must be set aside, each with the reason."""
        try:
            ends = self.path.lstat().st_size
        except OSError:
            return {}
        if ends >= MOST_ENDS:
            causes = dict.fromkeys(files, f"That happened {ends} times in a row with this file")
        else:
            causes = {path: f"Read by itself, the file {how}" for path, how in trial(files).items()}
        if causes:
            self.remove()
        words = "Standin ended while it worked on {}. {}, so it is set aside."
        return {path: words.format(shown_name(path), cause) for path, cause in causes.items()}

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()


class Marks:
    """The marks of one watched folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._is_tidy = folder, False

    def of_file(self, path: Path) -> Mark:
        digest = hashlib.sha256(os.fsencode(path.relative_to(self._folder))).hexdigest()
        return Mark(self._folder / f"{_PREFIX}-{digest[:16]}")

    def of_claim(self, claim: Claim) -> Mark:
        return Mark(claim.folder / _PREFIX)

    def forget_all_but(self, files: Iterable[Path]) -> None:
        """Removes, at the first scan, the marks of files that someone has taken away."""
        if not self._is_tidy:
            self._is_tidy = True
            for path in {*self._folder.glob(f"{_PREFIX}-*")} - {
                self.of_file(f).path for f in files
            }:
                Mark(path).remove()
