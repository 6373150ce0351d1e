"""Where a client may send a box's daemon.

Its sandbox would stop most of the rest, but not in words, and a file in its private /tmp is lost.
"""

from pathlib import Path
from typing import Any

from appliance.box import places
from appliance.control.box import SaveSupport
from appliance.control.requests import AddOutputs, EditSite, OutputChoice, Request, StartExam


def check_paths(request: Request[Any], site_file: Path) -> None:
    match request:
        case (
            SaveSupport(folder=str(folder))
            | AddOutputs(outputs=OutputChoice(folder=str(folder)))
            | StartExam(outputs=OutputChoice(folder=str(folder)))
        ):
            places.check_own(folder, places.FILES, (places.FILES, places.MEDIA))
        case EditSite(edits=edits):
            # A mistake in a profile is told with its line, which would show any file.
            for edit in (one for one in edits if one.key == ("station", "device")):
                places.check_own(str(edit.value), site_file.parent)
