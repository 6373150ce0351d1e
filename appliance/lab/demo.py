"""The built-in hospital with a site file and a state folder that are thrown away afterwards."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import tomlkit

from appliance.lab.hospital import Hospital

_AE_TITLE = "STANDIN"


@contextmanager
def demo_site(device: str = "cs1") -> Iterator[tuple[Path, Path]]:
    """Runs the built-in hospital on loopback, and gives a site file for it and a state folder."""
    # Never the user's state folder: their queued images must not go to a throwaway PACS.
    with (
        TemporaryDirectory(prefix="standin-") as folder,
        Hospital(Path(folder, "pacs")) as hospital,
    ):
        with socket.create_server((hospital.host, 0)) as probe:
            port = probe.getsockname()[1]
        hospital.commitment.addresses[_AE_TITLE] = (hospital.host, port)
        peers = hospital.all_peers().items()
        site = {
            "station": {"device": device, "ae_title": _AE_TITLE, "port": port},
            "peers": {name: one.model_dump(mode="json", exclude_unset=True) for name, one in peers},
            **{key: {"backend": "simulated"} for key in ("buttons", "lights", "network", "media")},
        }
        Path(folder, "sticks", "DEMO").mkdir(parents=True)
        Path(folder, "site.toml").write_text(tomlkit.dumps(site))
        yield Path(folder, "site.toml"), Path(folder, "state")
