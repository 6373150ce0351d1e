"""Handles real media through UDisks2, which can mount them for a user who is not root."""

import os
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from hal import sysfs
from hal.dbus import Bus, BusService, connect_to
from hal.errors import HardwareError
from hal.media.base import Medium, pulled_out
from hal.media.discovery import Volume, mounted_from, volumes

TIMEOUT = 10.0
# Unmounting waits until all the data still in memory is written to a slow stick.
MOUNT_TIMEOUT = 120.0
# The polkit actions for mounting. A daemon has no seat, so UDisks2 checks the second for it.
MOUNT_ACTIONS = (
    "org.freedesktop.udisks2.filesystem-mount",
    "org.freedesktop.udisks2.filesystem-mount-other-seat",
)
# The polkit action for ejecting, needed only for a medium that another user mounted.
EJECT_ACTIONS = ("org.freedesktop.udisks2.filesystem-unmount-others",)
POLKIT_ACTIONS = MOUNT_ACTIONS + EJECT_ACTIONS

_NEVER_ASK = {"auth.no_user_interaction": ("b", True)}


class _AlreadyDone(HardwareError):
    """Another program has already mounted or unmounted the file system."""


class UDisksMedia:
    """`Media` for the real USB sticks and SD cards that UDisks2 reports."""

    def __init__(self, sys_root: Path = sysfs.SYS) -> None:
        self._sys = sys_root

    def find(self) -> list[Medium]:
        with _connect("list the media", ()) as bus:
            return [volume.medium for volume in volumes(bus.objects(), self._sys)]

    def mount(self, medium: Medium) -> Path:
        with _connect(f"mount the {medium.name}", MOUNT_ACTIONS) as bus:
            volume = self._volume_of(medium, bus)
            if not volume.medium.filesystem:
                raise HardwareError(
                    f"The {medium.name} has no file system that can be mounted. "
                    "Format it as FAT32 or exFAT on a computer."
                )
            mounted_at = volume.medium.mounted_at
            # A desktop mounts a medium for the logged-in user alone, so mount it again as ours.
            if mounted_at and _is_shut(mounted_at):
                _call(bus, volume.path, "Unmount")
                mounted_at = None
            try:
                return mounted_at or Path(_call(bus, volume.path, "Mount")[0])
            except _AlreadyDone:
                if path := self._volume_of(medium, bus).medium.mounted_at:
                    return path
                raise

    def eject(self, medium: Medium) -> None:
        """Unmount every file system on the medium's drive. The kernel syncs as it unmounts.

        The drive keeps its power, so that it can be used again.
        """
        with _connect(f"eject the {medium.name}", EJECT_ACTIONS) as bus:
            drive = self._volume_of(medium, bus).drive
            # The whole stick will be pulled out, so unmount all its partitions.
            for path in mounted_from(drive, bus.objects()):
                with suppress(_AlreadyDone):
                    _call(bus, path, "Unmount")
            if left := mounted_from(drive, bus.objects()):
                raise HardwareError(
                    f"The {medium.name} is still mounted at {min(left.values())}. "
                    "Do not pull it out yet: eject it again."
                )

    def _volume_of(self, medium: Medium, bus: Bus) -> Volume:
        for volume in volumes(bus.objects(), self._sys):
            # Compare the UUID too, because the next stick gets the same device name.
            if (volume.medium.device, volume.medium.uuid) == (medium.device, medium.uuid):
                return volume
        raise pulled_out(medium)


def _is_shut(folder: Path) -> bool:
    """Whether this user has no permission to open the folder."""
    try:
        os.close(os.open(folder, os.O_RDONLY))
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _call(bus: Bus, path: str, method: str) -> Any:
    return bus.call(path, f"Filesystem.{method}", "a{sv}", _NEVER_ASK, timeout=MOUNT_TIMEOUT)


def _connect(task: str, actions: tuple[str, ...]) -> AbstractContextManager[Bus]:
    service = BusService(
        name="org.freedesktop.UDisks2",
        manager="/org/freedesktop/UDisks2",
        # Without a desktop, nothing else starts it.
        on_demand=True,
        when_absent=f"Cannot {task}: UDisks2 is missing. Install it with: sudo apt install udisks2",
        when_silent=(
            f"Cannot {task}: UDisks2 does not answer. Leave the medium in and try again, "
            "or see: systemctl status udisks2"
        ),
        refusal=partial(_refusal, task, actions),
    )
    return connect_to(service, TIMEOUT)


def _refusal(task: str, actions: tuple[str, ...], kind: str, detail: str) -> HardwareError:
    if kind.startswith("NotAuthorized"):
        return HardwareError(
            f"This user is not allowed to {task}. "
            f"Add a polkit rule that grants it {', '.join(actions)}."
        )
    if kind == "DeviceBusy":
        return HardwareError(
            f"Cannot {task}: it is in use. Close what has files open on it, and try again."
        )
    failure = _AlreadyDone if kind in ("AlreadyMounted", "NotMounted") else HardwareError
    return failure(f"Cannot {task}: {detail.rstrip('.') or kind}. See: journalctl -u udisks2")
