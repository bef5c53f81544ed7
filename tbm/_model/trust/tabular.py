"""Frames, where a market or `replace` takes rows."""

from dataclasses import replace

from ..._common import limits
from ..._common.errors import warn
from ..._tables.bundles import Bundles
from ..._tables.cells import folded, label
from ..._tables.columns import Columns
from ..._tables.figures import convert_figures
from ..._tables.frames import grid_of, is_frame
from ..._tables.header import Cells
from ..._tables.kinds import RULE_TABLES
from ..._tables.resources import find_task_capacities, used_capacities, without_unlimited
from ..._tables.rows import complete_rows, named_rows
from ..._tables.sheet import Sheet
from ..numbered.layout import Layout
from ..stated.offers import terms_in
from ..stated.rows import check_row_count
from .opinions import COLUMNS

OPINION_TABLES = {
    kind: Columns((*(name for name in names if name not in optional), figure), optional, figure=figure)
    for kind, (names, optional, figure) in COLUMNS.items()
}


def table_rows(layout: Layout, frame: object, kind: str) -> object:
    """A frame of reports, limits or fixed costs, read as `from_tables` reads it. Anything else is left as it is."""
    if not is_frame(frame):
        return frame
    columns = {**OPINION_TABLES, **RULE_TABLES}[kind]
    sheet = Sheet(grid_of(frame, kind, columns), columns)
    if kind in RULE_TABLES and sheet.most_rows() > limits.LIMITS:
        check_row_count(sheet.least_rows(), kind)
    rows = named_rows(sheet, Bundles())
    if kind == "limits":
        find_task_capacities(rows, layout.tasks)
        used = {folded(name) for uses in terms_in(layout.columns).uses for name, _ in uses}
        rows = without_unlimited(used_capacities(rows, used), layout.agents)
    convert_figures(rows, None)
    return complete_rows(rows)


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
            row.refuse("probability", "the cell is empty; fill it, or set default_trust")
    convert_figures(rows, None)
    return rows
