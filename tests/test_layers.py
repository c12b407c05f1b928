"""A package imports only from the layers below its own."""

import ast
import importlib.util
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "prepcirq"
LAYERS = [
    {"errors"},
    {"runtime"},
    {"linalg"},
    {"gates", "targets", "hardware"},
    {"compiler"},
    {"analysis"},
    {"synthesis"},
    {"papers"},
    {"methods", "hidden_subgroup"},
    {"simulation"},
    {"pipeline"},
    {"report", "study", "jobs"},
    {"cli"},
]
# A mistake shared between what builds a circuit and what checks it would go unseen.
SIMULATION_MAY_IMPORT = {"errors", "runtime", "targets", "hardware"}
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}


def imported_parts(source, package):
    """The parts of prepcirq that a module imports, inside functions and for types too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            root, _, rest = name.partition(".")
            if root == "prepcirq" and rest != "__version__":
                yield rest.partition(".")[0] or "the top level"


def forbidden_imports(source, package, part):
    allowed = {other for other in HEIGHT if HEIGHT[other] < HEIGHT[part]}
    if part == "simulation":
        allowed = SIMULATION_MAY_IMPORT
    return [other for other in imported_parts(source, package) if other not in {part, *allowed}]


def modules_of(part):
    return sorted([*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")])


def test_every_part_of_the_package_has_a_layer():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} - {"__init__", "__main__"} == set(HEIGHT)


@pytest.mark.parametrize("part", sorted(HEIGHT))
def test_imports_point_downwards(part):
    broken = {}
    for path in modules_of(part):
        package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
        if others := forbidden_imports(path.read_text("utf-8"), package, part):
            broken[str(path.relative_to(PACKAGE))] = others
    assert broken == {}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from prepcirq.pipeline import prepare", ["pipeline"]),
        ("def later():\n    import prepcirq.simulation.verify", ["simulation"]),
        ("from ..methods import base", ["methods"]),
        ("from prepcirq import prepare", ["prepare"]),
        ("import prepcirq", ["the top level"]),
        ("from prepcirq import __version__, errors\nfrom . import route\nimport cirq", []),
    ],
)
def test_the_check_sees_every_way_to_import(source, expected):
    assert forbidden_imports(source, "prepcirq.compiler", "compiler") == expected


@pytest.mark.parametrize("builder", ["linalg", "compiler", "synthesis", "papers", "methods"])
def test_building_and_checking_share_no_code(builder):
    checker = "from prepcirq.simulation import verify"
    assert forbidden_imports(checker, f"prepcirq.{builder}", builder) == ["simulation"]
    shared = f"import prepcirq.{builder}"
    assert forbidden_imports(shared, "prepcirq.simulation", "simulation") == [builder]
