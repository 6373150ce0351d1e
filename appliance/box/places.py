"""The paths of an installed box. The files in deploy/ and image/ use the same paths."""

from dataclasses import dataclass
from pathlib import Path

from appliance.config.paths import SYSTEM_CONFIG, SYSTEM_STATE
from appliance.errors import InputError

# The operator's files, and the folder in which sticks are mounted.
FILES, MEDIA = Path("/srv/standin"), Path("/media/standin")
OWN_FOLDERS = (FILES, MEDIA, SYSTEM_CONFIG, SYSTEM_STATE)
# The suffixes of profiles and TLS files, which match in any case. The site file may name such files
# on the card or among the operator's.
SETTINGS_SUFFIXES = (".toml", ".pem", ".crt", ".cer", ".key")


@dataclass(frozen=True)
class BoxPlaces:
    """The box's paths under `root`, which is / except in tests."""

    root: Path = Path("/")

    def at(self, path: str | Path) -> Path:
        """Returns where an absolute path of the box lies under `root`."""
        return self.root / Path(path).relative_to("/")

    @property
    def site_file(self) -> Path:
        return self.at(SYSTEM_CONFIG) / "site.toml"

    @property
    def card(self) -> Path:
        """The folder where the card's FAT partition is mounted."""
        return self.at("/boot/firmware")

    @property
    def host_key(self) -> Path:
        """The private SSH host key."""
        return self.at("/etc/ssh/ssh_host_ed25519_key")

    def keys(self, login: str, source: str) -> Path:
        """Returns the file of a login's authorized keys from one source.

        `source` is "card", or "added" for keys from a stick or the installer.
        """
        return self.at(f"/etc/ssh/standin/{login}.{source}")

    def notices(self, kind: str) -> Path:
        """Returns the file that lists problems at boot, one to a line.

        `kind` is "passing" for alarms that the user can clear, and "lasting" for the others.
        """
        return self.at(f"/run/standin-boot/{kind}.txt")


def check_own(word: str, base: Path, folders: tuple[Path, ...] = OWN_FOLDERS) -> None:
    """Raises InputError if `word`, read as a path relative to `base`, is outside `folders`."""
    try:
        path = (base / Path(word).expanduser()).resolve()
    except (OSError, RuntimeError, ValueError):
        path = Path("/")
    if not any(map(path.is_relative_to, folders)):
        advice = f"Use {folders[0]}, or a stick in {folders[1]}."
        raise InputError(f"{word} is outside the box's own folders. {advice}")
