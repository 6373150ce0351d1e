"""The files on the card's FAT partition, as people save them."""

import os
import re
from pathlib import Path

import pytest

from appliance.system import applying, clock, logins
from appliance.system.boot import CardReader, boot
from appliance.system.card_settings import CardSettings, parse_settings
from hal.network.base import NetworkSettings
from tests.support.cards import SOURCE
from tests.support.programs import run

CLEAN = """\
host name = room-7
time zone = America/New_York
time server = ntp.example
address = 192.0.2.10/24
gateway = 192.0.2.1
dns = 192.0.2.53 192.0.2.54
"""
LOOSE = """\
HostName: “Room-7”   # by the door
Time_Zone=new york
time-server = 'ntp.example'
IP address ＝ １９２．０．２．１０
Subnet mask\t=\t255.255.255.0
Gateway : 192.0.2.1
DNS = 192.0.2.53, 192.0.2.54
"""
NETWORK = NetworkSettings("static", "192.0.2.10/24", "192.0.2.1", ("192.0.2.53", "192.0.2.54"))
SITE = '[station]\ndevice = "mx1"\n'

pytestmark = pytest.mark.usefixtures("commands")


def read(places):
    reader = CardReader(places)
    reader.read()
    return reader.problems


def save(path, text, encoding="utf-8"):
    """Later than the last time, however coarse the file system's clock."""
    before = path.stat().st_mtime if path.exists() else 0
    path.write_bytes(text.encode(encoding))
    os.utime(path, (0, max(before + 2, path.stat().st_mtime)))


@pytest.mark.parametrize("text", [CLEAN, LOOSE])
def test_settings_may_be_typed_loosely(text):
    expected = CardSettings("room-7", "America/New_York", "ntp.example", NETWORK)
    assert parse_settings(text, "settings.txt") == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("host name = room 7", "The host name cannot be 'room 7'."),
        ("host name", "cannot read `host name`."),
        ("hots name = x", "Did you mean 'host name'?"),
        ("time server = a;b", "The time server cannot be 'a;b'."),
        ("address = 192.0.2.10", "has no prefix"),
        ("address = dhcp\ngateway = 192.0.2.1", "With DHCP the server gives the gateway"),
        ("dns = 192.0.2.1", "needs an address"),
        ("time zone = Europe/Paris", "time zone is set on line 1 already"),
    ],
)
def test_a_mistake_names_its_line_and_costs_only_itself(line, words):
    settings = parse_settings(f"time zone = utc\n{line}\n", "settings.txt")
    [problem] = settings.problems
    assert problem.startswith("settings.txt, line 2: ") and words in problem
    assert settings == CardSettings(time_zone="UTC", problems=[problem])


def test_an_offset_is_no_time_zone():
    assert "by its city" in parse_settings("time zone = GMT+1", "").problems[0]


def test_a_file_that_was_meant_for_the_box_is_never_passed_over_in_silence(places, key):
    names = [
        "admin-keys.pub",
        "ca.pem.txt",
        "id_ed25519",
        "key.ppk",
        "settings (2).txt",
        "site 2.toml",
    ]
    for name in (*names, "config.txt", "report.txt", "id_rsa.pub"):
        save(places.card / name, key * name.endswith(".pub"))
    assert [problem.partition(" is not used.")[0] for problem in read(places)] == names
    assert list(places.site_file.parent.iterdir()) == []


def test_every_example_on_the_card_is_right():
    text = (SOURCE / "image/card/settings.txt").read_text()
    assert parse_settings(text, "") == CardSettings()
    examples = [line for line in re.findall(r"(?m)^# (.* = .*)", text) if "dhcp" not in line]
    assert len(examples) == 6 and parse_settings("\n".join(examples), "").problems == []


