"""Records, and the frames of pandas and polars, which are known by their members and never imported."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._common import checks
from .._common.errors import MarketError
from .cells import content, label
from .columns import Columns
from .grid import PYTHON, Grid, Line

_LEVELS = {1: ("performer",), 2: ("performer", "task"), 3: ("requester", "performer", "task")}  # as in a mapping
_NARROW = {"float32": np.float32, "float[pyarrow]": np.float32, "float16": np.float16, "halffloat[pyarrow]": np.float16}


def is_frame(table: object) -> bool:
    """Or a pandas Series."""
    return hasattr(table, "notna") or hasattr(table, "collect_schema")


def grid_of(table: Any, source: str, columns: Columns) -> Grid:
    if not is_frame(table):
        records = checks.each(table, source, _record)
        keys = list(dict.fromkeys(key for record in records for key in record))
        return _grid(source, keys, lambda: ([*map(record.get, keys)] for record in records), len(records))
    if not hasattr(table, "notna"):
        table = table.lazy().collect()
        header, cells = list(table.columns), [_narrow(column.to_list(), column) for column in table.get_columns()]
    elif not hasattr(table, "index"):
        raise MarketError(f"{source} must be a frame or a Series, not {checks.show(table)}")
    else:
        header, cells = _pandas(table, source, columns)
    return _grid(source, header, lambda: zip(*cells, strict=True), len(table))


def _grid(source: str, header: Sequence[Any], rows: Callable[[], Iterable[Sequence[Any]]], height: int) -> Grid:
    def lines() -> Iterator[Line]:
        yield Line(-1, {place: cell for place, cell in enumerate(header) if label(cell)})
        for number, row in enumerate(rows()):
            if cells := {place: own for place, cell in enumerate(row) if (own := content(cell)) is not None}:
                yield Line(number, cells)

    return Grid(source, PYTHON, lines, height, skim=rows)


def _pandas(table: Any, source: str, columns: Columns) -> tuple[list[Any], list[list[Any]]]:
    """The levels of the index are columns. One without a name can only be the performers of a table of trust."""
    table = table.dropna() if table.ndim == 1 else table  # like a gap in a matrix
    names = list(table.index.names)
    levels = [_cells(table.index.get_level_values(n).to_series()) for n in range(len(names))]
    if table.ndim == 1:
        names = _level_names(names, levels, source, columns, _LEVELS.get(len(names), ()))
        return [*names, columns.figure], [*levels, _cells(table)]
    header, cells = list(table.columns), [_cells(column) for _, column in table.items()]
    if not header and not any(names):
        return [], []
    meanings = {columns.meaning(cell)[1] for cell in (*names, *header)}
    if names == [None] and "performer" not in meanings and columns.figure in meanings and _performs(levels[0], columns):
        names = ["performer"]
    elif names == [None, None] and "performer" not in meanings and columns.has_tasks_across(header):
        names = _level_names(names, levels, source, columns, _LEVELS[3][:2])
    kept = [n for n, name in enumerate(names) if name not in header or cells[header.index(name)] != levels[n]]
    return [*(names[n] for n in kept), *header], [*(levels[n] for n in kept), *cells]


def _level_names(
    names: list[Any], levels: list[list[Any]], source: str, columns: Columns, usual: Sequence[str]
) -> list[Any]:
    """A level that is not named after a column goes by its position, if its labels bear that out."""
    if not columns.performers or not usual:
        return names
    header = [name if columns.meaning(name)[1] in columns.known else usual[n] for n, name in enumerate(names)]
    for name, meant, level in zip(names, header, levels, strict=True):
        misplaced = meant == "task" and _performs(level, columns) and not any(map(columns.is_task, level))
        if name != meant and level and (misplaced or (meant == "performer" and not _performs(level, columns))):
            raise MarketError(
                f"{source}: the labels {checks.show(level)} are not the market's {meant}s; "
                "name the index's levels requester, performer or task, or pass its to_numpy() to go by position"
            )
    return header


def _performs(labels: Sequence[object], columns: Columns) -> bool:
    return any(label(cell) in columns.performers for cell in labels)


def _cells(column: Any) -> list[Any]:
    cells = column.astype(str).tolist() if str(column.dtype).startswith("period") else column.tolist()
    return _narrow([c if there else None for c, there in zip(cells, column.notna().tolist(), strict=True)], column)


def _narrow(cells: list[Any], column: Any) -> list[Any]:
    """Both libraries widen a float32 when they hand it out, and 100.3 would then be over a limit of 100.3."""
    kind = _NARROW.get(str(column.dtype).lower())
    return cells if kind is None else [None if cell is None else kind(cell) for cell in cells]


def _record(record: object) -> Mapping[Any, Any]:
    if not isinstance(record, Mapping):
        raise MarketError(f"a row must be a mapping from columns to cells, not {checks.show(record)}")
    return record
