"""Chooses and ejects the USB stick or SD card that files are written to or read from."""

from appliance.config.media import MediaSettings
from hal.errors import HardwareError
from hal.media.base import Media, Medium
from hal.media.simulated import SimulatedMedia
from hal.media.udisks import UDisksMedia


def open_media(settings: MediaSettings) -> Media:
    """Returns the real or the simulated media, as the settings say."""
    return SimulatedMedia(settings.folder) if settings.backend == "simulated" else UDisksMedia()


def chosen_stick(media: Media, label: str | None, to_write: bool = True) -> Medium:
    """Returns the only medium that is plugged in, or the only one with `label`.

    Raises HardwareError instead of guessing, because a patient's images must not land on the wrong
    stick. With `to_write`, a write-protected medium is an error too.
    """
    sticks = [each for each in media.find() if label is None or label.lower() == each.label.lower()]
    # Ignore blank partitions if there is a usable one.
    sticks = [each for each in sticks if each.filesystem] or sticks
    if not sticks:
        called = f" called '{label}' (media.label)" if label else ""
        raise HardwareError(f"No USB stick or SD card{called} is plugged in.")
    if len(sticks) > 1:
        names = ", ".join(each.name for each in sticks)
        raise HardwareError(
            f"Several media are plugged in: {names}. Leave one in, or name one as media.label."
        )
    if to_write and sticks[0].read_only:
        raise HardwareError(f"Cannot write to the {sticks[0].name}: it is write-protected.")
    return sticks[0]


def eject_stick(media: Media, stick: Medium) -> str:
    """Ejects the stick, and returns a sentence that tells the user whether that worked."""
    try:
        media.eject(stick)
    except HardwareError as error:
        return str(error)
    return "It is safe to pull out."
