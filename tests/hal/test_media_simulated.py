import pytest

from hal.errors import HardwareError
from hal.media.simulated import SimulatedMedia


def test_each_folder_is_a_stick_until_it_is_pulled(tmp_path):
    for name in ("B", "A"):
        (tmp_path / name).mkdir()
    (tmp_path / "file").touch()
    media = SimulatedMedia(tmp_path)
    first, second = media.find()
    assert (first.label, second.label, first.mounted_at) == ("A", "B", None)
    assert first.uuid != second.uuid
    assert media.mount(first) == media.mount(first) == media.find()[0].mounted_at == tmp_path / "A"
    media.eject(first)
    assert media.find() == [first, second]
    (tmp_path / "A").rmdir()
    with pytest.raises(HardwareError, match="A is no longer there"):
        media.mount(first)
    assert media.find() == [second]


def test_a_missing_folder_has_no_sticks_and_a_file_is_an_error(tmp_path):
    assert SimulatedMedia(tmp_path / "media").find() == []
    (tmp_path / "media").touch()
    with pytest.raises(HardwareError, match="Not a directory"):
        SimulatedMedia(tmp_path / "media").find()
