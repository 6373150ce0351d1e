"""The [tls] table is checked, with its files, when the site file is read."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from appliance.errors import InputError
from appliance.site_setup import Setup
from tests.support.bench import run_command, toml
from tests.support.certificates import certificates_fixture  # noqa: F401
from tests.support.programs import run

GOOD = {"certificate": "station.pem", "key": "station.key", "trusted": "ca.pem"}


@pytest.fixture(scope="module")
def folder(certificates):
    for line in (
        "x509 -in station.pem -outform der -out station.der",
        "pkey -in station.key -outform der -out key.der",
        "pkcs12 -export -in station.pem -inkey station.key -passout pass: -out station.pfx",
        "crl2pkcs7 -nocrl -certfile ca.pem -out ca.p7b",
        "pkey -in station.key -aes128 -passout pass:word -out locked.key",
        "rsa -in station.key -traditional -aes128 -passout pass:word -out old-locked.key",
        "req -x509 -newkey rsa:1024 -nodes -subj /CN=weak -keyout weak.key -out weak.pem",
    ):
        certificates.openssl(line)
    folder = certificates.folder
    (folder / "empty").touch()
    for name in ("station.pem", "station.key"):
        lines = (folder / name).read_text().splitlines(keepends=True)
        (folder / f"cut-{name}").write_text("".join(lines[:2] + lines[4:]))
    return folder


def site_file(folder, tls, on=True):
    table = {name: value for name, value in (GOOD | tls).items() if value is not None}
    site = {"station": {"device": "generic"}, "listener": {"tls": on}, "tls": table}
    (folder / "site.toml").write_text(toml(site))
    return folder / "site.toml"


def mistake(folder, **tls):
    with pytest.raises(InputError) as failure:
        Setup.load(site_file(folder, tls))
    return str(failure.value)


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ("certificate", None, "is missing, and listener.tls needs it"),
        ("trusted", None, "is missing, and listener.tls needs it"),
        ("trusted", "nowhere.pem", "does not exist"),
        ("trusted", "", "is not a file"),
        ("trusted", 5, "must be the path of a file"),
        ("trusted", "~no-such-user/ca.pem", "no such home folder"),
        ("trusted", "empty", "is not PEM"),
        ("trusted", "station.key", "holds no certificate"),
        ("trusted", "cut-station.pem", "is damaged"),
        ("certificate", "cut-station.pem", "is damaged"),
        ("certificate", "weak.pem", "is too weak"),
        ("key", "cut-station.key", "is damaged"),
        ("key", "station.pem", "holds no private key"),
        ("key", "shared.key", "does not match"),
        ("key", "ca.key", "does not match"),
        ("key", "locked.key", "with a pass phrase"),
        ("key", "old-locked.key", "with a pass phrase"),
    ],
)
def test_a_mistake_is_told_by_its_key(folder, setting, value, words):
    assert re.search(rf": tls\.{setting} .*{words}", mistake(folder, **{setting: value}))


def test_a_file_that_may_not_be_read(folder, monkeypatch):
    opener = Path.open

    def deny_keys(path, *arguments, **options):
        if path.suffix == ".key":
            raise PermissionError(13, "Permission denied")
        return opener(path, *arguments, **options)

    # File modes would not stop root.
    monkeypatch.setattr(Path, "open", deny_keys)
    assert re.search(r"tls\.key .*cannot be read: Permission denied", mistake(folder))


@pytest.mark.parametrize(
    ("setting", "file", "form"),
    [
        ("certificate", "station.der", "DER"),
        ("key", "key.der", "DER"),
        ("certificate", "station.pfx", "PKCS#12"),
        ("trusted", "ca.p7b", "PKCS#7"),
    ],
)
def test_the_line_that_converts_a_file_works(folder, setting, file, form):
    words = mistake(folder, **{setting: file})
    assert f"which is {form}, not" in words
    password = ["-passin", "pass:"] * (form == "PKCS#12")
    run(*shlex.split(words.split("`")[1]), *password, cwd=folder)
    Setup.load(site_file(folder, {setting: f"{setting}.pem"}))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_key_and_certificate_in_one_file_joined_on_windows(folder, encoding):
    texts = [(folder / name).read_text() for name in ("station.key", "station.pem")]
    joined = "".join(f"\ufeff{text}" for text in texts).replace("\n", "\r\n")
    (folder / "both.pem").write_bytes(joined.encode(encoding))
    tls = {"certificate": "both.pem", "key": None, "trusted": "both.pem"}
    assert Setup.load(site_file(folder, tls)).site.tls.certificate == folder / "both.pem"


def test_without_tls_no_file_is_read_and_nothing_imported(folder):
    script = (
        "import sys, pathlib, appliance.station.station as station;"
        "station.Setup.load(pathlib.Path(sys.argv[1]));"
        "print('appliance.dimse.tls' in sys.modules)"
    )
    path = site_file(folder, {"key": "nowhere.key"}, on=False)
    assert run_command([sys.executable, "-c", script, path]).out == "False\n"
