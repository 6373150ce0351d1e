"""An sshd of our own on loopback, with its own keys and settings."""

import getpass
import os
import shlex
from contextlib import contextmanager
from pathlib import Path

from tests.support.programs import UNPACKED, free_port, give_up, need, run, serving

# As root it wants a user and a folder to drop its privileges to, which only it gets to see.
_AS_ROOT = """
mount -t tmpfs tmpfs /run && mkdir /run/sshd && mount --bind "$0" /etc/passwd && exec "$@"
"""


def _root():
    root = next((root for root in (UNPACKED, Path("/")) if (root / "usr/sbin/sshd").exists()), None)
    return root or give_up(
        "sshd is missing: run .ci/unpack-services, or sudo apt install openssh-server"
    )


def _server(folder, *options):
    server = ["env", _root() / "usr/sbin/sshd", "-f", folder / "config", *options]
    if os.geteuid():
        return server
    (folder / "passwd").write_text(
        f"root:*:0:0::{folder}:/bin/sh\nsshd:*:65534:65534::/run/sshd:/bin/false\n"
    )
    return ["unshare", "--mount", "sh", "-c", _AS_ROOT, folder / "passwd", *server]


def sshd_settings(folder, text, user):
    """What sshd makes of those settings for that user, a line each."""
    if not (folder / "host").exists():
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "host")
    (folder / "config").write_text(text)
    options = ("-h", folder / "host", "-T", "-C", f"user={user},host=localhost,addr=127.0.0.1")
    return run(*_server(folder, *options)).stdout.splitlines()


@contextmanager
def sshd(folder, command):
    """Every login runs `command`. Yields the command that logs in."""
    root = _root()
    folder.mkdir()
    for key in ("host", "user"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
    port = free_port()
    settings = {
        "ListenAddress": f"127.0.0.1:{port}",
        "HostKey": folder / "host",
        "AuthorizedKeysFile": folder / "user.pub",
        "PidFile": "none",
        "StrictModes": "no",
        "PasswordAuthentication": "no",
        "ForceCommand": f"LANG=C.UTF-8 exec {shlex.join(command)}",
    }
    for setting, part in (("SshdSessionPath", "sshd-session"), ("SshdAuthPath", "sshd-auth")):
        if (root / "usr/lib/openssh" / part).exists():
            settings[setting] = root / "usr/lib/openssh" / part
    (folder / "config").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    with serving(*_server(folder, "-D", "-e"), port=port, log=folder / "log"):
        yield [
            *(need("ssh"), "-F", "none", "-i", str(folder / "user"), "-p", str(port)),
            *("-o", f"UserKnownHostsFile={folder / 'known'}", "-o", "BatchMode=yes"),
            f"{getpass.getuser()}@127.0.0.1",
        ]
