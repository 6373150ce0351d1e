"""Real ECG recordings, which are kept outside the project."""

import os
from pathlib import Path

import pytest

BESIDE_THE_PROJECT = Path(__file__).resolve().parents[3] / "shared" / "ecg" / "samples"


def recording_file(name) -> Path:
    folder = Path(os.environ.get("STANDIN_RECORDINGS") or BESIDE_THE_PROJECT)
    if not folder.is_dir():
        pytest.skip("The real recordings are not here. Set STANDIN_RECORDINGS to their folder.")
    return folder / name
