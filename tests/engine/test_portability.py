"""What makes the compiled code mean the same on every platform."""

import math
import re
from decimal import Decimal
from random import Random

import pytest
from samples import ROOT

from tbm._engine.core import elementary

FILES = [path for kind in ("tbm/**/*.pyx", "tbm/**/*.pxi", "csrc/*.[ch]") for path in sorted(ROOT.glob(kind))]
# `long` has 32 bits on Windows and 64 elsewhere, as have a literal with one L and NumPy 1's default integer.
VARYING_WIDTH = re.compile(r"\b(?:u?long|labs|\d+U?L|np\.u?int_|l(?:rint|round)|__builtin_(?:ctz|clz|popcount)l)\b")
# IEEE 754 fixes the results of these. The engine has its own forms of the others.
EXACT = {"INFINITY", "NAN", "ceil", "copysign", "fabs", "floor", "fmod", "frexp", "isfinite", "isinf", "isnan"}
EXACT |= {"ldexp", "nextafter", "rint", "round", "sqrt", "trunc"}


def code(path):
    text = re.sub(r".*as the intrinsic is declared.*", "", path.read_text("utf-8"))
    return re.sub(r"/\*[\s\S]*?\*/" if path.parent.name == "csrc" else r'"""[\s\S]*?"""|"[^"\n]*"|#.*', "", text)


def test_no_integer_has_a_width_that_varies():
    assert {path.suffix for path in FILES} == {".pyx", ".pxi", ".c", ".h"}
    assert {path.name: found for path in FILES if (found := VARYING_WIDTH.findall(code(path)))} == {}


@pytest.mark.parametrize("line", ["cdef long work", "<unsigned long>n", "1L << 40", "1UL << n", "labs(excess)"])
def test_such_an_integer_is_found(line):
    assert VARYING_WIDTH.search(line)


def test_the_c_library_gives_only_exact_functions():
    imports = re.findall(r"from libc\.math cimport (\([^)]*|.*)", "\n".join(map(code, FILES)))
    assert {"sqrt"} <= set(re.findall(r"\w+", " ".join(imports))) <= EXACT


def figures(low, high):
    random = Random(1)
    return [random.uniform(low, high) for _ in range(2000)]


@pytest.mark.parametrize(
    ("name", "exact", "arguments", "units"),
    [
        ("exp", Decimal.exp, figures(-750, 709) + figures(-3, 3), 1),
        ("expm1", lambda power: power.exp() - 1, figures(-40, 0) + figures(-1, 1) + figures(-1e-7, 0), 4),
        ("log", Decimal.ln, [math.exp(power) for power in figures(-744, 709)] + figures(0, 2) + figures(0.999, 1), 1),
    ],
    ids=["exp", "expm1", "log"],
)
def test_the_elementary_functions_are_accurate(name, exact, arguments, units):
    for argument in arguments:
        nearest = float(exact(Decimal(argument)))
        assert abs(elementary(argument)[name] - nearest) <= units * math.ulp(nearest)


def test_the_elementary_functions_at_their_ends():
    assert [elementary(power)["exp"] for power in (-math.inf, -746, 0, 710, math.inf)] == [0, 0, 1, math.inf, math.inf]
    assert [elementary(power)["expm1"] for power in (-math.inf, -1e-300, 0)] == [-1, -1e-300, 0]
    assert [elementary(figure)["log"] for figure in (0, 1, math.inf)] == [-math.inf, 0, math.inf]
    assert all(map(math.isnan, [elementary(-1)["log"], elementary(math.nan)["log"], elementary(math.nan)["exp"]]))


@pytest.mark.parametrize("power", range(-21, 23))
def test_a_decade_begins_at_its_power_of_ten(power):
    start = float(f"1e{power}")
    assert elementary(start)["decade"] == start
    assert elementary(math.nextafter(start, 0))["decade"] == float(f"1e{power - 1}")
