"""The figures of a market's tables. What one cell leaves open, the others may settle."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from .._common import checks
from .._common.errors import MarketError, warn
from .._common.findings import warn_of_first
from . import currencies, units
from .cells import MOMENT, is_figure, label
from .grid import PYTHON, Shown
from .header import Cells, Header
from .numbers import choose, plain_digits, readings

_NOUNS = ("value", "cost", "probability", "weight")
_BOUNDS = ("at_most", "at_least")


def convert_figures(rows: Iterable[Cells], decimal: str | None) -> None:
    """Turns each row's figures into checked numbers."""
    stated = set() if decimal is None else {checks.one_of(decimal, (".", ","), "decimal mark")}
    blocks = defaultdict[Header, list[Cells]](list)
    for row in rows:
        blocks[row.header].append(row)
    columns = [
        _Column(header, own, name)
        for header, own in blocks.items()
        for name in (header.columns.figure or "", *header.columns.amounts)
    ]
    _check_units(columns)
    proved = defaultdict[str, set[str]](set)
    for column in columns:
        proved[column.dialect] |= column.proved
    for column in columns:
        column.convert(stated, proved[column.dialect])


def _check_units(columns: Sequence["_Column"]) -> None:
    in_cells: dict[str, str] = {}
    in_headers: dict[str, str] = {}
    resources = defaultdict[str, dict[str, str]](dict)
    for column in columns:
        name, plain = column.name, dict[str, str]()
        for row in column.rows:
            own, over = column.unit_in(row[name]), row.unit(name)
            if name in _BOUNDS:
                kinds = [resources[row["resource"].lower()] if "resource" in row else plain]
            elif column.is_money:
                kinds = [in_cells if own else in_headers, resources[name]]
            else:
                kinds = [plain if name in (*_NOUNS, "backups", "quantity") else resources[name]]
            # A header's k$ says more than a cell's $.
            for unit in {own or over, over or own}:
                for marks in kinds:
                    marks = in_headers if marks is in_cells and unit != own else marks
                    if unit not in marks:
                        marks[unit] = row.at(name)
        units.check_plain(name, plain)
        if column.is_money:
            units.check_prices(column.rows)
    units.check_money(in_cells, in_headers)
    limited = {row["resource"].lower() for c in columns if c.name in _BOUNDS for row in c.rows if "resource" in row}
    for name in sorted(limited):
        units.check_resource(name, resources[name])


class _Column:
    def __init__(self, header: Header, rows: list[Cells], name: str) -> None:
        self.name, self.dialect = name, header.grid.dialect
        self.is_money = name == header.columns.figure and name in ("value", "cost")
        self.is_share = name == header.columns.figure and name in ("probability", "weight")
        self.chance = self.is_share and name == "probability"
        # A record may give each task its own quantity.
        self.rows = [row for row in rows if name in row and not (name == "quantity" and isinstance(row[name], Mapping))]
        for row in self.rows:
            if isinstance(row[name], str):
                row[name] = plain_digits(row[name])
        texts = {cell for row in self.rows if isinstance(cell := row[name], str)}
        self.parts = {text: (text, "") if self.chance else currencies.split(text) for text in texts}
        self.found = {
            text: readings(number, self.chance or (self.is_share and text.endswith("%")))
            for text, (number, _) in self.parts.items()
        }
        self.signs = {sign for text, (_, sign) in self.parts.items() if sign and self.found[text]}
        self.proved = {mark for marks in self.found.values() if len(marks) == 1 for mark in marks}

    def unit_in(self, cell: object) -> str:
        if isinstance(cell, str):
            return "" if not self.found[cell] else "%" if cell.endswith("%") else self.parts[cell][1]
        return cell.unit if isinstance(cell, Shown) and (self.is_share or cell.unit != "%") else ""

    def convert(self, stated: set[str], elsewhere: set[str]) -> None:
        name, bare = self.name, []
        for row in self.rows:
            cell = row[name]
            try:
                if isinstance(cell, str):
                    row[name] = choose(cell, self.found[cell], (stated, self.proved), self._hints(cell, elsewhere))
                elif isinstance(cell, MOMENT):
                    raise MarketError(f"the cell holds the date or time {label(cell)}, and not a number")
                elif isinstance(cell, Shown) and cell.unit == "%" and not self.is_share:
                    raise MarketError(f"{checks.show(cell.text)} is not a number, but a percentage")
            except MarketError as error:
                row.refuse(name, error)
            if self.is_share and is_figure(row.get(name)) and self.unit_in(cell) != "%":
                bare.append(row)
        if self.chance:
            _hundredths([row for row in bare if row.unit(name) == "%"])
        elif self.is_share and 0 < len(bare) < len(self.rows) and any(row[name] > 1 for row in bare):
            warn(f"{max(bare, key=lambda row: row[name]).at(name)}: this weight is bare, and others are percentages")
        check = checks.probability if self.chance else checks.amount
        for row in self.rows:
            try:
                if name in row:
                    figure = float(row[name]) if isinstance(row[name], Shown) else row[name]
                    row[name] = check(figure, f"the {name}" if name in _NOUNS else "the figure")
            except MarketError as error:
                row.refuse(name, error)

    def _hints(self, text: str, elsewhere: set[str]) -> list[set[str]]:
        """Weaker evidence of the decimal mark, for a cell such as 1.200."""
        if not self.signs:
            # Between commas, as in every program's own CSV, a point is a decimal point.
            return [elsewhere, {"."} if self.dialect in (",", PYTHON) and "." in text else set()]
        # A person formatted this column, and prices seldom have three decimals: a hint can only make it thousands.
        by_custom = {"."} if all(map(currencies.has_decimal_point, self.signs)) else set()
        return [marks for marks in (elsewhere, by_custom) if not any(mark in self.parts[text][0] for mark in marks)]


def _hundredths(rows: Sequence[Cells]) -> None:
    """Of the bare figures under "%". If none is above 1, they are more likely fractions under a careless header."""
    are_hundredths = any(row["probability"] > 1 for row in rows)
    doubts = []
    for row in rows:
        figure = row["probability"]
        if are_hundredths and 0 <= figure <= 100:
            row["probability"] = float(Decimal(str(figure)).scaleb(-2))
        if 0 < figure <= 1:
            read = f"{100 * float(row['probability']):g}%"
            doubts.append(
                f"{row.at('probability')}: under '%', {figure:g} is read as {read}; write the sign in the cell"
            )
    warn_of_first(doubts)
