"""The columns of offers that are named after the resources in a table of limits."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from .._common import checks
from .._common.errors import MarketError
from .._tables.cells import content
from .._tables.columns import Columns, folded
from .._tables.sheet import Cells, Sheet


class Resources:
    """`headers` maps each column's name to the resources that it stands for: headers ignore case, and names do not."""

    def __init__(self, limits: list[Cells]) -> None:
        self.headers: dict[str, dict[str, Cells]] = defaultdict(dict)
        for row in limits:
            if "resource" in row:
                self.headers[folded(row["resource"])].setdefault(row["resource"], row)

    def added_to(self, columns: Columns) -> Columns:
        """A resource may be called `cost` or `value`, which makes its limit a budget."""
        for header in self.headers.keys() & {*columns.known, "uses"} - {columns.figure}:
            name, row = next(iter(self.headers[header].items()))
            raise MarketError(
                f"{row.where}: the resource {checks.show(name)} has the name of a column; give it another"
            )
        own = tuple(header for header in self.headers if header != columns.figure)
        return replace(columns, optional=(*columns.optional, "uses", *own), amounts=(*columns.amounts, *own))

    def gather(self, sheet: Sheet, rows: list[Cells]) -> None:
        """Moves each offer's amounts into its `uses`, where a record may have some already."""
        headers = [header for header in self.headers if header in sheet.places]
        for row in rows if headers or "uses" in sheet.places else ():
            given = row.get("uses", {})
            if not isinstance(given, Mapping):
                raise sheet.fault(row, "uses", "give each resource a column of its own, with the resource's name")
            row["uses"] = uses = {name: amount for name, amount in given.items() if content(amount) is not None}
            for header in filter(row.__contains__, headers):
                amount = row[header] if header == sheet.columns.figure else row.pop(header)
                for name in self.headers[header]:
                    if uses.setdefault(name, amount) != amount:
                        raise sheet.fault(row, header, f"{amount:g} differs from the amount in its uses")
