"""Applies the settings and the site file on the card, before the network and the daemon start."""

import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from appliance.box import programs
from appliance.box.keys import read_plain_text
from appliance.box.names import files_in, near_misses
from appliance.box.places import SETTINGS_SUFFIXES, BoxPlaces
from appliance.config.text_file import MAX_BYTES
from appliance.errors import InputError
from appliance.system.card_settings import CardSettings
from hal import disk
from hal.network.base import NetworkSettings

# NetworkManager's profile for any wired port. It retries for ever, since the DHCP server may be
# switched on after the box.
_PROFILE = """\
[connection]
id=Standin
type=ethernet
autoconnect-retries=0

[ipv4]
{ipv4}

[ipv6]
method=link-local
"""


def apply_settings(places: BoxPlaces, settings: CardSettings) -> None:
    """Sets the host name, time zone, time server and network, where the card gives them."""
    if name := settings.host_name:
        programs.write(places.at("/etc/hostname"), f"{name}\n".encode())
        hosts = f"127.0.0.1 localhost\n127.0.1.1 {name}\n::1 localhost\n"
        programs.write(places.at("/etc/hosts"), hosts.encode())
        if places == BoxPlaces():
            socket.sethostname(name)
    if settings.time_zone:
        link = places.at("/etc/localtime.new")
        link.unlink(missing_ok=True)
        link.symlink_to(f"/usr/share/zoneinfo/{settings.time_zone}")
        link.replace(link.with_suffix(""))
        disk.sync_folder(link.parent)
    if settings.time_server is not None:
        file = places.at("/etc/systemd/timesyncd.conf.d/card.conf")
        programs.write(file, f"[Time]\nNTP={settings.time_server}\n".encode())
        programs.run("systemctl", "--no-block", "try-restart", "systemd-timesyncd.service")
    if settings.network:
        set_network(places, settings.network)


def profiles_folder(places: BoxPlaces) -> Path:
    """Returns the folder of NetworkManager's connection profiles."""
    return places.at("/etc/NetworkManager/system-connections")


def set_network(places: BoxPlaces, network: NetworkSettings) -> None:
    """Writes the network settings as a NetworkManager profile, and deletes all other profiles.

    That lets the card also rescue a box from a wrong address or speed.
    """
    if network.method == "static":
        gateway = f",{network.gateway}" if network.gateway else ""
        lines = ["method=manual", f"address1={network.address}{gateway}"]
    else:
        lines = ["method=auto", "dhcp-timeout=2147483647"]
    if network.dns:
        lines += [f"dns={';'.join(network.dns)};", "ignore-auto-dns=true"]
    profile = profiles_folder(places) / "Standin.nmconnection"
    programs.write(profile, _PROFILE.format(ipv4="\n".join(lines)).encode(), 0o600)
    for other in set(profile.parent.iterdir()) - {profile}:
        other.unlink()
    disk.sync_folder(profile.parent)


def profile_and_tls_files(card: Path) -> list[Path]:
    """Returns the device profiles and TLS files on the card, which a site file may name."""
    return [
        path
        for path in sorted(set(files_in(card)) - set(near_misses(card)))
        if path.suffix.lower() in SETTINGS_SUFFIXES and path.name.lower() != "site.toml"
    ]


def apply_site_file(places: BoxPlaces, given: Path) -> None:
    """Installs `given` as the box's site file, along with the card's profiles and TLS files.

    Nothing is copied unless the whole set is valid. The previous site file is kept as
    site.toml.bak.
    """
    from appliance.site_setup import Setup

    read_plain_text(given)
    sources = {path.name: path for path in profile_and_tls_files(places.card)}
    sources["site.toml"] = given
    for path in sources.values():
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name} is larger than 1 MiB, the limit for a settings file.")
    contents = {name: path.read_bytes() for name, path in sources.items()}
    folder = places.site_file.parent
    with _as_owner_of(folder), TemporaryDirectory() as trial:
        for path in files_in(folder):
            shutil.copy(path, trial)
        for name, content in contents.items():
            Path(trial, name).write_bytes(content)
        try:
            Setup.load(Path(trial, "site.toml"))
        except InputError as error:
            words = str(error).replace(f"{trial}/site.toml", given.name).replace(f"{trial}/", "")
            raise InputError(f"{words}\n{given.name} is not used until that is fixed.") from error
        if places.site_file.exists() and places.site_file.read_bytes() != contents["site.toml"]:
            programs.write(folder / "site.toml.bak", places.site_file.read_bytes(), 0o640)
        for name, content in contents.items():
            programs.write(folder / name, content, 0o640)


@contextmanager
def _as_owner_of(folder: Path) -> Iterator[None]:
    """Acts as the user and group that own `folder`.

    The daemon may write in that folder, so root must not follow a link that it finds there.
    """
    owner, user, group = folder.stat(), os.geteuid(), os.getegid()
    os.setegid(owner.st_gid)
    os.seteuid(owner.st_uid)
    try:
        yield
    finally:
        os.seteuid(user)
        os.setegid(group)
