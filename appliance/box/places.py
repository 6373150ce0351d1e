"""Where an installed box keeps things. deploy/ and image/ name the same places."""

from dataclasses import dataclass
from pathlib import Path

from appliance.config.paths import SYSTEM_CONFIG, SYSTEM_STATE
from appliance.errors import InputError

FILES, MEDIA = Path("/srv/standin"), Path("/media/standin")
OWN_FOLDERS = (FILES, MEDIA, SYSTEM_CONFIG, SYSTEM_STATE)
# Profiles and TLS files, which the site file may name among the operator's.
SETTINGS_SUFFIXES = (".toml", ".pem", ".crt", ".cer", ".key")


@dataclass(frozen=True)
class BoxPlaces:
    root: Path = Path("/")

    def at(self, path: str | Path) -> Path:
        return self.root / Path(path).relative_to("/")

    @property
    def site_file(self) -> Path:
        return self.at(SYSTEM_CONFIG) / "site.toml"

    @property
    def card(self) -> Path:
        return self.at("/boot/firmware")

    @property
    def host_key(self) -> Path:
        return self.at("/etc/ssh/ssh_host_ed25519_key")

    def keys(self, login: str, source: str) -> Path:
        """`source` is "card", or "added" for those from a stick or the installer."""
        return self.at(f"/etc/ssh/standin/{login}.{source}")

    def notices(self, kind: str) -> Path:
        """What went wrong at boot, a line each: "lasting" or "passing"."""
        return self.at(f"/run/standin-boot/{kind}.txt")


def check_own(word: str, base: Path, folders: tuple[Path, ...] = OWN_FOLDERS) -> None:
    """Refuses a word that, read as a path from `base`, leads out of the box's own folders."""
    try:
        place = (base / Path(word).expanduser()).resolve()
    except (OSError, RuntimeError, ValueError):
        place = Path("/")
    if not any(map(place.is_relative_to, folders)):
        mend = f"Use {folders[0]}, or a stick in {folders[1]}."
        raise InputError(f"{word} is outside the box's own folders. {mend}")
