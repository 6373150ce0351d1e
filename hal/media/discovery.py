"""Picks the removable media out of UDisks2's block devices, leaving out the box's own disks."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hal import sysfs
from hal.dbus import Objects
from hal.media.base import Kind, Medium

# A device that is mounted outside these folders is taken to be part of the system.
_MEDIA_FOLDERS = ("/media", "/run/media", "/mnt")
# Where an overlay or a live system mounts the disk that it runs from.
_ROOT_MOUNTS = ("/media/root-ro", "/media/root-rw")
_NO_OBJECT = "/"

_Interfaces = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Volume:
    """A medium, with the UDisks2 object paths of its block device and of its drive."""

    path: str
    drive: str
    medium: Medium


def volumes(objects: Objects, sys_root: Path) -> list[Volume]:
    """Return a volume for each file system on a stick or card, sorted by device.

    A stick or card with no file system gets one volume for the whole of it.
    """
    blocks_by_drive: dict[str, dict[str, _Interfaces]] = defaultdict(dict)
    for path, interfaces in objects.items():
        if "Block" in interfaces:
            blocks_by_drive[_drive_of(interfaces, objects)][path] = interfaces
    media = []
    for drive, blocks in blocks_by_drive.items():
        names = [Path(_text(block["Block"]["Device"])).name for block in blocks.values()]
        kind = _kind(objects.get(drive, {}).get("Drive"), names, sys_root)
        if kind and not any(map(_is_system_device, blocks.values())):
            media += [Volume(path, drive, _medium(blocks[path], kind)) for path in _offered(blocks)]
    return sorted(media, key=lambda volume: volume.medium.device)


def mounted_from(drive: str, objects: Objects) -> dict[str, Path]:
    """Return the mount point of each mounted file system of the drive, by object path.

    This includes the partitions that `volumes` leaves out.
    """
    return {
        path: points[0]
        for path, interfaces in objects.items()
        if (points := _mount_points(interfaces)) and _drive_of(interfaces, objects) == drive
    }


def _mount_points(interfaces: _Interfaces) -> list[Path]:
    return [Path(_text(raw)) for raw in interfaces.get("Filesystem", {}).get("MountPoints", ())]


def _drive_of(interfaces: _Interfaces, objects: Objects) -> str:
    """Return the path of a block device's drive.

    An unlocked encrypted volume has no drive of its own, so its backing device is asked.
    """
    backing = objects.get(interfaces["Block"]["CryptoBackingDevice"], interfaces)
    return str(backing.get("Block", {}).get("Drive", _NO_OBJECT))


def _kind(drive: dict[str, Any] | None, names: list[str], sys_root: Path) -> Kind | None:
    if not drive or drive["Optical"]:
        return None
    if drive["ConnectionBus"] == "usb":
        is_card = any(name.startswith("flash_sd") for name in drive["MediaCompatibility"])
        return "SD" if is_card else "USB"
    # UDisks2 may take soldered eMMC for an SD card. The kernel knows which it is.
    types = [sysfs.text(sys_root / "block" / name / "device/type") for name in names]
    return "SD" if drive["ConnectionBus"] == "sdio" and "SD" in types else None


def _is_system_device(interfaces: _Interfaces) -> bool:
    block = interfaces["Block"]
    # A system partition need not be mounted at the moment to be in /etc/fstab.
    in_fstab = [
        Path(_text(item["dir"][1])) for kind, item in block["Configuration"] if kind == "fstab"
    ]
    return (
        not all(map(_is_media_mount_point, _mount_points(interfaces) + in_fstab))
        or interfaces.get("Swapspace", {}).get("Active", False)
        # UDisks2's block device does not show what is built on a member of LVM or RAID.
        or block["IdUsage"] == "raid"
        or (block["HintSystem"] and block["Drive"] != _NO_OBJECT)
    )


def _is_media_mount_point(path: Path) -> bool:
    return any(map(path.is_relative_to, _MEDIA_FOLDERS)) and str(path) not in _ROOT_MOUNTS


def _offered(blocks: dict[str, _Interfaces]) -> list[str]:
    """Return the paths of a drive's file systems, or of the whole device if it has none."""
    # An empty slot of a card reader has no size.
    shown = {
        path: interfaces
        for path, interfaces in blocks.items()
        if interfaces["Block"]["Size"] and not interfaces["Block"]["HintIgnore"]
    }
    mountable = [path for path in shown if "Filesystem" in shown[path]]
    return mountable or [path for path in shown if "Partition" not in shown[path]][:1]


def _medium(interfaces: _Interfaces, kind: Kind) -> Medium:
    block = interfaces["Block"]
    return Medium(
        device=_text(block["Device"]),
        label=block["IdLabel"],
        kind=kind,
        size=block["Size"],
        filesystem=block["IdType"] if "Filesystem" in interfaces else "",
        mounted_at=next(iter(_mount_points(interfaces)), None),
        read_only=block["ReadOnly"],
        uuid=block["IdUUID"],
    )


def _text(raw: bytes) -> str:
    return os.fsdecode(raw.rstrip(b"\0"))
