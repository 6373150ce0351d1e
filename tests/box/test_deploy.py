"""The units, rules and scripts of deploy/ and image/, read by the programs that will use them."""

import os
import re
import shutil
from pathlib import Path

import pytest

from appliance.box.places import OWN_FOLDERS
from appliance.system.firewall import rules
from hal.media.udisks import POLKIT_ACTIONS
from tests.support.cards import SOURCE
from tests.support.programs import give_up, need, run
from tests.support.sshd import sshd_settings

DEPLOY, IMAGE = SOURCE / "deploy/files", SOURCE / "image/files"


def test_shellcheck_finds_nothing():
    files = [path for name in ("deploy", "image", ".ci") for path in (SOURCE / name).rglob("*")]
    scripts = [
        path
        for path in filter(Path.is_file, files)
        if path.suffix == ".sh" or re.match(rb"#!.*sh\n", path.read_bytes())
    ]
    assert len(scripts) > 10
    run("shellcheck", "--external-sources", *scripts, cwd=SOURCE)


def test_systemd_finds_nothing_and_rates_the_daemon_as_sandboxed(tmp_path):
    shutil.copytree("/lib/systemd/system", tmp_path / "usr/lib/systemd/system", symlinks=True)
    for files in (DEPLOY, IMAGE):
        shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    (tmp_path / "usr/bin").mkdir()
    shutil.copy("/bin/true", tmp_path / "usr/bin/chvt")
    units = sorted(path.name for path in (tmp_path / "etc/systemd/system").iterdir())
    assert len(units) == 10
    options = (f"--root={tmp_path}", "--man=no", "--recursive-errors=no")
    result = run("systemd-analyze", "verify", *options, *units)
    assert [line for line in result.stderr.splitlines() if "standin" in line] == []
    offline = ("--offline=true", f"--root={tmp_path}", "--threshold=30")
    run("systemd-analyze", "security", *offline, "standin.service")


def test_the_ssh_settings_hold_the_operator_and_change_nobody_elses_login(tmp_path):
    ours, theirs = (
        f"Include {DEPLOY}/etc/ssh/sshd_config.d/*.conf\n",
        "X11Forwarding yes\nPort 2222\n",
    )
    assert sshd_settings(tmp_path, ours + theirs, "root") == sshd_settings(tmp_path, theirs, "root")
    assert {
        "forcecommand /usr/local/lib/standin/operator-shell",
        "authenticationmethods publickey",
        "disableforwarding yes",
    } <= set(sshd_settings(tmp_path, ours + theirs, "operator"))
    image = sshd_settings(tmp_path, f"Include {IMAGE}/etc/ssh/sshd_config.d/*.conf\n", "admin")
    assert {"passwordauthentication no", "permitrootlogin no"} <= set(image)


def test_nft_takes_the_rules_again_and_again():
    need("nft")
    if run("unshare", "--net", "--map-root-user", "true", check=False).returncode:
        give_up("This needs user namespaces.")
    script = 'for rules in "$@"; do echo "$rules" | nft --file -; done; nft list ruleset'
    twice = (rules([22, 11113]), rules([104, 22, 22]))
    env = os.environ | {"PATH": "/usr/sbin:/usr/bin"}
    listed = run("unshare", "--net", "--map-root-user", "sh", "-ec", script, "-", *twice, env=env)
    assert re.findall(r"tcp dport (.*) accept", listed.stdout) == ["{ 22, 104 }"]


def test_the_files_agree_with_the_code():
    granted = (DEPLOY / "etc/polkit-1/rules.d/50-standin.rules").read_text()
    assert all(f'"{action}"' in granted for action in POLKIT_ACTIONS)
    unit = (DEPLOY / "etc/systemd/system/standin.service").read_text()
    assert set(map(Path, re.search("ReadWritePaths=(.*)", unit)[1].split())) == set(OWN_FOLDERS)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("deploy/install", "--frobnicate"), "There is no option --frobnicate."),
        (("deploy/install", "--key"), "--key needs a path."),
        (("image/build", "pi5"), "Name the board"),
    ],
)
def test_a_wrong_command_line_is_refused(command, words):
    result = run("bash", *command, cwd=SOURCE, check=False)
    assert result.returncode == 2 and words in result.stderr
