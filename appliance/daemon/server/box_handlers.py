"""Handles the requests about the box itself, and saves a check's report on its stick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from appliance.box.keys import parse_keys, read_keys
from appliance.box.names import operator_key_files
from appliance.box.support import bundle_files, write_bundle
from appliance.box.time_words import typed_time, typed_zone
from appliance.checks.reports import html_page
from appliance.config.media import MediaSettings
from appliance.control import box
from appliance.control.checks import CheckReport
from appliance.control.state import KeyRow
from appliance.daemon.parts import Parts
from appliance.errors import InputError, StandinError
from appliance.spool.sticks import chosen_stick, eject_stick, open_media
from appliance.station.rows import exam_summary
from hal import disk

_EXAMS_IN_BUNDLE = 50


class BoxHandlers:
    """Carries out a BoxRequest, asking the root helper for whatever needs root."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._machine = parts, parts.board.machine
        self._media_settings = parts.station.setup.site.media
        self._media = open_media(self._media_settings)

    def carry_out(self, request: box.BoxRequest) -> Any:
        return self._HANDLERS[type(request)](self, request)

    def _shut_down(self, request: box.ShutDown) -> str:
        return self._machine.ask("shut-down", restart=request.restart)

    def _set_time(self, request: box.SetTime) -> str:
        if not (request.time or request.zone):
            raise InputError("Give a time, a time zone, or both.")
        time = request.time and str(typed_time(request.time))
        zone = request.zone and typed_zone(request.zone)
        self._machine.ask("set-time", time=time, zone=zone)
        info = self._machine.info()
        return f"It is now {info.time} in {info.time_zone}."

    def _find_keys(self, request: box.FindKeys) -> box.StickKeys:
        stick = chosen_stick(self._media, self._media_settings.label, to_write=False)
        try:
            keys, problems = read_keys(operator_key_files(self._media.mount(stick)))
        except OSError as error:
            raise StandinError(f"Cannot read the {stick.name}: {error.strerror}.") from error
        finally:
            eject_stick(self._media, stick)
        if not keys:
            no_key = f"The {stick.name} has no key. Put a .pub file or operator-keys.txt on it."
            raise StandinError(" ".join(problems) or no_key)
        rows = (KeyRow("operator", "added", key.fingerprint, key.comment, key.line) for key in keys)
        return box.StickKeys(tuple(rows), tuple(problems))

    def _add_keys(self, request: box.AddKeys) -> str:
        text = "\n".join(request.lines)
        if problems := parse_keys(text, "The list of keys")[1]:
            raise InputError(problems[0])
        return self._machine.ask("add-keys", text=text)

    def _forget_keys(self, request: box.ForgetKeys) -> str:
        return self._machine.ask("forget-keys")

    def _save_support(self, request: box.SaveSupport) -> str:
        patients = request.with_patients
        about = f"It has {'' if patients else 'no '}patient data."
        if request.folder is not None:
            if not (folder := Path(request.folder)).is_absolute() or not folder.is_dir():
                raise InputError(f"There is no folder {folder}.")
            return f"Saved {write_bundle(folder, self._bundle(patients), patients)}. {about}"
        stick = chosen_stick(self._media, self._media_settings.label)
        path = write_bundle(self._media.mount(stick), self._bundle(patients), patients)
        return f"Saved {path.name} on the {stick.name}. {about} {eject_stick(self._media, stick)}"

    def _bundle(self, with_patients: bool) -> dict[str, str]:
        parts, spool = self._parts, self._parts.station.spool
        exams = [
            exam_summary(spool, exam, with_record=True)
            for exam in spool.exams.newest(_EXAMS_IN_BUNDLE)
        ]
        state, site = parts.publisher.state(without=("orders", "preview")), parts.station.setup.site
        files = bundle_files(state, site, exams, parts.publisher.trace(), with_patients)
        try:
            files["system.log"] = self._machine.ask("logs", with_patients=with_patients)
        except StandinError as error:
            files["system.log"] = f"The system's log could not be read. {error}"
        return files

    _HANDLERS: ClassVar[dict[type, Callable[..., Any]]] = {
        box.ShutDown: _shut_down,
        box.SetTime: _set_time,
        box.FindKeys: _find_keys,
        box.AddKeys: _add_keys,
        box.ForgetKeys: _forget_keys,
        box.SaveSupport: _save_support,
    }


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
