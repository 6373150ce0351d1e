"""Standin, installed away from its checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.bench import run_command
from tests.support.programs import need, run

ROOT = Path(__file__).parents[2]


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that what is tested need not be committed yet."""
    copy = tmp_path / "source"
    for name in ("appliance", "hal"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def demo_after_installing(requirement, source, tmp_path):
    home = tmp_path / "venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin/python", "install", "--quiet")
    subprocess.run([*pip, "--no-compile", "-c", ROOT / "constraints.txt", requirement], check=True)
    shutil.rmtree(source)
    return run_command([home / "bin/standin", "demo"], cwd=tmp_path, env={"PYTHONPATH": ""})


@pytest.mark.timeout(600)
def test_from_a_wheel(source, tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path / "dist", source], check=True)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    result = demo_after_installing(wheel, source, tmp_path)
    assert result.code == 0
    assert "has the MPPS completed" in result.out


@pytest.mark.timeout(600)
def test_from_a_git_url(source, tmp_path):
    need("git")
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
        run("git", *command, cwd=source)
    result = demo_after_installing(f"git+{source.as_uri()}", source, tmp_path)
    assert result.code == 0
    assert "has the MPPS completed" in result.out
