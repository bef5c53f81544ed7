"""The figures of a market's tables. What one cell leaves open, the others may settle."""

from collections.abc import Sequence
from decimal import Decimal

from .._common import checks
from .._common.errors import MarketError, warn
from .._tables.cells import NUMBER
from .._tables.grid import PYTHON
from .._tables.sheet import Cells, Sheet
from . import currencies
from .numbers import choose, plain_digits, readings

Table = tuple[Sheet, list[Cells]]
_NOUNS = ("value", "cost", "probability", "weight")


def convert_figures(tables: Sequence[Table], decimal: str | None) -> None:
    """Turns each row's figures into checked numbers."""
    stated = set() if decimal is None else {checks.one_of(decimal, (".", ","), "decimal mark")}
    columns = [_Column(sheet, rows, sheet.columns.figure or "") for sheet, rows in tables]
    money = [column for column in columns if "tasks" in column.sheet.columns.required]
    columns += [_Column(sheet, rows, name) for sheet, rows in tables for name in sheet.columns.amounts]
    if not currencies.could_be_one(signs := {sign for column in money for sign in column.signs}):
        raise MarketError(f"the values and costs are in more than one currency: {' and '.join(sorted(signs))}")
    units = {unit for column in money if (unit := column.sheet.unit())}
    if units and not currencies.could_be_one(units | signs):
        shown = " and ".join(map(checks.show, sorted(units | signs)))
        warn(f"the values and costs are marked {shown}, and are compared as they stand")
    for column in columns:
        alike = [other for other in columns if other.sheet.grid.dialect == column.sheet.grid.dialect]
        column.convert(stated, set().union(*(other.proved for other in alike)))


class _Column:
    def __init__(self, sheet: Sheet, rows: list[Cells], name: str) -> None:
        self.sheet, self.name = sheet, name
        self.rows = [row for row in rows if self.name in row]
        self.chance = self.name == "probability"
        for row in self.rows:
            if isinstance(row[self.name], str):
                row[self.name] = plain_digits(row[self.name])
        texts = {cell for row in self.rows if isinstance(cell := row[self.name], str)}
        parts = {text: (text, "") if self.chance else currencies.split(text) for text in texts}
        self.found = {text: readings(number, self.chance) for text, (number, _) in parts.items()}
        self.signs = {sign for text, (_, sign) in parts.items() if sign and self.found[text]}
        self.proved = {mark for marks in self.found.values() if len(marks) == 1 for mark in marks}

    def convert(self, stated: set[str], elsewhere: set[str]) -> None:
        bare = []
        for row in self.rows:
            cell = row[self.name]
            if isinstance(cell, str):
                try:
                    row[self.name] = choose(cell, self.found[cell], (stated, self.proved), self._hints(cell, elsewhere))
                except MarketError as error:
                    raise self.sheet.fault(row, self.name, error) from None
            if "%" not in cell if isinstance(cell, str) else isinstance(cell, NUMBER) and not isinstance(cell, bool):
                bare.append(row)
        # Under "%", a workbook's 90% is still 0.9, so only a figure above 1 shows that they are hundredths.
        if self.chance and self.sheet.unit() == "%" and any(row[self.name] > 1 for row in bare):
            for row in bare:
                if 0 <= row[self.name] <= 100:
                    row[self.name] = float(Decimal(str(row[self.name])).scaleb(-2))
        check = checks.probability if self.chance else checks.amount
        for row in self.rows:
            try:
                row[self.name] = check(row[self.name], f"the {self.name}" if self.name in _NOUNS else "the figure")
            except MarketError as error:
                raise self.sheet.fault(row, self.name, error) from None

    def _hints(self, text: str, elsewhere: set[str]) -> list[set[str]]:
        """Weaker evidence of the decimal mark, for a cell such as 1.200."""
        if not self.signs:
            # Between commas, as in every program's own CSV, a point is a decimal point.
            return [elsewhere, {"."} if self.sheet.grid.dialect in (",", PYTHON) and "." in text else set()]
        # A person formatted this column, and prices seldom have three decimals: a hint can only make it thousands.
        by_custom = {"."} if all(map(currencies.has_decimal_point, self.signs)) else set()
        return [
            marks for marks in (elsewhere, by_custom) if not any(mark in currencies.split(text)[0] for mark in marks)
        ]
