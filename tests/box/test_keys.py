"""Public keys, with ssh-keygen as the other reader."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.box.keys import parse_keys, read_keys
from appliance.box.names import operator_key_files
from tests.support.programs import run


@pytest.mark.parametrize("kind", ["ed25519", "rsa", "ecdsa"])
def test_each_kind_in_both_formats_has_ssh_keygens_fingerprint(tmp_path, kind):
    run("ssh-keygen", "-q", "-t", kind, "-N", "", "-C", "Ann's PC", "-f", tmp_path / "id")
    public, putty = tmp_path / "id.pub", tmp_path / "putty.pub"
    putty.write_text(run("ssh-keygen", "-e", "-f", public).stdout, newline="\r\n")
    [key], problems = read_keys([public, putty])
    assert key.fingerprint == run("ssh-keygen", "-l", "-f", public).stdout.split()[1]
    assert (key.line, problems) == (public.read_text().strip(), [])
    keys, [problem] = read_keys([tmp_path / "id"])
    assert not keys and "id holds a private key" in problem


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_windows_gives_the_same_key(tmp_path, key, encoding):
    (tmp_path / "keys").write_bytes(f"# Jörg\r\n\r\n  {key.strip()} \r\n".encode(encoding))
    [found], problems = read_keys([tmp_path / "keys"])
    assert (found.line, problems) == (key.strip(), [])


def test_a_wrong_line_is_named_and_costs_no_other(key):
    text = f'{key[:50]}\n{key[50:]}command="sh" {key}{key}'
    keys, problems = parse_keys(text, "keys.txt")
    assert [one.line for one in keys] == [key.strip()]
    assert [problem[:37] for problem in problems] == [
        "keys.txt, line 1: this key is damaged",
        "keys.txt, line 2: a key starts with i",
        "keys.txt, line 3: a key starts with i",
    ]


def test_key_files_are_found_under_the_names_that_editors_give(tmp_path, key):
    (stick := tmp_path / "stick").mkdir()
    wanted = ("Operator Keys.txt.txt", "authorized_keys", "ID_RSA.PUB", "ann.pub.txt")
    for name in (*wanted, "._ann.pub", "admin-keys.txt", "id_rsa"):
        (stick / name).write_text(key)
    (stick / "link.pub").symlink_to(stick / "id_rsa")
    assert {path.name for path in operator_key_files(stick)} == set(wanted)


@given(st.text() | st.text("A=+/ \n").map("ssh-rsa ".__add__))
def test_no_text_but_a_key_is_a_key(text):
    for whole in (text, f"---- BEGIN SSH2 PUBLIC KEY ----\n{text}\n---- END SSH2 PUBLIC KEY ----"):
        assert parse_keys(whole, "keys")[0] == []
