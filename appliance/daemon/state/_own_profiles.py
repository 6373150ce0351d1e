"""Finds the user's own profiles, for the choice of device."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from appliance.config.text_file import read_text
from appliance.errors import InputError

_LOOK_SECONDS = 2.0
# A profile has one of these lines, and a site file has neither. The file is not parsed, so that a
# profile with a mistake is offered too, and choosing it shows the mistake.
_PROFILE_LINE = re.compile(r"^[ \t]*(extends[ \t]*=|\[identity\])", re.MULTILINE)


class OwnProfiles:
    """The profiles in the site file's folder, in `other_folders`, and in their `profiles/`."""

    def __init__(self, site_file: Path, *other_folders: Path) -> None:
        self._beside = site_file.parent
        self._folders = [
            folder / inner
            for folder in (self._beside, *other_folders)
            for inner in ("", "profiles")
        ]
        self._names: tuple[str, ...] = ()
        self._due = 0.0

    def names(self) -> tuple[str, ...]:
        """Returns each profile as station.device would name it."""
        if time.monotonic() >= self._due:
            self._due, self._names = time.monotonic() + _LOOK_SECONDS, tuple(self._find())
        return self._names

    def _find(self) -> Iterator[str]:
        for folder in self._folders:
            for path in sorted(folder.glob("[!.]*.[tT][oO][mM][lL]")):
                with suppress(OSError, InputError):
                    if path.is_file() and _is_profile(path, path.stat().st_ctime_ns):
                        is_near = path.is_relative_to(self._beside)
                        yield str(path.relative_to(self._beside) if is_near else path)


@lru_cache(maxsize=256)
def _is_profile(path: Path, changed: int) -> bool:
    """Whether the file looks like a profile. A new value of `changed` has it read again."""
    return bool(_PROFILE_LINE.search(read_text(path)))
