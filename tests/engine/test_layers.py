"""The engine's layers: which folder may use which, and that those which only propose cannot touch a proof."""

import re

import pytest
from samples import ROOT

ENGINE = ROOT / "tbm" / "_engine"
CORE = {"base", "worth", "problem", "pricing"}
PROPOSING = {"lp", "separation", "heuristics"}
# What each folder may use besides itself. They stand in the order in which core.pyx includes them.
ALLOWED = {
    "base": set(),
    "worth": {"base"},
    "problem": {"base", "worth"},
    "pricing": {"base", "worth", "problem"},
    "proof": CORE,
    "state": CORE,
    "formulation": CORE | {"state"},
    "presolve": CORE,
    "lp": CORE | {"proof", "state"},
    "separation": CORE | {"proof", "state", "lp"},
    "heuristics": CORE | {"proof", "state", "lp"},
    "search": CORE | PROPOSING | {"proof", "state", "formulation", "presolve"},
    "reoptimisation": CORE | PROPOSING | {"proof", "state", "formulation", "presolve", "search"},
    "standalone": {"base", "lp"},
}
DEFINITIONS = [
    r"^cdef (?:class|struct|enum) (\w+)",
    r"^(?:cdef|def) (?:[^=#\n]*?[ *])?(\w+)\(",
    r"^cdef [\w: ]+ ([A-Z_]+) =",
    r"^    ([A-Z][A-Z_, ]+?)(?: =|  #|$)",
]
# A change to the domain, the incumbent's limits, the bound or the rows of the cut pool.
TOUCHES = re.compile(
    r"\b(?:domain\.(?:decide|record|strike|undo|move)|incumbent\.(?:tighten|raise_floor|restart|refuse_all|update|take\w*|know_of)"
    r"|cuts\.(?:add_term|end_cut)|derivation\.(?:add|finish)|bound\.(?:fix\w*|compute))\("
    r"|\b(?:domain|incumbent|bound|problem)\.(?!changed)\w+(?:\[[^\]]*\])? [-+*|&]?= "
)


def code(text):
    return re.sub(r'"""[\s\S]*?"""|"[^"\n]*"|#.*', "", text)


SOURCES = {(path.parent.name, path.stem): path.read_text("utf-8") for path in sorted(ENGINE.glob("*/*.pxi"))}
HOMES = {
    name: folder
    for (folder, _), text in SOURCES.items()
    for pattern in DEFINITIONS
    for names in re.findall(pattern, text, re.MULTILINE)
    for name in names.split(", ")
}


def wrong_uses(folder, text):
    """Classes, structs and constants wherever they stand, and functions where they are called."""
    used = re.findall(r"(?<![\w.])([A-Z]\w+|[a-z_]+(?=\())", re.sub(r"(?m)^ *c?def .*?\w\(self", "", code(text)))
    return {name for name in used if HOMES.get(name, folder) not in ALLOWED[folder] | {folder}}


def test_every_file_is_included_once_and_in_the_order_of_the_layers():
    included = re.findall(r'include "(\w+)/(\w+)\.pxi"', (ENGINE / "core.pyx").read_text("utf-8"))
    assert sorted(included) == sorted(SOURCES)
    assert [folder for folder, _ in included] == sorted((folder for folder, _ in included), key=list(ALLOWED).index)


def test_the_layers_have_no_cycle():
    for place, folder in enumerate(ALLOWED):
        assert ALLOWED[folder] <= set(list(ALLOWED)[:place])


def test_every_folder_uses_only_those_it_may():
    assert {file: found for file, text in SOURCES.items() if (found := wrong_uses(file[0], text))} == {}


def test_the_proposing_folders_touch_no_proof():
    texts = {file: code(text) for file, text in SOURCES.items() if file[0] in PROPOSING}
    assert {file: found for file, text in texts.items() if (found := TOUCHES.findall(text))} == {}


def test_every_file_opens_with_what_it_does():
    assert [file for file, text in SOURCES.items() if not text.startswith("# ")] == []


@pytest.mark.parametrize("use", ["cdef Search search", "open_root(a, b)", "if outcome == CLOSED:", "Simplex(1)"])
def test_a_use_of_a_later_layer_is_found(use):
    assert len(wrong_uses("proof", use)) == 1


@pytest.mark.parametrize("touch", ["self.domain.strike(n)", "relaxation.bound.value = 0", "domain.upper[n] -= 1"])
def test_a_touch_is_found(touch):
    assert TOUCHES.search(touch)


@pytest.mark.parametrize(
    ("term", "file"),
    [("pseudo-cost", "pseudo_costs"), ("warm start", "warm_start"), ("components", "components"), ("symmetry",) * 2],
)
def test_a_textbook_term_opens_its_file(term, file):
    assert term in next(text for (_, name), text in SOURCES.items() if name == file).partition("\n")[0].lower()
