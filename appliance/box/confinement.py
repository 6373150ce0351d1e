"""Limits the paths that a client's request may name on an installed box.

The daemon's sandbox would block most other paths, but without a clear message, and a file written
to the daemon's private /tmp would be lost.
"""

from pathlib import Path
from typing import Any

from appliance.box import places
from appliance.control.box import SaveSupport
from appliance.control.requests import AddOutputs, EditSite, OutputChoice, Request, StartExam


def check_paths(request: Request[Any], site_file: Path) -> None:
    """Raises InputError if the request names a folder or profile that a box may not use."""
    match request:
        case (
            SaveSupport(folder=str(folder))
            | AddOutputs(outputs=OutputChoice(folder=str(folder)))
            | StartExam(outputs=OutputChoice(folder=str(folder)))
        ):
            places.check_own(folder, places.FILES, (places.FILES, places.MEDIA))
        case EditSite(edits=edits):
            # An error in a profile quotes the wrong line, so an unchecked path could be used to
            # read any file.
            for edit in (edit for edit in edits if edit.key == ("station", "device")):
                places.check_own(str(edit.value), site_file.parent)
