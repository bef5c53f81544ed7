"""A header with its columns recognised, and the rows under it as named cells."""

from collections.abc import Mapping

from .._common import checks
from .._common.findings import report
from .cells import label
from .columns import Columns, ignoring, unit_of
from .grid import WORKBOOK, Broken, Grid, Line, Merged

_MATRICES: dict[str | None, str] = {
    "probability": "A matrix has performers down and tasks across",
    "cost": "A matrix of prices has the valuations' tasks along one side, and bidders along the other",
}


class Header:
    def __init__(self, grid: Grid, columns: Columns, line: Line) -> None:
        self.grid, self.columns, self.line, self.where = grid, columns, line, grid.where(line.number)
        self.places, self.others = columns.recognise(line.cells, self.where)
        self.units = {place: unit_of(line.cells[place]) for place in self.places.values()}
        self.across: dict[int, str] = {}  # in a matrix: what each of its own columns is about
        self.titles: list[Line] = []  # above it
        self.ignored: dict[int, list[object]] = {}  # the cells of each extra column

    def title(self, place: int) -> str:
        return label(self.line.cells.get(place))

    def is_complete(self) -> bool:
        """As the header of a table that is no matrix. Reports why it is not."""
        self.columns.refuse_slips(self.line.cells, self.places, self.others, self.where)
        hint = (
            _MATRICES.get(self.columns.figure, "")
            if self.columns.tasks and self.columns.figure not in self.places
            else ""
        )
        return self.columns.is_complete(self.places, [*map(self.title, self.others)], self.where, hint)

    def ignore(self, places: list[int]) -> None:
        self.ignored |= {place: [] for place in places}
        ignoring([*map(self.title, places)], self.where)

    def row(self, line: Line, places: Mapping[str, int]) -> "Cells":
        row, columns = Cells(), self.columns
        row.where, row.header, row.places = self.grid.where(line.number), self, places
        for name, place in places.items():
            cell = line.cells.get(place)
            if isinstance(cell, Merged):
                cell = cell.cell
                if name in (columns.figure, "at_least") and name != "probability":
                    if "id" not in places:
                        row.refuse(name, "the cell is merged with others, so the amount could be for each or for all")
                    continue  # it stands once for the rows of an id
            if isinstance(cell, Broken):
                row.refuse(name, cell.reason)
            elif isinstance(cell, float) and self.grid.dialect == WORKBOOK:
                row[name] = cell if name in columns.numeric or name in columns.flags else label(cell)
            elif cell is not None:
                row[name] = cell
        return row


class Cells(checks.Row):
    """A row without its empty cells."""

    header: Header
    places: Mapping[str, int]
    refused = False

    def at(self, column: str) -> str:
        """Where its cell is. An offer's `tasks` may have come from the column `task`."""
        column = "task" if column == "tasks" and column not in self.places else column
        column = column if column in self.places or not self.header.across else self.header.columns.figure or ""
        if column not in self.places:
            return self.where
        place = self.places[column]
        title = self.header.title(place) if place in self.header.across else column
        return f"{self.where}, {self.header.grid.column(place, title)}"

    def unit(self, column: str) -> str:
        """What the column's header gives in brackets."""
        return self.header.units.get(self.places.get(column, -1), "")

    def refuse(self, column: str, error: object) -> None:
        """Raises the error or, while errors are gathered, marks the row and empties the cell."""
        report(f"{self.at(column)}: {error}")
        self.refused = True
        self.pop(column, None)
