"""Only dimse/upper may depend on what a minor release of pynetdicom can change."""

import ast
from pathlib import Path

DOCUMENTED = {"AE", "evt", "PresentationContext", "build_context", "build_role"}
# The parts of an Association that pynetdicom drives itself.
INTERNAL = {"dul", "dimse", "acse"}


def test_only_one_package_touches_the_internals_of_pynetdicom():
    touching = set()
    for path in (Path(__file__).parents[2] / "appliance").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pynetdicom"):
                touches = not {alias.name for alias in node.names} <= DOCUMENTED
            elif isinstance(node, ast.Import):
                touches = any(alias.name.startswith("pynetdicom") for alias in node.names)
            else:
                touches = isinstance(node, ast.Attribute) and node.attr in INTERNAL
            if touches:
                touching.add(path.parent.name)
    assert touching == {"upper"}
