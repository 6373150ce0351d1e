"""Keeps released names working after they have moved or been renamed.

The names are listed in `appliance/_moved.py` and `hal/_moved.py`. This code is in `hal` because
`hal` may not import `appliance`. It imports nothing until a program uses an old name.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_Rows = Mapping[str, Mapping[str, str]]


class MovedNames:
    """An import finder and loader for three tables, whose form `appliance/_moved.py` describes."""

    def __init__(self, modules: Mapping[str, str], names: _Rows, members: _Rows) -> None:
        self._modules, self._names, self._members = modules, names, members

    def install(self) -> None:
        sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self._modules:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        has_rows = name in self._names or name in self._members
        spec = PathFinder.find_spec(name, path) if has_rows else None
        if spec and spec.loader:
            load = partial(self._load_with_old_names, spec.loader.exec_module)
            spec.loader.exec_module = load  # type: ignore[method-assign]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        locate, originals = partial(self._locate, spec.name), dict[str, Any]()

        class OldModule(ModuleType):
            """A program that sets a limit or patches a function here means today's module."""

            def __setattr__(self, name: str, value: Any) -> None:
                if name.startswith("__") or isinstance(value, ModuleType):
                    super().__setattr__(name, value)
                else:
                    originals.setdefault(name, getattr(*locate(name), None))
                    setattr(*locate(name), value)

            def __delattr__(self, name: str) -> None:
                # This is how unittest.mock and pytest undo a patch.
                setattr(*locate(name), originals.pop(name))

        return OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(
            __getattr__=partial(self._get, module), __dir__=partial(self._public_names, module)
        )

    def _load_with_old_names(self, load: Callable[[ModuleType], None], module: ModuleType) -> None:
        load(module)
        if module.__name__ in self._names:
            self.exec_module(module)
        for row, new in self._members.get(module.__name__, {}).items():
            path, is_argument, old = row.removesuffix(")").partition("(")
            *owners, name = path.split(".")
            owner = reduce(getattr, owners, module)
            if is_argument:
                _accept_old_argument(owner, name, old, new)
            else:
                _add_old_member(owner, name, new)

    def _get(self, module: ModuleType, name: str) -> Any:
        if name == "__all__":
            return self._public_names(module)
        if f"{module.__name__}.{name}" in self._modules:
            return import_module(f"{module.__name__}.{name}")
        place = self._locate(module.__name__, name)
        if place == (module, name):
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
        return getattr(*place)

    def _locate(self, module: str, name: str) -> tuple[ModuleType, str]:
        """The module that has the name today, and what it is called there."""
        place, _, new = self._names.get(module, {}).get(name, "").rpartition(":")
        return import_module(place or self._modules.get(module, module)), new or name

    def _public_names(self, module: ModuleType) -> list[str]:
        today = import_module(self._modules.get(module.__name__, module.__name__))
        names = {*vars(today), *self._names.get(module.__name__, ())}
        return sorted(name for name in names if not name.startswith("_"))


def _add_old_member(cls: Any, old: str, new: str) -> None:
    if ":" in new:
        # The member was replaced by a function, which takes the instance first.
        module, _, name = new.partition(":")
        setattr(cls, old, _Imported(module, name))
    elif callable(getattr(cls, new, None)):
        setattr(cls, old, getattr(cls, new))
    else:
        get, set_ = lambda self: getattr(self, new), lambda self, value: setattr(self, new, value)
        setattr(cls, old, property(get, set_))


class _Imported:
    """A method or property of a class that is defined in another module, and imported on use."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(import_module(self._module), self._name).__get__(instance, owner)


def _accept_old_argument(owner: Any, name: str, old: str, new: str) -> None:
    from inspect import signature

    function = getattr(owner, name)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if old in keywords:
            keywords[new] = keywords.pop(old)
        return function(*arguments, **keywords)

    shown = signature(function)
    renamed = [
        one.replace(name=old) if one.name == new else one for one in shown.parameters.values()
    ]
    call.__signature__ = shown.replace(parameters=renamed)  # type: ignore[attr-defined]
    setattr(owner, name, call)
