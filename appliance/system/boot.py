"""What a box built from the image does at each boot.

It brings the clock up to date, makes the SSH host key, and applies the files on the card's FAT
partition.
"""

import hashlib
import json
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from appliance.box import programs
from appliance.box.keys import read_keys, read_plain_text
from appliance.box.names import named, near_misses, operator_key_files
from appliance.box.places import BoxPlaces
from appliance.errors import InputError, StandinError
from appliance.plain import printable
from appliance.system import applying, clock, logins
from appliance.system.card_settings import parse_settings
from hal.network.base import NetworkSettings

REPORT = "report.txt"
_NAMING_ADVICE = (
    "Rename or remove it. The box reads settings.txt, site.toml, operator-keys.txt, admin-keys.txt "
    "and public keys that end in .pub, and no private key."
)


class CardReader:
    """Applies the files on the card, and collects facts and problems for the report.

    A settings file is applied once each time it is saved, so that later changes made on the screen
    survive a reboot.
    """

    def __init__(self, places: BoxPlaces) -> None:
        self._places, self._card = places, places.card
        self._applied_file = places.at("/var/lib/standin-card.json")
        # For each kind of file, the digest of what was last applied.
        self._applied: dict[str, str] = {}
        with suppress(OSError, ValueError):
            self._applied = json.loads(self._applied_file.read_bytes())
        self.facts: list[str] = []
        self.problems: list[str] = []

    @contextmanager
    def step(self) -> Iterator[None]:
        """Records any exception as a problem, so that the other steps run and the box comes up."""
        try:
            yield
        except StandinError as error:
            self.problems += str(error).splitlines()
        except OSError as error:
            self.problems.append(f"Cannot use {error.filename or 'a file'}: {error.strerror}.")
        except Exception as error:
            self.problems.append(f"Standin itself failed: {error!r}.")

    def read(self) -> None:
        """Applies the card's keys, settings and site file, and notes any misnamed files."""
        with self.step():
            self._keys("operator", operator_key_files(self._card))
        with self.step():
            has_keys = self._keys("admin", named(self._card, "admin-keys.txt"))
            logins.keep_administrator(has_keys)
        with self.step():
            self._settings()
        with self.step():
            self._site()
        with self.step():
            for file in near_misses(self._card):
                self.problems.append(f"{file.name} is not used. {_NAMING_ADVICE}")

    def _site(self) -> None:
        places, extras = self._places, applying.profile_and_tls_files(self._card)
        if file := self._newest("site.toml"):
            self._apply_once("site", [file], lambda: applying.apply_site_file(places, file))
        # Companions are applied with the box's current site file, so that a new certificate alone
        # does not undo changes made on the screen.
        if extras:
            self._apply_once(
                "companions", extras, lambda: applying.apply_site_file(places, places.site_file)
            )

    def _keys(self, login: str, files: list[Path]) -> bool:
        """Installs a login's keys from the card, and returns whether it has any."""
        keys, problems = logins.use_card_keys(self._places, login, files)
        self.problems += problems
        self.facts.append(f"Keys from this card for {login}: {len(keys)}")
        return bool(keys)

    def _settings(self) -> None:
        if file := self._newest("settings.txt"):
            settings = parse_settings(read_plain_text(file), file.name)
            self.problems += settings.problems
            self._apply_once(
                "settings", [file], lambda: applying.apply_settings(self._places, settings)
            )

    def _newest(self, name: str) -> Path | None:
        files = named(self._card, name)
        self.facts += [f"Ignored, since there is a newer file: {file.name}" for file in files[:-1]]
        return files[-1] if files else None

    def _apply_once(self, what: str, files: list[Path], apply: Callable[[], None]) -> None:
        """Calls `apply` if the files' contents or dates have changed since they were applied."""
        digest = hashlib.sha256()
        for file in files:
            with file.open("rb") as stream:
                digest.update(b"%d" % file.stat().st_mtime)
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        if self._applied.get(what) != digest.hexdigest():
            apply()
            self._applied[what] = digest.hexdigest()
            programs.write(self._applied_file, json.dumps(self._applied).encode())
        self.facts.append(f"Taken: {', '.join(file.name for file in files)}")

    def report(self) -> bytes:
        """Returns the contents of report.txt, with a byte order mark and CRLF for Notepad."""
        host_keys = read_keys([self._places.host_key.with_suffix(".pub")])[0]
        lines = [
            "Standin writes this file when it starts.",
            "",
            *(["TO MEND:", *self.problems] if self.problems else ["No mistake was found."]),
            "",
            f"Host name: {socket.gethostname()}",
            *(f"SSH fingerprint: {key.fingerprint}" for key in host_keys),
            *self.facts,
        ]
        return "".join(f"{printable(line)}\r\n" for line in lines).encode("utf-8-sig")


def boot(places: BoxPlaces) -> None:
    """Runs every step of the boot, and leaves the problems for the daemon to show as alarms."""
    reader = CardReader(places)
    with reader.step():
        clock.catch_up(places)
    with reader.step():
        logins.make_host_key(places)
    with reader.step():
        if not any(applying.profiles_folder(places).iterdir()):
            applying.set_network(places, NetworkSettings())
    with reader.step():
        if not places.card.is_mount():
            raise InputError("The card's STANDIN partition cannot be read, so it is ignored.")
        reader.read()
        _write_report(places.card, reader.report())
    with places.notices("passing").open("a") as notices:
        for problem in reader.problems:
            print(f"On the card: {printable(problem)}", file=notices)
            print(problem, file=sys.stderr)


def _write_report(card: Path, report: bytes) -> None:
    """Writes the report on the card, if it has changed.

    FAT has no journal, so the partition is writable only during the write.
    """
    with suppress(OSError):
        if (card / REPORT).read_bytes() == report:
            return
    programs.run("mount", "-o", "remount,rw", card)
    try:
        programs.write(card / REPORT, report, None)
        os.sync()
    finally:
        programs.run("mount", "-o", "remount,ro", card)
