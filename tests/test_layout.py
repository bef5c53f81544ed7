"""The rules of the layout: imports run one way, and no module reads another's underscored members."""

import ast
from importlib.util import resolve_name

import pytest
from samples import ROOT

# What each part may import besides itself. `tbm/__init__.py` gathers them all.
BASE = {"_engine", "_common"}
ALLOWED = {
    "_engine": set(),
    "_common": {"_engine"},
    "_bulk": {"_common"},
    "_tables": {"_common"},
    "checker": set(),
    "_model": BASE | {"_bulk", "_tables", "checker"},
    "_formats": BASE | {"_model", "_tables", "_margins"},
    "_pictures": {"_common", "_model"},
    "_solving": BASE | {"_model"},
    "_mechanism": BASE | {"_model", "_solving"},
    "_margins": BASE | {"_model", "_solving"},
    "_proving": BASE | {"checker", "_model", "_solving"},
    "_simulation": {"_common", "_model", "_solving", "_mechanism"},
    "plot": {"_common", "_model", "_pictures", "_margins", "_simulation"},
    "_cli": {
        "__version__",
        "_common",
        "_tables",
        "_model",
        "_formats",
        "_pictures",
        "_solving",
        "_proving",
        "_mechanism",
        "_margins",
        "plot",
        "_simulation",
    },
    "__main__": {"_cli"},
}
# The folders of `_model`. Each may import those before it.
MODEL = ["stated", "numbered", "trust", "markets", "results"]
DOCUMENTED = {"_asdict", "_fields", "_replace", "_getframe"}  # of named tuples, and of `sys`
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in sorted((ROOT / "tbm").rglob("*.py"))
    if path != ROOT / "tbm" / "__init__.py"
}


def imported(module, source):
    """Each name that comes from the package, as the parts of its path below `tbm`."""
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names = [f"{origin}.{name}" for name in names]
        yield from (name.split(".")[1:] or ["tbm"] for name in names if name.split(".")[0] == "tbm")


def wrong_imports(module, source):
    part = module.split(".")[1]
    return {path[0] for path in imported(module, source)} - ALLOWED[part] - {part}


def wrong_model_imports(module, source):
    _, part, folder, *_ = *module.split("."), None
    if part != "_model" or folder == "__init__":
        return set()
    return {path[1] for path in imported(module, source) if path[0] == part} - set(MODEL[: MODEL.index(folder) + 1])


def foreign_members(module, source):
    """Underscored names that the module imports, or reads from an object though none of its own classes has them."""
    nodes = list(ast.walk(ast.parse(source)))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"}
    for member in (member for node in nodes if isinstance(node, ast.ClassDef) for member in node.body):
        if isinstance(member, ast.FunctionDef | ast.AnnAssign):
            own.add(member.name if isinstance(member, ast.FunctionDef) else ast.unparse(member.target))
    names = {node.attr for node in attributes} - own
    names |= {name for path in imported(module, source) for name in path[1:]}
    return {name for name in names - DOCUMENTED if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize("rule", [wrong_imports, wrong_model_imports, foreign_members])
def test_every_module_keeps_the_rule(rule):
    assert "tbm._model.markets.market" in MODULES
    assert {module: found for module, source in MODULES.items() if (found := rule(module, source))} == {}


def test_one_module_runs_the_engine():
    runners = [module for module, source in MODULES.items() if ["_engine", "Solver"] in imported(module, source)]
    assert runners == ["tbm._solving.solve"]


@pytest.mark.parametrize(
    ("rule", "source", "found"),
    [
        (wrong_imports, "from ..._formats.text import read_text", "_formats"),
        (wrong_imports, "def late():\n    from ... import _solving", "_solving"),
        (wrong_imports, "import tbm", "tbm"),
        (wrong_model_imports, "from ..markets.market import Market", "markets"),
        (foreign_members, "def peek(market):\n    return market._content", "_content"),
        (foreign_members, "from .offers import _group", "_group"),
    ],
)
def test_a_breach_is_found(rule, source, found):
    assert rule("tbm._model.stated.new", source) == {found}
