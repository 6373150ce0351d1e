"""The box's host key, and the keys that may log in."""

import os
import pwd
from pathlib import Path
from tempfile import TemporaryDirectory

from appliance.box import programs
from appliance.box.keys import MOST_KEYS, Key, as_file, parse_keys, read_keys
from appliance.box.places import BoxPlaces
from appliance.errors import InputError
from appliance.plain import count


def make_host_key(places: BoxPlaces) -> None:
    """The private half is written last, so a power cut leaves both or none."""
    if places.host_key.exists():
        return
    with TemporaryDirectory() as folder:
        made = Path(folder) / "key"
        programs.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", made)
        programs.write(places.host_key.with_suffix(".pub"), made.with_suffix(".pub").read_bytes())
        programs.write(places.host_key, made.read_bytes(), 0o600)


def add_keys(places: BoxPlaces, text: str, name: str) -> str:
    given, problems = parse_keys(text, name)
    if problems or not given:
        raise InputError(next(iter(problems), f"{name} has no key."))
    file = places.keys("operator", "added")
    known = read_keys([file])[0]
    keys = list(dict.fromkeys([*known, *given]))
    if len(keys) > MOST_KEYS:
        raise InputError(f"That would make {len(keys)} keys. The limit is {MOST_KEYS}.")
    programs.write(file, as_file(keys))
    if len(keys) == len(known):
        return "The box has those keys already."
    return f"Added {count(len(keys) - len(known), 'key')} for the operator."


def forget_keys(places: BoxPlaces) -> str:
    file = places.keys("operator", "added")
    known = read_keys([file])[0]
    programs.write(file, b"")
    return f"Forgot {count(len(known), 'key')}."


def use_card_keys(places: BoxPlaces, login: str, files: list[Path]) -> tuple[list[Key], list[str]]:
    """Gives those in force, and the mistakes. A mistake alone takes no key away."""
    keys, problems = read_keys(files)
    file = places.keys(login, "card")
    if problems:
        keys = list(dict.fromkeys([*keys, *read_keys([file])[0]]))
    programs.write(file, as_file(keys))
    return keys, problems


def keep_administrator(is_wanted: bool) -> None:
    exists = "admin" in (user.pw_name for user in pwd.getpwall())
    if is_wanted and not exists:
        # A star matches no password, and unlike a lock still lets a key in.
        options = ("--create-home", "--shell=/bin/bash", "--password=*")
        programs.run("useradd", *options, "--groups=standin,systemd-journal", "admin")
        os.sync()
    elif exists and not is_wanted:
        programs.run("userdel", "admin")
        os.sync()
