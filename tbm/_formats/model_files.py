"""The integer programme as an LP or MPS file.

Columns and rows get made-up names. The market's own names appear only in comments, as ASCII JSON.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import attrgetter

import numpy as np

from .._common import checks
from .._common.display import listed
from .._common.errors import MarketError, warn
from .._common.files import PathLike, as_path, replacing
from .._model.markets.market import Market
from .programme import Programme

_SIGNS: dict[float, str] = {1: "+", -1: "-"}
_WIDEST = 1e9  # the ratio of a row's coefficients that solvers in floating point can still be trusted with
_LARGEST_BITS = 40  # of a coefficient. HiGHS refuses one of 1e15
_INFINITE = 1e20  # a weight that HiGHS and SCIP take for infinity


def export(market: Market, path: PathLike, *, minimize: bool = False) -> None:
    """Writes the market's integer programme, whole or not at all, in the format that the path's suffix names.

    With `minimize` the objective is minus the welfare. CBC and GLPK need that in an MPS file.

    Raises:
        MarketError: if the suffix is neither .lp nor .mps, or the programme is too large.
        OSError: if the file cannot be written.
    """
    lines = {".lp": _lp, ".mps": _mps}.get(as_path(path).suffix.lower())
    if lines is None:
        raise MarketError(f"{path}: the name of a model file must end in .lp or .mps")
    minimize = checks.flag(minimize, "minimize")
    programme = Programme(checks.instance(market, Market, "market"))
    scales = _row_scales(programme)
    with replacing(path) as file:
        file.writelines(f"{line}\n".encode("ascii") for line in lines(programme, scales, minimize))


def _row_scales(programme: Programme) -> list[float]:
    """Powers of 2, so that a scaled row loses no digit. Warns of figures that other solvers may get wrong."""
    if np.abs(programme.weights()).max(initial=0) >= _INFINITE:
        warn(f"other solvers take amounts of money from {_INFINITE:g} for infinite; use a larger unit")
    largest, smallest = np.ones(len(programme.rows)), np.full(len(programme.rows), np.inf)
    for block in programme.blocks:
        if (sizes := np.abs(block.coefficients)).max() > 1:
            np.maximum.at(largest, block.rows, sizes)
    if largest.max(initial=1) > _WIDEST:
        _, row, coefficient = programme.entries()
        np.minimum.at(smallest, row, np.abs(coefficient))
    if wide := [
        f"r{n} {json.dumps(programme.rows[n].meaning)[:200]}" for n in np.flatnonzero(largest > _WIDEST * smallest)
    ]:
        warn(
            f"the amounts in these rows span over 9 digits, so another solver may overlook the smallest: {listed(wide)}"
        )
    return [2.0 ** (_LARGEST_BITS - bits) if bits > _LARGEST_BITS else 1 for bits in np.frexp(largest)[1].tolist()]


def _signed(coefficient: float) -> str:
    return _SIGNS.get(coefficient) or f"{'-' if coefficient < 0 else '+'} {abs(coefficient)}"


def _legend(programme: Programme, mark: str, minimize: bool) -> Iterator[str]:
    if minimize:
        yield f"{mark} The objective is negated and minimised: the welfare is minus the optimum."
    if any(block.name.startswith("u") for block in programme.blocks):
        yield f"{mark} Column uN is 1 when any of the offers that need it is chosen, and bears their fixed cost."
    yield f"{mark} Column bN accepts bid N. Column vN_K is the K-th way to serve valuation N. The rows are:"
    for number, row in enumerate(programme.rows):
        yield f"{mark} r{number} {json.dumps(row.meaning)[:200]}"


def _names(programme: Programme) -> list[str]:
    return [
        f"{name}_{n}" if name.startswith("v") else name
        for name, blocks in groupby(programme.blocks, attrgetter("name"))
        for n in range(sum(len(block.weights) for block in blocks))
    ]


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    terms = iter(terms)
    while line := " ".join(islice(terms, 5)):
        yield " " + line


def _lp(programme: Programme, scales: list[float], minimize: bool) -> Iterator[str]:
    names, (column, row, coefficient) = _names(programme), programme.entries()
    order = np.argsort(row, kind="stable")
    yield from _legend(programme, "\\", minimize)
    yield "Minimize\n loss:" if minimize else "Maximize\n welfare:"
    if not names:  # GLPK needs a column and a row
        yield " 0 nothing\nSubject To\n r: nothing = 0\nBinaries\n nothing\nEnd"
        return
    weights = (programme.weights() * (-1 if minimize else 1)).tolist()
    yield from _wrapped(f"{'-' if w < 0 else '+'} {abs(w)!r} {name}" for w, name in zip(weights, names, strict=True))
    yield "Subject To"
    for number, entries in enumerate(np.split(order, np.searchsorted(row[order], range(1, len(programme.rows))))):
        if len(entries):
            yield f" r{number}:"
            terms = zip(column[entries].tolist(), coefficient[entries].tolist(), strict=True)
            yield from _wrapped(f"{_signed(times * scales[number])} {names[n]}" for n, times in terms)
            yield f" {'=' if programme.rows[number].exact else '<='} {programme.rows[number].most * scales[number]}"
    bounds = dict(zip(names, programme.bounds().tolist(), strict=True))
    if general := [name for name in names if bounds[name] != 1]:
        yield "Bounds"
        yield from (f" 0 <= {name} <= {bounds[name]}" for name in general)
        yield "Generals"
        yield from _wrapped(general)
    if len(general) < len(names):
        yield "Binaries"
        yield from _wrapped(name for name in names if bounds[name] == 1)
    yield "End"


def _mps(programme: Programme, scales: list[float], minimize: bool) -> Iterator[str]:
    names, objective = _names(programme), "loss" if minimize else "welfare"
    if not minimize:
        yield "* Maximise. CBC ignores the OBJSENSE section and GLPK rejects it: for them, export with --minimize."
    yield from _legend(programme, "*", minimize)
    yield "NAME market FREE"  # without the last word, CBC guesses line by line whether the columns are fixed
    if not minimize:
        yield "OBJSENSE\n    MAX"
    yield f"ROWS\n N {objective}"
    yield from (f" {'E' if row.exact else 'L'} r{number}" for number, row in enumerate(programme.rows))
    yield "COLUMNS\n    MARKER 'MARKER' 'INTORG'"
    columns = ((b, w, rows) for b in programme.blocks for w, rows in zip(b.weights.tolist(), b.rows, strict=True))
    for name, (block, weight, rows) in zip(names, columns, strict=True):
        yield f"    {name} {objective} {(-weight if minimize else weight) + 0.0!r}"
        entries = zip(rows.tolist(), block.coefficients, strict=True)
        yield from (f"    {name} r{row} {times * scales[row]}" for row, times in entries)
    yield "    MARKER 'MARKER' 'INTEND'\nRHS"
    yield from (
        f"    rhs r{number} {row.most * scales[number]}" for number, row in enumerate(programme.rows) if row.most
    )
    yield "BOUNDS"
    yield from (f" UP bound {name} {most}" for name, most in zip(names, programme.bounds().tolist(), strict=True))
    yield "ENDATA"
