import codecs
import re
from importlib.resources import files

import pytest

from appliance.config import paths
from appliance.config.site import Site
from appliance.errors import InputError
from appliance.site_setup import Setup

SITE = """\
[station]
device = "cs1"  # Röntgen
ae_title = "STANDIN"
port = 11113
institution = "Hôpital"

[peers.pacs]
ae_title = "PACS"
host = "127.0.0.1"
port = 4242
services = ["store", "commit"]

[ecg]
port = "/dev/ttyUSB0"
format = "openeeg"
"""
TEMPLATE = files("appliance.config").joinpath("template.toml").read_text()


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "site.toml").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return Setup.load(tmp_path / "site.toml")

    return load


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
    ],
)
def test_as_notepad_saves_it(load, mark, encoding, line_end):
    site = load(mark + SITE.replace("\n", line_end).encode(encoding)).site
    assert site == load(SITE).site
    assert site.station.institution == "Hôpital"


def test_a_code_page_is_fine_in_a_comment_and_refused_in_a_value(load):
    assert load(SITE.replace("ô", "o").encode("cp1252")).site.station.device == "cs1"
    with pytest.raises(InputError, match=r"line 5: station.institution .* Save the file as UTF-8"):
        load(SITE.encode("cp1252"))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [("4242", '"4242"'), ('["store", "commit"]', '"Store, commit"'), ('"PACS"', '" PACS "')],
)
def test_what_can_mean_only_one_thing_is_taken(load, clean, typed):
    assert load(SITE.replace(clean, typed)).site == load(SITE).site


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        (
            "port = 4242",
            "prot = 4242",
            "line 10: peers.pacs.prot is not a setting. Did you mean 'port'?",
        ),
        ("port = 4242\n", "", "line 7: peers.pacs.port is missing."),
        ("4242", "70000", "line 10: peers.pacs.port must be between 1 and 65535"),
        ("4242", "true", "line 10: peers.pacs.port must be a number"),
        ("4242", '"x"', "line 10: peers.pacs.port must be a whole number"),
        (
            '"commit"',
            '"comit"',
            "line 11: peers.pacs.services cannot be 'comit'. Did you mean 'commit'?",
        ),
        ('"cs1"', '"cs-1"', "line 2: station.device cannot be 'cs-1'"),
        ('"STANDIN"', '"A_TITLE_THAT_IS_TOO_LONG"', "line 3: station.ae_title must have 1 to 16"),
        ('"127.0.0.1"', '"127.0.0.1:4242"', "line 9: peers.pacs.host cannot be '127.0.0.1:4242'"),
        ('"127.0.0.1"', '"127.0.0.010"', "without leading zeros"),
        ('"127.0.0.1"', "127.0.0.1", 'Text needs quotes: host = "127.0.0.1"'),
        ('"PACS"', "“PACS”", "line 8: cannot read `ae_title = “PACS”`"),
        ("[station]", "[staton]", "line 1: staton is not a setting. Did you mean 'station'?"),
        ("port = 11113", "connect = 5", "It belongs under [timeouts]"),
        ("port = 11113", "port = 1\nport = 2", "set twice"),
        (
            "port = 11113",
            'charset = "ISO_IR 192"',
            "line 4: station.charset is not one that 'cs1' has",
        ),
        (
            "port = 4242",
            'port = 1\ntransfer_syntax = "1.2.840.10008.1.2.4.50"',
            "line 11: peers.pacs.transfer_syntax",
        ),
        ("port = 4242", 'port = 1\ncharset = "klingon"', "line 11: peers.pacs.charset"),
        ('"store", ', "", "line 7: peers.pacs.commits_for must name a peer"),
        ("[ecg]", "[timeouts]\nreply = nan\n[ecg]", "line 14: timeouts.reply"),
        ("[peers.pacs]", "[[peers]]", "line 7: peers must be a table"),
    ],
)
def test_a_mistake_gets_its_key_line_and_mend(load, right, wrong, words):
    with pytest.raises(InputError) as mistake:
        load(SITE.replace(right, wrong))
    assert words in str(mistake.value)
    assert "\n" not in str(mistake.value)


def test_a_huge_file_is_refused(load):
    with pytest.raises(InputError, match="larger than 1 MiB"):
        load("#" * 2_000_000)


def test_the_template_shows_settings_that_exist_and_the_true_defaults(load):
    everything = load(re.sub(r"(?m)^# (\w+ = )", r"\1", TEMPLATE)).site
    defaults = Site()
    assert everything.timeouts.model_fields_set == set(type(defaults.timeouts).model_fields)
    assert everything.timeouts.model_dump() == defaults.timeouts.model_dump()
    assert everything.delivery.model_dump() == defaults.delivery.model_dump()


def test_we_listen_beyond_loopback_only_when_a_peer_is_beyond_it(load):
    assert load(TEMPLATE).listen_address() == "127.0.0.1"
    assert load(SITE.replace("127.0.0.1", "pacs.example")).listen_address() == "0.0.0.0"


def test_where_the_files_are(tmp_path, monkeypatch):
    monkeypatch.delenv("STANDIN_CONFIG", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "xdg"))
    monkeypatch.setattr(paths, "SYSTEM_CONFIG", tmp_path / "etc")
    assert paths.site_file() == tmp_path / "xdg/standin/site.toml"
    (tmp_path / "etc").mkdir()
    assert paths.site_file() == tmp_path / "etc/site.toml"
    monkeypatch.setenv("STANDIN_CONFIG", str(tmp_path / "env.toml"))
    assert paths.site_file() == tmp_path / "env.toml"
    assert paths.site_file(tmp_path / "given.toml") == tmp_path / "given.toml"
