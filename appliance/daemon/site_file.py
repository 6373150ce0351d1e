"""The daemon's site file, which the screen or an editor may change while it runs."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from appliance.config.editing import Edit, EditedFile
from appliance.errors import InputError
from appliance.site_setup import Setup


class SiteFile:
    """Holds the settings in force, and calls `on_change` when a valid change replaces them."""

    def __init__(self, path: Path, on_change: Callable[[Setup], None]) -> None:
        self.path, self._on_change = path.absolute(), on_change
        # Held while the settings change, when workers stop and start.
        self.lock = threading.RLock()
        self._last_read = self._last_seen = self._signature()
        self.setup = Setup.load(path)
        # Why the file as it is now cannot be used. The last good settings stay in force.
        self.problem = ""

    def reload(self) -> None:
        """Reloads the file if it has changed since it was last read."""
        with self.lock:
            signature = self._signature()
            if signature == self._last_read:
                return
            self._last_read = signature
            try:
                setup = Setup.load(self.path)
            except InputError as error:
                self.problem = str(error)
                return
            self.problem = ""
            if setup != self.setup:
                self.setup = setup
                self._on_change(setup)

    def reload_if_settled(self) -> None:
        """Reloads the file only if it is as the last call saw it.

        That avoids reading a file that an editor is still writing.
        """
        before, self._last_seen = self._last_seen, self._signature()
        if before == self._last_seen:
            self.reload()

    def edit(self, edits: Iterable[Edit]) -> None:
        """Saves and applies the edits. Nothing is saved unless the whole file is valid."""
        with self.lock:
            edited = EditedFile(self.path, edits)
            Setup.from_file(edited.file)
            edited.save()
            self.reload()

    def _signature(self) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
