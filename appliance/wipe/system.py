"""The part of a wipe that needs root."""

import os
from contextlib import suppress

from appliance.box import programs
from appliance.box.places import FILES, SETTINGS_SUFFIXES, BoxPlaces
from appliance.config.paths import SYSTEM_STATE
from appliance.errors import StandinError


def wipe(places: BoxPlaces) -> None:
    """Deletes the operator's files, the built-in hospital's files and the system's log.

    Profiles and TLS files are kept. The freed blocks are trimmed if the card supports that.
    """
    # find follows no link, and with -xdev does not enter a share that is mounted in the folder.
    find = ("find", places.at(FILES), "-xdev", "-mindepth", "1")
    spared = [word for suffix in SETTINGS_SUFFIXES for word in ("!", "-iname", f"*{suffix}")]
    programs.run(*find, "!", "-type", "d", *spared, "-delete")
    programs.run(*find, "-type", "d", "-empty", "-delete")
    # The built-in hospital's files are deleted when it stops. Only the image has this service.
    with suppress(StandinError):
        programs.run("systemctl", "try-restart", "standin-lab.service")
    # Trim before rotating too: a new journal file reserves free blocks without overwriting them,
    # and a later trim would skip those blocks.
    _trim(places)
    programs.run("journalctl", "--rotate", "--vacuum-size=1")
    _trim(places)


def _trim(places: BoxPlaces) -> None:
    os.sync()
    # Not every card supports trimming.
    with suppress(StandinError):
        programs.run("fstrim", places.at(SYSTEM_STATE))
