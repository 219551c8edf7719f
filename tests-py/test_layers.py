"""The package's modules import one another in one direction only."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import dcopt
from dcopt._storage import RELEASED_PATHS
from dcopt._terms import _catalogue

# Each may import only those before it.
LAYERS = [
    "_common",
    "_bridge",
    "_terms",
    "_modelling",
    "_solving",
    "_storage",
    "estimators",
    "plot",
]

ROOT = Path(dcopt.__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "dcopt").rglob("*.py")
}


def imported_names(module):
    """What the module's import statements name, also those inside functions."""
    package = module.rpartition(".")[0]
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            source = importlib.util.resolve_name(relative, package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def module_of(name):
    """The module that a dotted name is or belongs to."""
    for candidate in (name, f"{name}.__init__"):
        if candidate in FILES:
            return candidate
    return module_of(name.rpartition(".")[0])


def rank(module):
    layer = module.split(".")[1]
    order = [*LAYERS, "__init__"]
    assert layer in order, f"{module} belongs in one of {LAYERS}, or in a new layer"
    return order.index(layer)


IMPORTS = {
    module: {
        module_of(name)
        for name in imported_names(module)
        if name.split(".")[0] == "dcopt"
    }
    for module in FILES
}


def test_imports_are_found():
    expected = {"dcopt._common._arrays", "dcopt._terms._algebra"}
    assert expected <= IMPORTS["dcopt._terms._maps"]


def test_a_layer_imports_only_those_before_it():
    backwards = [
        f"{module} imports {imported}"
        for module in FILES
        for imported in [module, *IMPORTS[module]]
        if rank(imported) > rank(module)
    ]
    assert not backwards


def test_no_modules_form_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


def test_type_checkers_see_the_whole_catalogue():
    starred = {name for name in imported_names("dcopt.__init__") if name.endswith("*")}
    assert starred == {f"{module.__name__}.*" for module in _catalogue.MODULES}


def test_no_module_hides_behind_a_released_path():
    assert {module_of(path) for path in RELEASED_PATHS} == {"dcopt.__init__"}
