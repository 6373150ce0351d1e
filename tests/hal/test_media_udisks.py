from dataclasses import replace
from pathlib import Path

import pytest

from hal.errors import HardwareError
from hal.media import udisks
from hal.media.base import Medium
from hal.media.udisks import UDisksMedia
from tests.support.udisks import block_path, c_string, fake_udisks, private_bus

CARD_SLOT = {"bus": "sdio", "media": ["flash_sd"]}
STICK = Medium("/dev/sda1", "検査", "USB", 8 << 30, "vfat", None, False, "uuid-sda1")


@pytest.fixture(autouse=True)
def address(tmp_path_factory, monkeypatch):
    with private_bus(tmp_path_factory.mktemp("bus")) as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


@pytest.fixture
def fake(address):
    with fake_udisks(address) as fake:
        fake.disk("sda", {"IdLabel": "検査"})
        yield fake


@pytest.fixture
def media(tmp_path):
    for name, kind in {"mmcblk0": "MMC", "mmcblk1": "SD"}.items():
        (tmp_path / "block" / name / "device").mkdir(parents=True)
        (tmp_path / "block" / name / "device/type").write_text(f"{kind}\n")
    return UDisksMedia(sys_root=tmp_path)


def in_fstab(folder):
    return {"Configuration": [("fstab", {"dir": ("ay", c_string(folder))})]}


def test_sticks_and_cards_are_found(media, fake):
    fake.disk("sdb", {"filesystem": "exfat", "ReadOnly": True}, media=["flash_sdhc"])
    fake.disk("mmcblk1", {"mounted": ["/media/pi/A B"]}, **CARD_SLOT)
    fake.drive("sdc")
    fake.block("sdc", "sdc", "vfat", **in_fstab("/mnt/stick"))
    card, stick, locked, unpartitioned = media.find()
    assert stick == STICK
    assert (card.kind, card.mounted_at) == ("SD", Path("/media/pi/A B"))
    assert (locked.kind, locked.filesystem, locked.read_only) == ("SD", "exfat", True)
    assert unpartitioned.device == "/dev/sdc"


@pytest.mark.parametrize(("name", "drive"), [("sdb", {}), ("mmcblk1", CARD_SLOT)])
@pytest.mark.parametrize(
    "partition",
    [
        {"mounted": ["/"]},
        {"mounted": ["/boot/firmware"]},
        {"mounted": ["/media/pi/rootfs", "/var/lib/standin"]},
        {"mounted": ["/media/root-ro"]},
        in_fstab("/boot"),
        {"filesystem": "", "IdUsage": "raid", "IdType": "LVM2_member"},
    ],
)
def test_no_partition_of_the_disk_that_the_box_runs_from_is_offered(
    media, fake, partition, name, drive
):
    fake.disk(name, {}, partition, **drive)
    assert media.find() == [STICK]
    for act in (media.mount, media.eject):
        with pytest.raises(HardwareError, match="no longer there"):
            act(replace(STICK, device=f"/dev/{name}1", uuid=f"uuid-{name}1"))
    assert not fake.calls


def test_nor_is_one_with_an_encrypted_root_or_swap(media, fake):
    fake.disk("sdb", {}, {"filesystem": "", "IdUsage": "crypto"})
    fake.block("dm_2d0", None, "ext4", ["/"], CryptoBackingDevice=block_path("sdb2"))
    fake.disk("sdc", {})
    fake.block("sdc2", "sdc")["Swapspace"] = {"Active": True}
    assert media.find() == [STICK]


def test_internal_hidden_and_empty_devices_are_not_offered(media, fake):
    fake.disk("nvme0n1", {}, bus="")
    fake.disk("mmcblk0", {}, **CARD_SLOT)
    fake.disk("sdb", {"HintSystem": True})
    fake.disk("sr0", {}, Optical=True)
    fake.block("loop0", None, "ext4")
    fake.block("sda2", "sda", "vfat", HintIgnore=True)
    fake.drive("sdc")
    fake.block("sdc", "sdc", Size=0)
    assert media.find() == [STICK]


