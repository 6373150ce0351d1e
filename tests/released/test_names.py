"""Every public name of a release still exists, and takes the calls that it took."""

import subprocess
import sys
import types

import pytest

from tests.released.names import HERE, loss

RELEASES = ("c3b9e3c", "ef55346")


@pytest.mark.parametrize("release", RELEASES)
def test_no_released_name_is_gone_or_narrower(release):
    # In a process of its own, since importing the load's engine changes logging and gevent.
    script = (
        "import sys; from tests.released.names import loss\n"
        "print(*filter(None, map(loss, sys.stdin.read().splitlines())), sep='\\n', end='')"
    )
    names = (HERE / f"{release}.txt").read_text()
    assert names.count("\n") > 1000
    result = subprocess.run(
        [sys.executable, "-c", script], input=names, text=True, capture_output=True
    )
    assert (result.stdout, result.stderr) == ("", "")


@pytest.mark.parametrize(
    ("today", "words"),
    [
        ("def f(a, b=1, *, c=2): ...", ""),
        ("def f(a=0, b=1, d=3, *, c=2, e=4): ...", ""),
        ("def g(a, b=1, *, c=2): ...", "gone"),
        ("f = 1", "no longer be called"),
        ("def f(a, b, *, c=2): ...", "narrower"),
        ("def f(a, b=1): ...", "narrower"),
        ("def f(z, b=1, *, c=2): ...", "narrower"),
        ("def f(b=1, a=0, *, c=2): ...", "narrower"),
        ("def f(a, *, b=1, c=2): ...", "narrower"),
        ("def f(a, b=1, *, c=2, d): ...", "narrower"),
    ],
)
def test_each_way_to_break_a_name_is_found(monkeypatch, today, words):
    module = types.ModuleType("sample")
    exec(today, vars(module))
    monkeypatch.setitem(sys.modules, "sample", module)
    found = loss("sample:f(a, b=, *, c=)")
    assert words in found and bool(found) == bool(words)


@pytest.mark.parametrize(
    "line",
    ["appliance.nothing", "appliance.errors:Nothing", "appliance.errors:PeerError.nothing"],
)
def test_a_missing_module_or_member_is_found(line):
    assert "gone" in loss(line)
