"""Reads two facts from the site file, without the seconds that a full check of it takes."""

from contextlib import suppress
from pathlib import Path

from appliance.config.site import Site, StationSettings, is_loopback
from appliance.config.toml_file import TomlFile
from appliance.errors import InputError


def dicom_port(site_file: Path) -> int:
    """Returns the station's DICOM port, or the default port if there is no site file.

    Raises InputError if the site file is invalid.
    """
    return _site(site_file).station.port if site_file.exists() else StationSettings().port


def has_local_peer(site_file: Path) -> bool:
    """Whether any peer has a loopback address. False if the site file cannot be read."""
    with suppress(InputError):
        return any(is_loopback(peer.host) for peer in _site(site_file).peers.values())
    return False


def _site(path: Path) -> Site:
    return TomlFile.read(path).load(Site)
