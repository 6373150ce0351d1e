"""What the operator's login makes of a command. The image's tests try it through sshd."""

import pytest
import typer

from appliance.cli.main import app
from appliance.errors import InputError
from appliance.system.operator import COMMANDS, operator_arguments


@pytest.fixture
def folders(tmp_path):
    for name in ("files", "media"):
        (tmp_path / name).mkdir()
    (tmp_path / "files/link").symlink_to(tmp_path)
    return tmp_path / "files", tmp_path / "media"


def test_every_command_is_allowed_or_known_to_be_refused():
    refused = set(typer.main.get_command(app).commands) - set(COMMANDS)
    assert refused == {"demo", "init", "lab", "load", "run"}


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("", ["tui"]),
        ("standin", ["--help"]),
        ("standin exam --patient-name 'Doe^Jane Q'", ["exam", "--patient-name", "Doe^Jane Q"]),
        ("net set --address=192.0.2.10/24", ["net", "set", "--address=192.0.2.10/24"]),
        ("send $(id) out/../x ../media/a", ["send", "$(id)", "out/../x", "../media/a"]),
    ],
)
def test_a_standin_command_is_taken_as_words(folders, command, arguments):
    assert operator_arguments(command, folders) == arguments


@pytest.mark.parametrize(
    ("command", "words"),
    [
        *(
            (line, "no shell")
            for line in ("bash", "scp -t .", "lab", "--config x echo", "ecg play")
        ),
        ("exam --patient-name O'Brien", "no closing quotation"),
        *(
            (line, "outside the box's own folders")
            for line in (
                "send /etc",
                "exam --from=..",
                "send link/x",
                "devices ~root/x",
                "send ../files2",
                "export 1 -- --/../../x",
            )
        ),
    ],
)
def test_all_else_is_refused(folders, command, words):
    with pytest.raises(InputError, match=words):
        operator_arguments(command, folders)
