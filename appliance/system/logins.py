"""Manages the box's SSH host key, the keys that may log in, and the administrator's account."""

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
    """Generates the SSH host key, unless there is one.

    The private key is written last, so after a power cut there is either a whole pair or no key.
    """
    if places.host_key.exists():
        return
    with TemporaryDirectory() as folder:
        key = Path(folder) / "key"
        programs.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key)
        programs.write(places.host_key.with_suffix(".pub"), key.with_suffix(".pub").read_bytes())
        programs.write(places.host_key, key.read_bytes(), 0o600)


def add_keys(places: BoxPlaces, text: str, name: str) -> str:
    """Lets the keys in `text` log in as operator, and returns a message for the user.

    Raises InputError, and adds nothing, if the text has a problem or no key, or if there would be
    too many keys. Errors call the text `name`.
    """
    new_keys, problems = parse_keys(text, name)
    if problems or not new_keys:
        raise InputError(next(iter(problems), f"{name} has no key."))
    file = places.keys("operator", "added")
    known = read_keys([file])[0]
    keys = list(dict.fromkeys([*known, *new_keys]))
    if len(keys) > MOST_KEYS:
        raise InputError(f"That would make {len(keys)} keys. The limit is {MOST_KEYS}.")
    programs.write(file, as_file(keys))
    if len(keys) == len(known):
        return "The box has those keys already."
    return f"Added {count(len(keys) - len(known), 'key')} for the operator."


def forget_keys(places: BoxPlaces) -> str:
    """Removes the operator's added keys, but not the card's, and returns a message for the user."""
    file = places.keys("operator", "added")
    known = read_keys([file])[0]
    programs.write(file, b"")
    return f"Forgot {count(len(known), 'key')}."


def use_card_keys(places: BoxPlaces, login: str, files: list[Path]) -> tuple[list[Key], list[str]]:
    """Replaces a login's card keys by those in `files`.

    Returns the keys now in force, and the problems. If there is any problem, the previous keys stay
    too, so that a mistake alone takes no key away.
    """
    keys, problems = read_keys(files)
    file = places.keys(login, "card")
    if problems:
        keys = list(dict.fromkeys([*keys, *read_keys([file])[0]]))
    programs.write(file, as_file(keys))
    return keys, problems


def keep_administrator(is_wanted: bool) -> None:
    """Creates or deletes the user `admin`, so that it exists only while it is wanted."""
    exists = "admin" in (user.pw_name for user in pwd.getpwall())
    if is_wanted and not exists:
        # The hash "*" matches no password, but unlike a locked account it still allows a key.
        options = ("--create-home", "--shell=/bin/bash", "--password=*")
        programs.run("useradd", *options, "--groups=standin,systemd-journal", "admin")
        os.sync()
    elif exists and not is_wanted:
        programs.run("userdel", "admin")
        os.sync()