@pytest.mark.parametrize(
    ("name", "encoding", "line_end"),
    [
        ("settings.txt", "utf-8", "\n"),
        ("SETTINGS.TXT.txt", "utf-8-sig", "\r\n"),
        ("settings", "utf-16", "\r"),
    ],
)
def test_settings_are_put_in_force(places, name, encoding, line_end):
    save(places.card / name, CLEAN.replace("\n", line_end), encoding)
    (profiles := applying.profiles_folder(places)).mkdir(parents=True)
    (profiles / "old.nmconnection").touch()
    assert read(places) == []
    assert places.at("/etc/hostname").read_text() == "room-7\n"
    assert places.at("/etc/localtime").readlink() == Path("/usr/share/zoneinfo/America/New_York")
    assert "NTP=ntp.example" in places.at("/etc/systemd/timesyncd.conf.d/card.conf").read_text()
    [profile] = profiles.iterdir()
    assert "address1=192.0.2.10/24,192.0.2.1\ndns=192.0.2.53;192.0.2.54;" in profile.read_text()
    assert profile.stat().st_mode & 0o777 == 0o600


def test_a_change_on_the_screen_lasts_until_the_file_is_saved_anew(places):
    save(places.card / "site.toml", SITE)
    read(places)
    places.site_file.write_text(changed := SITE.replace("mx1", "cs1"))
    save(places.card / "ca.pem", "a certificate")
    assert read(places) == [] and places.site_file.with_name("ca.pem").exists()
    assert places.site_file.read_text() == changed
    save(places.card / "site.toml", SITE)
    read(places)
    assert places.site_file.read_text() == SITE
    assert places.site_file.with_name("site.toml.bak").read_text() == changed


def test_a_site_file_comes_with_its_profile_or_not_at_all(places):
    places.site_file.write_text(SITE)
    save(places.card / "site.toml", SITE.replace("mx1", "own.toml"))
    save(places.card / "own.toml", 'extends = "cs1"\nname = "own"\ntitel = "Ours"\n')
    for _ in range(2):
        assert read(places)[0].startswith("own.toml, line 3: titel")
    assert [path.read_text() for path in places.site_file.parent.iterdir()] == [SITE]
    save(places.card / "own.toml", 'extends = "cs1"\nname = "own"\ntitle = "Ours"\n')
    assert read(places) == [] and "own.toml" in places.site_file.read_text()


def test_a_formatted_or_huge_file_is_told_and_stops_no_other(places, key):
    save(places.card / "settings.rtf", "{\\rtf1\\ansi host name = x}")
    save(places.card / "site.toml", "#" * 2_000_000)
    save(places.card / "ann.pub", key)
    formatted, huge = read(places)
    assert "Make Plain Text" in formatted and "larger than 1 MiB" in huge
    assert places.keys("operator", "card").read_text() == key


def test_the_administrator_exists_while_a_key_does_and_a_mistake_takes_none(
    places, key, monkeypatch
):
    wanted = []
    monkeypatch.setattr(logins, "keep_administrator", wanted.append)
    for text in ("# none", key, key[:40], ""):
        save(places.card / "admin-keys.txt", text)
        read(places)
    assert wanted == [False, True, True, False]


def test_with_no_card_the_box_gets_a_host_key_and_dhcp_and_says_so(places):
    applying.profiles_folder(places).mkdir(parents=True)
    boot(places)
    made = places.host_key.read_bytes()
    public = run("ssh-keygen", "-y", "-f", places.host_key).stdout
    assert public.split() == places.host_key.with_suffix(".pub").read_text().split()
    assert "method=auto" in next(applying.profiles_folder(places).iterdir()).read_text()
    assert "STANDIN partition cannot be read" in places.notices("passing").read_text()
    boot(places)
    assert places.host_key.read_bytes() == made


def test_the_last_known_time_is_the_spools_newest_file_or_the_time_services(places):
    stamps = {
        "standin/spool.sqlite": 900,
        "standin/spool.sqlite-wal": 200,
        "systemd/timesync/clock": 100,
    }
    assert clock.last_known(places) == 0
    for name, time in stamps.items():
        (path := places.at("/var/lib") / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (time, time))
    assert clock.last_known(places) == 200