def test_a_stick_is_mounted_once_and_is_still_found_after_ejecting(media, fake):
    assert media.mount(STICK) == media.mount(STICK) == Path("/media/standin/sda1")
    assert media.find()[0].mounted_at == Path("/media/standin/sda1")
    media.eject(STICK)
    media.eject(STICK)
    assert media.find() == [STICK]
    never_ask = {"auth.no_user_interaction": ("b", True)}
    assert fake.calls == [("Mount", "sda1", never_ask), ("Unmount", "sda1", never_ask)]


def test_ejecting_unmounts_the_whole_stick_and_no_other(media, fake):
    fake.block("sda2", "sda", "vfat", ["/media/pi/EFI"], HintIgnore=True)
    fake.disk("sdb", {"mounted": ["/media/pi/OTHER"]})
    media.mount(STICK)
    media.eject(STICK)
    assert [len(fake.mount_points(name)) for name in ("sda1", "sda2", "sdb1")] == [0, 0, 1]


def test_a_stick_that_stays_mounted_is_not_called_safe(media, fake):
    fake.mount_points("sda1").extend(map(c_string, ("/mnt/a", "/mnt/b")))
    with pytest.raises(HardwareError, match="still mounted at /mnt/b"):
        media.eject(STICK)


def test_another_program_may_get_there_first(media, fake):
    points = fake.mount_points("sda1")
    fake.before_call = lambda: points.append(c_string("/media/pi/X"))
    assert media.mount(STICK) == Path("/media/pi/X")
    fake.before_call = points.clear
    media.eject(STICK)
    assert len(fake.calls) == 2


def test_another_stick_under_the_same_device_name_is_not_taken_for_it(media, fake):
    fake.disk("sda", {"IdUUID": "another"})
    with pytest.raises(HardwareError, match="検査 is no longer there"):
        media.mount(STICK)


def test_a_stick_without_a_file_system_is_found_and_explained(media, fake):
    fake.disk("sda", {"filesystem": ""})
    (blank,) = media.find()
    assert (blank.device, blank.filesystem) == ("/dev/sda", "")
    with pytest.raises(HardwareError, match="/dev/sda has no file system"):
        media.mount(blank)


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        ("Mount", "NotAuthorizedCanObtain", "polkit.*udisks2.filesystem-mount-other-seat"),
        ("Mount", "Failed", "Cannot mount the USB medium 検査: Its own words"),
        ("Mount", None, "does not answer"),
        ("Unmount", "NotAuthorized", "polkit.*udisks2.filesystem-unmount-others"),
        ("Unmount", "DeviceBusy", "Cannot eject .* in use"),
        ("Unmount", None, "Leave the medium in"),
    ],
)
def test_refusals_come_out_in_words(media, fake, monkeypatch, method, error, words):
    fake.refusals[method] = error
    if method == "Unmount":
        media.mount(STICK)
    if error is None:
        monkeypatch.setattr(udisks, "MOUNT_TIMEOUT", 0.05)
    with pytest.raises(HardwareError, match=words):
        (media.mount if method == "Mount" else media.eject)(STICK)


def test_no_udisks_and_no_bus_come_out_in_words(media, tmp_path, monkeypatch):
    with pytest.raises(HardwareError, match=r"apt install udisks2$"):
        media.find()
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")
    with pytest.raises(HardwareError, match="bus cannot be reached"):
        media.find()


def test_a_stick_that_a_desktop_keeps_to_itself_is_mounted_anew(media, fake, monkeypatch):
    fake.disk("sdb", {"mounted": ["/media/pi/THEIRS"]})
    stick = media.find()[1]
    assert media.mount(stick) == Path("/media/pi/THEIRS")
    # Root may enter any folder.
    monkeypatch.setattr(udisks, "_is_shut", lambda folder: True)
    assert media.mount(stick) != Path("/media/pi/THEIRS")
