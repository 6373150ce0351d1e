"""Chooses the stick or card that an export goes to."""

from appliance.config.media import MediaSettings
from hal.errors import HardwareError
from hal.media.base import Media, Medium
from hal.media.simulated import SimulatedMedia
from hal.media.udisks import UDisksMedia


def open_media(settings: MediaSettings) -> Media:
    return SimulatedMedia(settings.folder) if settings.backend == "simulated" else UDisksMedia()


def stick_name(medium: Medium) -> str:
    kind = "the SD card" if medium.kind == "SD" else "the USB stick"
    return f"{kind} {medium.label or medium.device}"


def chosen_stick(media: Media, label: str | None) -> Medium:
    """Never a guess: a patient's images must not land on the wrong stick."""
    found = [one for one in media.find() if label is None or label.lower() == one.label.lower()]
    if not found:
        called = f" called '{label}' (media.label)" if label else ""
        raise HardwareError(f"No USB stick or SD card{called} is plugged in.")
    if len(found) > 1:
        names = " and ".join(map(stick_name, found))
        raise HardwareError(f"There are {names}. Leave one in, or name one as media.label.")
    if found[0].read_only:
        raise HardwareError(f"Cannot write to {stick_name(found[0])}: it is write-protected.")
    return found[0]
