"""Trust, reports and weights as tables."""

from dataclasses import replace

from ..._common.errors import warn
from ..._tables.cells import label
from ..._tables.columns import Columns
from ..._tables.frames import grid_of
from ..._tables.sheet import Cells, Sheet
from ..numbered.layout import Layout
from .opinions import COLUMNS

OPINION_TABLES = {
    kind: Columns((*(name for name in names if name not in optional), figure), optional, figure=figure)
    for kind, (names, optional, figure) in COLUMNS.items()
}


def trust_rows(layout: Layout, frame: object, fills_gaps: bool) -> list[Cells]:
    """From a frame of rows, a matrix or a Series. Its labels say what each figure is about."""
    columns = replace(OPINION_TABLES["trust"], performers=layout.performers, tasks=layout.tasks)
    sheet = Sheet(grid_of(frame, "trust", columns), columns)
    rows = [row for row in sheet.rows() if "probability" in row or not fills_gaps]
    if not rows:
        warn("trust: the table has no figures")
    for row in rows:
        row.update({name: label(cell) for name, cell in row.items() if name != columns.figure and type(cell) is float})
        if "probability" not in row:
            raise sheet.fault(row, "probability", "the cell is empty; fill it, or set default_trust")
    return rows
