"""Figures are compared as they stand, so figures that meet must be in one unit."""

import re
from collections.abc import Mapping, Sequence

from .._common import checks
from .._common.errors import warn
from .._common.findings import report, warn_of_first
from . import currencies
from .cells import label
from .header import Cells

Marks = Mapping[str, str]  # the units of some figures, "" for none, and where each first stands

_FOR_EACH = re.compile(r"/|\b(per|each|unit)\b", re.IGNORECASE)
_FRACTIONS = ("", "%", "0-1", "0\u20131", "0..1", "0 to 1", "0,1", "0, 1", "fraction")


def check_money(in_cells: Marks, in_headers: Marks) -> None:
    """A figure with no unit is in the others' currency. Any other word, such as `per hour`, must be on all."""
    signs = {sign: at for sign, at in in_cells.items() if currencies.is_sign(sign)}
    if not currencies.could_be_one(signs):
        places = "; ".join(signs.values())
        report(f"the values and costs are in more than one currency: {' and '.join(sorted(signs))} ({places})")
        return
    marks = {**in_headers, **in_cells}
    stated = marks.keys() - {""}
    if not currencies.could_be_one(stated) or ("" in marks and not all(map(currencies.is_sign, stated))):
        _warn_of_mix("the values and costs", marks)


def check_resource(name: str, marks: Marks) -> None:
    """A figure with no unit is in the others' unit, unless that counts in thousands or the like."""
    stated = marks.keys() - {""}
    if not currencies.could_be_one(stated) or ("" in marks and any(map(currencies.scale_in, stated))):
        _warn_of_mix(f"the amounts and limits of {checks.show(name)}", marks)


def check_plain(column: str, marks: Marks) -> None:
    """Of probabilities, weights and counts."""
    for unit, at in marks.items():
        if currencies.scale_in(unit) or (column == "probability" and unit.lower() not in _FRACTIONS):
            warn(f"{at}: the {column} is marked {checks.show(unit)}, and is read as it stands")


def check_prices(rows: Sequence[Cells]) -> None:
    """What the titles and the headers say of all the prices below them."""
    doubts = []
    for header, row in {row.header: row for row in rows}.items():
        first = min(header.line.cells)
        corner = [(header.line.number, header.title(first))] if header.across and first not in header.across else []
        for number, text in (
            *((line.number, label(cell)) for line in header.titles for cell in line.cells.values()),
            *corner,
        ):
            if currencies.scale_in(text):
                where = header.grid.where(number)
                doubts.append(f"{where}: {checks.show(text)} may give a unit, and the figures are read as they stand")
        if "quantity" in header.places and _FOR_EACH.search(unit := row.unit("cost")):
            doubts.append(f"{header.where}: the cost is marked {checks.show(unit)}, and is read as for the whole bid")
    warn_of_first(doubts)


def _warn_of_mix(what: str, marks: Marks) -> None:
    units = sorted(marks, key=lambda unit: (not unit, unit))
    shown = " and ".join(checks.show(unit) if unit else "with no unit" for unit in units)
    places = "; ".join(marks[unit] for unit in units)
    warn(f"{what} are marked {shown}, and are compared as they stand; write them all in one unit ({places})")
