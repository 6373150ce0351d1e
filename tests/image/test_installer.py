"""deploy/install on a machine that has an owner: Debian 13, in QEMU."""

import shutil

import pytest

from tests.support.cards import SOURCE
from tests.support.guest import PC, Guest, make_key
from tests.support.programs import run

BUILT = SOURCE / "build/image/pc"
INSTALL = "/home/owner/deploy/install"
# The owner's SSH is on a port of its own, and takes passwords too.
OWNED = """
useradd --create-home --password '*' owner
echo 'owner ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/owner
echo 'Port 2222' > /etc/ssh/sshd_config.d/zz-owner.conf
echo '/dev/sda / ext4 defaults 0 0' > /etc/fstab
"""


@pytest.fixture
def debian(own_network, tmp_path):
    """The image's base layer is a plain Debian, and its libraries stand in for the download."""
    root, home = tmp_path / "root", tmp_path / "root/home/owner"
    run("cp", "-a", BUILT / "base", root)
    run("chroot", root, "sh", "-ec", OWNED, env={"PATH": "/usr/sbin:/usr/bin"})
    (home / ".ssh").mkdir()
    (home / ".ssh/authorized_keys").write_text(make_key(tmp_path, "owner"))
    (home / "operator.pub").write_text(make_key(tmp_path, "operator"))
    shutil.copytree(SOURCE / "deploy", home / "deploy")
    [libraries] = BUILT.glob("root/opt/standin/python/lib/*/site-packages")
    shutil.copytree(
        libraries, home / "libraries", ignore=lambda at, _: ["evdev"] * (at == str(libraries))
    )
    run("mke2fs", "-q", "-t", "ext4", "-d", root, tmp_path / "disk", "2G")
    [kernel], [initrd] = BUILT.glob("base/boot/vmlinuz-*"), BUILT.glob("base/boot/initrd.img-*")
    boot = ("-kernel", kernel, "-initrd", initrd, "-append", "root=/dev/sda quiet")
    with Guest(
        tmp_path, *PC, *boot, "-drive", f"file={tmp_path / 'disk'},format=raw", kernel=kernel
    ) as guest:
        guest.ssh_port = 2222
        guest.power_on()
        guest.until(lambda: guest.ssh("owner", "true", check=False).returncode == 0, "sshd")
        yield guest


def test_it_installs_upgrades_and_uninstalls_and_the_owner_stays_in(debian):
    def as_owner(script):
        return debian.root(script, login="owner")

    def owners_login():
        return as_owner(
            "sshd -T -C user=owner,host=h,addr=127.0.0.1; systemctl is-active getty@tty1"
        )

    def queued():
        return [job["sop_instance_uid"] for job in debian.status()["queue"]["jobs"]]

    before = owners_login()
    as_owner(f"{INSTALL} --libraries libraries --key operator.pub --firewall")
    debian.sees("login:")
    debian.keys("ctrl+alt+f8")
    debian.wait_for_daemon()
    assert owners_login() == before
    assert "{ 2222, 11113 }" in as_owner("nft list ruleset")
    assert "STANDIN" in debian.ssh("owner", "standin status").stdout
    as_owner("sed -i 's/^device = .*/device = \"mx1\"/' /etc/standin/site.toml")
    patient = ("--patient-id", "UP-1", "--patient-name", "Up^Grade")
    assert debian.operator("exam", *patient, "--wait", 0, check=False).returncode == 1
    work, site = queued(), as_owner("cat /etc/standin/site.toml")
    assert any(work)

    as_owner("sed -i 's/__version__ = .*/__version__ = \"99\"/' libraries/appliance/__init__.py")
    as_owner(f"{INSTALL} --libraries libraries")
    assert (debian.status()["station"]["version"], queued()) == ("99", work)
    assert as_owner("cat /etc/standin/site.toml") == site

    as_owner("echo 'raise ImportError' > libraries/appliance/station/setup.py")
    broken = debian.ssh("owner", f"sudo {INSTALL} --libraries libraries", check=False)
    assert broken.returncode == 1 and "Standin is as it was" in broken.stderr
    assert queued() == work

    as_owner("/opt/standin/install --uninstall")
    assert owners_login() == before and as_owner("nft list ruleset") == ""
    assert debian.operator("status", check=False).returncode == 255
    left = as_owner("find /etc /opt /usr/local /var/lib /srv -name '*standin*' -prune -print")
    assert set(left.split()) == {
        "/etc/standin",
        "/etc/ssh/standin",
        "/var/lib/standin",
        "/srv/standin",
    }
    as_owner(f"{INSTALL} --uninstall --purge")
    assert (
        as_owner(
            "find /etc /var/lib /srv -name '*standin*'; grep standin /etc/passwd /etc/group || true"
        )
        == ""
    )
