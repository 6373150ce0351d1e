"""Puts a profile together from its files, its revision and its options."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from appliance.config.toml_file import TomlFile

Data = dict[str, Any]

_VARIANTS = ("revisions", "options")


@dataclass(frozen=True)
class Layers:
    """The files of a profile, each after the one that it extends."""

    files: Sequence[tuple[TomlFile, Data]]

    def __post_init__(self) -> None:
        for file, data in self.files:
            for kind in _VARIANTS:
                tables = data.get(kind, {})
                if not isinstance(tables, dict) or not all(
                    isinstance(table, dict) for table in tables.values()
                ):
                    raise file.error(
                        (kind,), f"must hold tables, under headings like [{kind}.NAME]."
                    )

    @property
    def name(self) -> str:
        return next((str(data["name"]) for _, data in self.files[::-1] if "name" in data), "")

    def variants(self, kind: str) -> dict[str, str]:
        """The revisions or options, each with its line about it."""
        found: dict[str, str] = {}
        for _, data in self.files:
            for name, table in data.get(kind, {}).items():
                found[name.lower()] = table.get("about", found.get(name.lower(), ""))
        return found

    def merged(self, revision: str | None, options: Sequence[str]) -> Data:
        """The first revision is the default. A later file has the last word."""
        revision = revision or next(iter(self.variants("revisions")), None)
        chosen = {"revisions": [revision] if revision else [], "options": list(options)}
        merged: Data = {}
        for _, data in self.files:
            merged = _merge(merged, data, without=("extends", *_VARIANTS))
            for kind in _VARIANTS:
                for name, table in data.get(kind, {}).items():
                    if name.lower() in chosen[kind]:
                        merged = _merge(merged, table, without=("about",))
        offered = {kind: self.variants(kind) for kind in _VARIANTS}
        return merged | offered | {"chosen": chosen["revisions"] + chosen["options"]}


def _merge(
    base: Data, changes: Data, key: tuple[str, ...] = (), without: Sequence[str] = ()
) -> Data:
    """Tables merge, all else is replaced, and `false` takes away. A rule is replaced whole."""
    merged = dict(base)
    is_module = len(key) == 2 and key[0] == "modules"
    for name, value in changes.items():
        if name in without:
            continue
        if value is False and not isinstance(merged.get(name, False), bool):
            del merged[name]
        elif isinstance(value, dict) and isinstance(merged.get(name), dict) and not is_module:
            merged[name] = _merge(merged[name], value, (*key, name))
        else:
            merged[name] = value
    return merged
