"""Builds the support bundle, a zip file for whoever helps to troubleshoot a box.

A bundle without patient data has only the fields that are listed here as safe. Free text is left
out instead of being searched for names, since a peer's comment or a file's name can hold anything.
"""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from appliance.config.site import Site
from appliance.control.state import Traced
from appliance.errors import StandinError
from hal import disk

Json = dict[str, Any]

_SAFE_SECTIONS = ("station", "network", "health", "box")
_SAFE_OF_EXAM = ("exam", "device", "kind", "started", "phase", "status", "done")
_SAFE_OF_JOB = ("id", "exam", "kind", "peer", "state", "attempts")
_SAFE_OF_ENTRY = ("time", "kind", "peer", "message", "status")


def bundle_files(
    state: Json, site: Site, exams: list[Json], trace: list[Traced], with_patients: bool
) -> dict[str, str]:
    """Returns the bundle's JSON files by name: the status, site settings, exams and trace."""
    entries = [traced.entry().to_json() for traced in trace]
    settings = site.model_dump(mode="json", exclude_unset=True)
    if not with_patients:
        queue = state["queue"] | {"jobs": _jobs(state["queue"]["jobs"])}
        # A button's label may name an order.
        panel = _only(state["panel"], ("lights", "hardware"))
        reduced = {"panel": panel, "queue": queue, "faults": len(state["faults"])}
        state = _only(state, _SAFE_SECTIONS) | reduced
        exams, entries = list(map(_exam, exams)), _entries(entries)
        settings["gateway"] = _only(settings.get("gateway", {}), ("folder", "settle"))
    parts = {"status": state, "site": settings, "exams": exams, "trace": entries}
    return {
        f"{name}.json": json.dumps(part, indent=1, ensure_ascii=False)
        for name, part in parts.items()
    }


def write_bundle(folder: Path, files: dict[str, str], with_patients: bool) -> Path:
    """Writes the zip file into `folder` and returns its path.

    The file's name shows whether it has patient data.
    """
    warning = "-with-patient-data" if with_patients else ""
    path = folder / f"standin-support-{datetime.now():%Y%m%d-%H%M%S}{warning}.zip"
    try:
        with disk.durable_write(path) as file, ZipFile(file, "w", ZIP_DEFLATED) as bundle:
            for name, text in files.items():
                bundle.writestr(name, text.encode(errors="backslashreplace"))
    except OSError as error:
        raise StandinError(f"Cannot write {path}: {error.strerror}.") from error
    return path


def _only(values: Json, names: Iterable[str]) -> Json:
    return {name: values[name] for name in names if name in values}


def _jobs(jobs: list[Json]) -> list[Json]:
    return [_without_folder(_only(job, _SAFE_OF_JOB)) for job in jobs]


def _without_folder(values: Json) -> Json:
    """Hides the peer of an export: it is a folder, which may be named after the patient."""
    return values | {"peer": "a folder"} if "/" in (values["peer"] or "") else values


def _entries(entries: list[Json]) -> list[Json]:
    """Returns the entries with only their safe fields.

    An entry about an association stays whole, since it names only AE titles, SOP classes and
    transfer syntaxes.
    """
    return [
        entry
        if (entry["message"] or "").startswith("A-")
        else _without_folder(_only(entry, _SAFE_OF_ENTRY))
        for entry in entries
    ]


def _exam(exam: Json) -> Json:
    return _only(exam, _SAFE_OF_EXAM) | {
        "images": [_only(image, ("sop_class_uid", "destinations")) for image in exam["images"]],
        "queued": _jobs(exam["queued"]),
        "record": _entries(exam["record"]),
    }
