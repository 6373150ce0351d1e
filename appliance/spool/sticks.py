"""Chooses the stick or card that an export goes to."""

from appliance.config.media import MediaSettings
from hal.errors import HardwareError
from hal.media.base import Media, Medium
from hal.media.simulated import SimulatedMedia
from hal.media.udisks import UDisksMedia


def open_media(settings: MediaSettings) -> Media:
    return SimulatedMedia(settings.folder) if settings.backend == "simulated" else UDisksMedia()


def chosen_stick(media: Media, label: str | None, to_write: bool = True) -> Medium:
    """Never a guess: a patient's images must not land on the wrong stick."""
    found = [one for one in media.find() if label is None or label.lower() == one.label.lower()]
    # A blank partition beside a usable one is no rival.
    found = [one for one in found if one.filesystem] or found
    if not found:
        called = f" called '{label}' (media.label)" if label else ""
        raise HardwareError(f"No USB stick or SD card{called} is plugged in.")
    if len(found) > 1:
        names = ", ".join(one.name for one in found)
        raise HardwareError(
            f"There are several: {names}. Leave one in, or name one as media.label."
        )
    if to_write and found[0].read_only:
        raise HardwareError(f"Cannot write to the {found[0].name}: it is write-protected.")
    return found[0]


def eject_stick(media: Media, stick: Medium) -> str:
    """Ejects it, and says how that went."""
    try:
        media.eject(stick)
    except HardwareError as error:
        return str(error)
    return "It is safe to pull out."
