"""Files made by vendors' devices, which are kept outside the project."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "samples"


def sample(name) -> Path:
    if not FOLDER.is_dir():
        pytest.skip("The vendors' sample files are not in ../shared/samples.")
    return FOLDER / name
