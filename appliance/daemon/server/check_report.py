"""Saves the report of the daemon's last site check on a stick."""

from appliance.checks.page import html_page
from appliance.config.media import MediaSettings
from appliance.control.checks import CheckReport
from appliance.errors import StandinError
from appliance.spool.sticks import chosen_stick, eject_stick, open_media
from hal import disk


def save_on_stick(report: CheckReport | None, settings: MediaSettings) -> str:
    """Writes the report to the stick as HTML, ejects the stick, and returns a message."""
    if report is None:
        raise StandinError("No check has run since the daemon started.")
    media = open_media(settings)
    stick = chosen_stick(media, settings.label)
    path = media.mount(stick) / f"standin-check-{report.started:%Y%m%d-%H%M%S}.html"
    try:
        with disk.durable_write(path) as file:
            file.write(html_page(report))
    except OSError as error:
        raise StandinError(f"Cannot write to the {stick.name}: {error.strerror}.") from error
    return f"Saved {path.name} on the {stick.name}. {eject_stick(media, stick)}"
