"""Which of the block devices that UDisks2 knows are media, and which are the box's own."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hal import sysfs
from hal.dbus import Objects
from hal.media.base import Kind, Medium

# Anything mounted elsewhere is taken for a part of the system.
_PLACES_FOR_MEDIA = ("/media", "/run/media", "/mnt")
# Where an overlay or a live system keeps the disk that it runs from.
_PLACES_FOR_ROOTS = ("/media/root-ro", "/media/root-rw")
_NO_OBJECT = "/"

_Interfaces = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Volume:
    path: str
    drive: str
    medium: Medium


def volumes(objects: Objects, sys_root: Path) -> list[Volume]:
    """One for each file system on a stick or card, or one for the whole of it if it has none."""
    blocks_by_drive: dict[str, dict[str, _Interfaces]] = defaultdict(dict)
    for path, interfaces in objects.items():
        if "Block" in interfaces:
            blocks_by_drive[_drive_below(interfaces, objects)][path] = interfaces
    found = []
    for drive, blocks in blocks_by_drive.items():
        names = [Path(_text(block["Block"]["Device"])).name for block in blocks.values()]
        kind = _kind(objects.get(drive, {}).get("Drive"), names, sys_root)
        if kind and not any(map(_serves_the_system, blocks.values())):
            found += [Volume(path, drive, _medium(blocks[path], kind)) for path in _offered(blocks)]
    return sorted(found, key=lambda volume: volume.medium.device)


def mounted_from(drive: str, objects: Objects) -> dict[str, Path]:
    """By object, also for partitions that are not offered."""
    return {
        path: points[0]
        for path, interfaces in objects.items()
        if (points := _mount_points(interfaces)) and _drive_below(interfaces, objects) == drive
    }


def _mount_points(interfaces: _Interfaces) -> list[Path]:
    return [Path(_text(raw)) for raw in interfaces.get("Filesystem", {}).get("MountPoints", ())]


def _drive_below(interfaces: _Interfaces, objects: Objects) -> str:
    """An unlocked volume has no drive of its own."""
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


def _serves_the_system(interfaces: _Interfaces) -> bool:
    block = interfaces["Block"]
    # A system partition need not be mounted at the moment to be in /etc/fstab.
    planned = [
        Path(_text(item["dir"][1])) for kind, item in block["Configuration"] if kind == "fstab"
    ]
    return (
        not all(map(_is_place_for_media, _mount_points(interfaces) + planned))
        or interfaces.get("Swapspace", {}).get("Active", False)
        # What is built on a member of LVM or RAID cannot be seen from here.
        or block["IdUsage"] == "raid"
        or (block["HintSystem"] and block["Drive"] != _NO_OBJECT)
    )


def _is_place_for_media(path: Path) -> bool:
    return any(map(path.is_relative_to, _PLACES_FOR_MEDIA)) and str(path) not in _PLACES_FOR_ROOTS


def _offered(blocks: dict[str, _Interfaces]) -> list[str]:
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
