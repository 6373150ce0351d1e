"""The PC image as it is flashed, with UEFI, no settings and no network."""

import hashlib
import re

import pytest

from tests.support.cards import Card, image_of
from tests.support.guest import pc_with

UEFI = ("-bios", "/usr/share/ovmf/OVMF.fd")


@pytest.mark.parametrize("board", ["pc", "pi"])
def test_an_image_has_its_checksum_and_list_and_no_secret(board, tmp_path):
    image = image_of(board)
    with image.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    assert image.with_suffix(".xz.sha256").read_text() == f"{checksum}  {image.name}\n"
    listed = image.with_name(image.name.replace(".img.xz", ".contents.txt")).read_text()
    assert {"openssh-server", "pynetdicom", "dicom_standin"} <= set(listed.split())
    card = Card(board, tmp_path / "card.img")
    files = card.debugfs(2, "ls /etc/ssh")
    assert "sshd_config" in files and "ssh_host" not in files
    assert re.search(r"Size: 0\b", card.debugfs(2, "stat /etc/machine-id"))
    passwords = dict(line.split(":")[:2] for line in card.debugfs(2, "cat /etc/shadow").split())
    assert "operator" in passwords and "admin" not in passwords
    assert set("".join(passwords.values())) <= set("*!")


def test_a_blank_card_runs_a_first_exam_and_a_dead_data_partition_is_told(own_network, tmp_path):
    card = Card("pc", tmp_path / "card.img")
    with pc_with(card, *UEFI) as guest:
        guest.power_on(cable=False)
        guest.sees("no address", "SSH SHA256:", "Example Ann", save_as="pc-blank-card")
        guest.keys("n", "e")
        guest.sees("has the MPPS in progress")
        guest.keys("a")
        guest.sees("stored image 1")
        guest.keys("e")
        guest.sees("has the MPPS completed", save_as="pc-first-exam")
        guest.keys("9", "s")
        guest.sees("Shut the box down?")
        guest.keys("y")
        guest.wait_until_off()
        assert "No mistake was found." in card.text("report.txt")

        start = card.partition(3)[0]
        with card.path.open("r+b") as file:
            # Up to the end, so that no spare superblock is left.
            file.truncate(start)
            file.truncate(card.SIZE)
        guest.power_on(cable=False)
        guest.sees("The data partition cannot be used", "Example Ann", save_as="pc-dead-data")
    with card.path.open("rb") as file:
        file.seek(start)
        assert not any(file.read(1 << 20))
