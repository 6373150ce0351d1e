"""The part of a wipe that needs root."""

import os
from contextlib import suppress

from appliance.box import programs
from appliance.box.places import FILES, SETTINGS_SUFFIXES, BoxPlaces
from appliance.config.paths import SYSTEM_STATE
from appliance.errors import StandinError


def wipe(places: BoxPlaces) -> None:
    # It follows no link, and enters no share that is mounted there.
    find = ("find", places.at(FILES), "-xdev", "-mindepth", "1")
    spared = [word for suffix in SETTINGS_SUFFIXES for word in ("!", "-name", f"*{suffix}")]
    programs.run(*find, "!", "-type", "d", *spared, "-delete")
    programs.run(*find, "-type", "d", "-empty", "-delete")
    # The built-in hospital's files go when it stops. Only an image has it.
    with suppress(StandinError):
        programs.run("systemctl", "try-restart", "standin-lab.service")
    # A new journal reserves free blocks without writing them, and a later trim would skip those.
    _trim(places)
    programs.run("journalctl", "--rotate", "--vacuum-size=1")
    _trim(places)


def _trim(places: BoxPlaces) -> None:
    os.sync()
    # Not every card can be told which of its blocks are free.
    with suppress(StandinError):
        programs.run("fstrim", places.at(SYSTEM_STATE))
