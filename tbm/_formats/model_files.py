"""The 0/1 programme as an LP or MPS file.

Columns and rows get made-up names. The market's own names appear only in comments, as ASCII JSON.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path, replacing
from .._model.market import Market
from .programme import Programme


def export(market: Market, path: PathLike) -> None:
    """Writes the market's integer programme, whole or not at all, in the format that the path's suffix names.

    Raises:
        MarketError: if the suffix is neither .lp nor .mps, or the programme is too large.
        OSError: if the file cannot be written.
    """
    lines = {".lp": _lp, ".mps": _mps}.get(as_path(path).suffix.lower())
    if lines is None:
        raise MarketError(f"{path}: the name of a model file must end in .lp or .mps")
    programme = Programme(checks.instance(market, Market, "market"))
    with replacing(path) as file:
        file.writelines(f"{line}\n".encode("ascii") for line in lines(programme))


def _legend(programme: Programme, mark: str) -> Iterator[str]:
    yield f"{mark} Column bN accepts bid N. Column vN_K is the K-th way to serve valuation N. The rows are:"
    for number, row in enumerate(programme.rows):
        yield f"{mark} r{number} {json.dumps(row.meaning)[:200]}"


def _names(programme: Programme) -> list[str]:
    return [
        f"{block.name}_{n}" if block.name.startswith("v") else block.name
        for block in programme.blocks
        for n in range(len(block.weights))
    ]


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    terms = iter(terms)
    while line := " ".join(islice(terms, 5)):
        yield " " + line


def _lp(programme: Programme) -> Iterator[str]:
    names, (column, row, coefficient) = _names(programme), programme.entries()
    order = np.argsort(row, kind="stable")
    yield from _legend(programme, "\\")
    yield "Maximize\n welfare:"
    weights = programme.weights().tolist()
    yield from _wrapped(f"{'-' if w < 0 else '+'} {abs(w)!r} {name}" for w, name in zip(weights, names, strict=True))
    yield "Subject To"
    for number, entries in enumerate(np.split(order, np.searchsorted(row[order], range(1, len(programme.rows))))):
        if len(entries):
            yield f" r{number}:"
            terms = zip(column[entries].tolist(), coefficient[entries].tolist(), strict=True)
            yield from _wrapped(f"{'-' if sign < 0 else '+'} {names[n]}" for n, sign in terms)
            yield f" {'=' if programme.rows[number].exact else '<='} {programme.rows[number].most}"
    yield "Binaries"
    yield from _wrapped(names)
    yield "End"


def _mps(programme: Programme) -> Iterator[str]:
    names = _names(programme)
    yield from _legend(programme, "*")
    yield "NAME market\nOBJSENSE\n    MAX\nROWS\n N welfare"
    yield from (f" {'E' if row.exact else 'L'} r{number}" for number, row in enumerate(programme.rows))
    yield "COLUMNS\n    MARKER 'MARKER' 'INTORG'"
    columns = ((b, w, rows) for b in programme.blocks for w, rows in zip(b.weights.tolist(), b.rows, strict=True))
    for name, (block, weight, rows) in zip(names, columns, strict=True):
        yield f"    {name} welfare {weight + 0.0!r}"
        yield from (f"    {name} r{row} {sign}" for row, sign in zip(rows.tolist(), block.coefficients, strict=True))
    yield "    MARKER 'MARKER' 'INTEND'\nRHS"
    yield from (f"    rhs r{number} {row.most}" for number, row in enumerate(programme.rows) if row.most)
    yield "BOUNDS"
    yield from (f" UP bound {name} 1" for name in names)
    yield "ENDATA"
