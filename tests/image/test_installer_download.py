"""deploy/install with apt and pip, on the oldest system that it is for: Debian 12, in a chroot."""

import os
import shutil

from tests.support.cards import SOURCE
from tests.support.programs import run

CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"


def test_it_fetches_what_it_needs_and_refuses_a_persons_account(tmp_path):
    root, mirror = tmp_path / "root", filter(None, [os.environ.get("MIRROR")])
    run("mmdebstrap", "--variant=apt", "--include=systemd-sysv", "bookworm", root, *mirror)
    shutil.copy(CERTIFICATES, root / "trusted.pem")
    for name in run("git", "ls-files", cwd=SOURCE).stdout.splitlines():
        (root / "src" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(SOURCE / name, root / "src" / name)

    def inside(*command, check=True):
        own = ("--mount", "--pid", "--fork", f"--mount-proc={root}/proc", "chroot", root)
        env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "PIP_CERT": "/trusted.pem"}
        return run("unshare", *own, *command, check=check, env=env)

    inside("useradd", "--gid=users", "operator")
    refused = inside("/src/deploy/install", check=False)
    assert refused.returncode == 2 and "has a user called operator" in refused.stderr
    inside("userdel", "operator")
    said = inside("/src/deploy/install").stderr
    assert "Without NetworkManager" in said and "warning" not in said
    assert inside("systemctl", "is-enabled", "standin-firewall", check=False).stdout == "disabled\n"
    assert "has the MPPS completed" in inside("standin", "demo").stdout
    inside("/opt/standin/python/bin/python", "-c", "import hal.buttons.key_device")
