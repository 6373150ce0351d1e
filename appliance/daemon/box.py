"""Carries out the requests about the box itself."""

from functools import singledispatchmethod
from pathlib import Path
from typing import Any

from appliance.box.keys import parse_keys, read_keys
from appliance.box.names import operator_key_files
from appliance.box.support import bundle_files, write_bundle
from appliance.box.time_words import typed_time, typed_zone
from appliance.control import box as asked
from appliance.control.state import KeyRow
from appliance.daemon.parts import Parts
from appliance.errors import InputError, StandinError
from appliance.spool.sticks import chosen_stick, let_go, open_media
from appliance.station.summary import exam_summary

_EXAMS_IN_BUNDLE = 50


class BoxDesk:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._machine = parts, parts.board.machine
        self._media_settings = parts.station.setup.site.media
        self._media = open_media(self._media_settings)

    @singledispatchmethod
    def carry_out(self, request: asked.BoxRequest) -> Any:
        raise NotImplementedError

    @carry_out.register
    def _shut_down(self, request: asked.ShutDown) -> str:
        return self._machine.ask("shut-down", restart=request.restart)

    @carry_out.register
    def _set_time(self, request: asked.SetTime) -> str:
        if not (request.time or request.zone):
            raise InputError("Give a time, a time zone, or both.")
        time = request.time and str(typed_time(request.time))
        zone = request.zone and typed_zone(request.zone)
        self._machine.ask("set-time", time=time, zone=zone)
        info = self._machine.info()
        return f"It is now {info.time} in {info.time_zone}."

    @carry_out.register
    def _find_keys(self, request: asked.FindKeys) -> asked.StickKeys:
        stick = chosen_stick(self._media, self._media_settings.label, to_write=False)
        try:
            keys, problems = read_keys(operator_key_files(self._media.mount(stick)))
        except OSError as error:
            raise StandinError(f"Cannot read the {stick.name}: {error.strerror}.") from error
        finally:
            let_go(self._media, stick)
        if not keys:
            none = f"The {stick.name} has no key. Put a .pub file or operator-keys.txt on it."
            raise StandinError(" ".join(problems) or none)
        rows = (KeyRow("operator", "added", key.fingerprint, key.comment, key.line) for key in keys)
        return asked.StickKeys(tuple(rows), tuple(problems))

    @carry_out.register
    def _add_keys(self, request: asked.AddKeys) -> str:
        text = "\n".join(request.lines)
        if problems := parse_keys(text, "The list of keys")[1]:
            raise InputError(problems[0])
        return self._machine.ask("add-keys", text=text)

    @carry_out.register
    def _forget_keys(self, request: asked.ForgetKeys) -> str:
        return self._machine.ask("forget-keys")

    @carry_out.register
    def _save_support(self, request: asked.SaveSupport) -> str:
        patients = request.with_patients
        about = f"It has {'' if patients else 'no '}patient data."
        if request.folder is not None:
            if not (folder := Path(request.folder)).is_absolute() or not folder.is_dir():
                raise InputError(f"There is no folder {folder}.")
            return f"Saved {write_bundle(folder, self._bundle(patients), patients)}. {about}"
        stick = chosen_stick(self._media, self._media_settings.label)
        path = write_bundle(self._media.mount(stick), self._bundle(patients), patients)
        return f"Saved {path.name} on the {stick.name}. {about} {let_go(self._media, stick)}"

    def _bundle(self, with_patients: bool) -> dict[str, str]:
        parts, spool = self._parts, self._parts.station.spool
        exams = [
            exam_summary(spool, exam, with_record=True)
            for exam in spool.exams.newest(_EXAMS_IN_BUNDLE)
        ]
        state, site = parts.bulletin.state(without=("orders", "preview")), parts.station.setup.site
        files = bundle_files(state, site, exams, parts.bulletin.trace(), with_patients)
        try:
            files["system.log"] = self._machine.ask("logs", with_patients=with_patients)
        except StandinError as error:
            files["system.log"] = f"The system's log could not be had. {error}"
        return files
