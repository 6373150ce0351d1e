import os

import pytest

from appliance.box import programs
from appliance.box.places import BoxPlaces
from tests.support.guest import make_key


@pytest.fixture
def places(tmp_path):
    found = BoxPlaces(tmp_path / "root")
    for folder in (found.card, found.site_file.parent, found.notices("passing").parent):
        folder.mkdir(parents=True)
    return found


@pytest.fixture
def commands(monkeypatch):
    """What would have changed this machine is only noted. The image's tests run it."""
    noted, run = [], programs.run

    def note(*command, feed=""):
        if command[0] in ("ssh-keygen", "find"):
            return run(*command)
        noted.append(" ".join(map(str, command)))
        return "active\n"

    monkeypatch.setattr(programs, "run", note)
    monkeypatch.setattr(os, "sync", lambda: None)
    return noted


@pytest.fixture
def key(tmp_path):
    return make_key(tmp_path, "ann@laptop")
