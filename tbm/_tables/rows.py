"""A table's rows with their names, bundles and flags in the final form. The figures wait for the other tables."""

from collections.abc import Iterable

from .._common.errors import MarketError, warn
from .._common.findings import report
from .bundles import Bundles
from .cells import NO_BID, flag_in, folded, label, name_in
from .grid import PYTHON
from .header import Cells
from .sheet import Sheet


def named_rows(sheet: Sheet, bundles: Bundles) -> list[Cells]:
    rows, columns = sheet.rows(), sheet.columns
    if (
        not rows
        and sheet.is_sound
        and (sheet.grid.dialect != PYTHON or (columns.figure == "probability" and columns.tasks))
    ):
        warn(f"{sheet.grid.source}: the table has a header and no rows")
    is_offer, later = "tasks" in columns.required, {*columns.numeric, "uses"}
    if is_offer and columns.figure == "cost":
        rows = [row for row in rows if not _is_declined(row)]
    words = {name: {label(row.get(name))[:1] for row in rows} for name in columns.flags}
    for row in rows:
        for column, cell in list(row.items()):
            try:
                if column == "tasks":
                    row[column] = bundles.split(cell, row)
                elif column == "task" and is_offer:
                    in_matrix = bool(row.header.across)
                    row["tasks"] = bundles.among(cell, row, columns.tasks) if in_matrix else bundles.single(cell, row)
                    del row[column]
                elif column in words:
                    row[column] = flag_in(cell, column, words[column])
                elif column == "count":
                    row[column] = folded(cell)
                elif column not in later:
                    row[column] = label(cell) if column == "id" else name_in(cell)
            except MarketError as error:
                row.refuse(column, error)
    return rows


def complete_rows(rows: Iterable[Cells]) -> list[Cells]:
    """Those that have every cell that they need, and no error."""
    kept = []
    for row in rows:
        columns = row.header.columns
        for column in () if row.refused else columns.required:
            needed = column not in columns.may_lack or column in row.places
            if needed and column not in row and columns.instead.get(column) not in row:
                total = any(folded(cell).startswith(("total", "sum")) for cell in _texts(row))
                report(f"{row.at(column)}: the cell is empty" + "; a row of totals must be removed" * total)
                row.refused = True
                break
        if not row.refused:
            kept.append(row)
    return kept


def _is_declined(bid: Cells) -> bool:
    """Among the rows of an id, it could mean one task or all."""
    declined = isinstance(cost := bid.get("cost"), str) and cost.lower() in NO_BID
    return declined and "id" not in bid and "performer" in bid and ("tasks" in bid or "task" in bid)


def _texts(row: Cells) -> list[object]:
    return [*row.values(), *row.get("tasks", ())]
