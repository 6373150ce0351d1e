"""Lists the public names of a release, and finds those that today's code has lost.

`python -m tests.released.names COMMIT` writes the list of that commit into this folder. A line is
a module, `module:name` or `module:Class.member`. What can be called has its arguments in brackets,
with `=` after each one that is optional.
"""

import ast
import importlib
import inspect
import subprocess
import sys
import tempfile
import textwrap
from contextlib import suppress
from enum import Enum
from functools import cache
from inspect import Parameter
from pathlib import Path

HERE = Path(__file__).parent
PACKAGES = ("appliance", "hal")
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def public_names(root):
    """The lines for the packages under `root`, which must be the ones that Python imports."""
    for path in sorted(path for name in PACKAGES for path in (root / name).rglob("*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if any(part.startswith("_") for part in parts):
            continue
        module = importlib.import_module(".".join(parts))
        yield module.__name__
        defined = {*_defined(ast.parse(path.read_text()).body), *vars(module).get("__all__", ())}
        for name in sorted(name for name in defined if _is_public(name) and hasattr(module, name)):
            value = getattr(module, name)
            yield f"{module.__name__}:{name}{_arguments(value)}"
            for member in sorted(_members(value)) if _is_our_class(value) else ():
                yield f"{module.__name__}:{name}.{member}{_arguments(getattr(value, member, None))}"


def loss(line):
    """What a program that relies on this line would miss today, or an empty string."""
    path, bracket, arguments = line.partition("(")
    module, _, dotted = path.partition(":")
    name, _, member = dotted.partition(".")
    try:
        value = importlib.import_module(module)
        value = getattr(value, name) if name else value
        if member and (bracket or member not in _members(value)):
            value = getattr(value, member)
    except (ImportError, AttributeError) as error:
        return f"{line} is gone: {error}"
    if not bracket:
        return ""
    if not callable(value):
        return f"{line} can no longer be called"
    old = _signature_of(arguments.removesuffix(")"))
    # A function whose argument was renamed shows the old name, and wraps one with the new name.
    inner = inspect.unwrap(value.__init__ if inspect.isclass(value) else value)
    signatures = [inspect.signature(value)]
    if hasattr(value.__init__ if inspect.isclass(value) else value, "__wrapped__"):
        signatures.append(inspect.signature(inner.__get__(0) if inspect.isclass(value) else inner))
    if any(_takes_every_call(new, old) for new in signatures):
        return ""
    return f"{line} is narrower: it is now {_arguments(value)}"


def _takes_every_call(new, old):
    """Whether the new signature takes the old calls: by position, by keyword, and the shortest."""
    named = [one for one in old if one.kind not in _VARIADIC]
    positional = [one for one in named if one.kind is not Parameter.KEYWORD_ONLY]
    kinds, has = {one.kind for one in new.parameters.values()}, new.parameters
    if any(one.kind not in kinds for one in old if one.kind in _VARIADIC):
        return False
    needed = [one for one in named if one.default is Parameter.empty]
    for given in (named, needed):
        for by_position in (positional, [o for o in named if o.kind is Parameter.POSITIONAL_ONLY]):
            first = [one for one in given if one in by_position]
            rest = {one.name: one.name for one in given if one not in first}
            try:
                bound = new.bind(*(one.name for one in first), **rest).arguments
            except TypeError:
                return False
            # Each value must reach the argument of its own name.
            if any(bound.get(one.name) != one.name for one in given if one.name in has):
                return False
    return True


def _signature_of(arguments):
    optional = ", ".join(f"{one}0" if one.endswith("=") else one for one in arguments.split(", "))
    return list(inspect.signature(eval(f"lambda {optional}: 0")).parameters.values())


def _arguments(value):
    is_function = inspect.isroutine(inspect.unwrap(value)) and _is_ours(value)
    is_protocol = getattr(value, "_is_protocol", False)
    if is_function or (_is_our_class(value) and not issubclass(value, Enum) and not is_protocol):
        # An exception without an __init__ of its own has no signature.
        with suppress(ValueError):
            bare = [
                one.replace(
                    annotation=one.empty, default=one.empty if one.default is one.empty else 0
                )
                for one in inspect.signature(value).parameters.values()
            ]
            return str(inspect.Signature(bare)).replace("=0", "=")
    return ""


@cache
def _members(cls):
    """What our own source gives the class and its instances, including through our base classes."""
    found = set()
    for base in filter(_is_our_class, getattr(cls, "__mro__", ())):
        [tree] = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        found.update(_defined(tree.body))
        found.update(
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and ast.unparse(node.value) == "self"
        )
    return set(filter(_is_public, found))


def _defined(body):
    """An imported name counts only where it is offered, by `import x as x`."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                names = (one for one in ast.walk(target) if isinstance(one, ast.Name))
                yield from (one.id for one in names if isinstance(one.ctx, ast.Store))
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if alias.asname == alias.name)


def _is_public(name):
    return not name.startswith("_") or name == "__version__"


def _is_ours(value):
    return str(getattr(value, "__module__", "")).partition(".")[0] in PACKAGES


def _is_our_class(value):
    return inspect.isclass(value) and _is_ours(value)


def _write_list(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, *PACKAGES])
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        sys.path.insert(0, folder)
        lines = list(public_names(Path(folder)))
    (HERE / f"{commit}.txt").write_text("".join(f"{line}\n" for line in lines))
    print(f"{len(lines)} names")


if __name__ == "__main__":
    _write_list(sys.argv[1])
