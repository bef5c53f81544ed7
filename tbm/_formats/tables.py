"""A market as tables: a folder of CSV files, or records and frames from Python."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._common import checks
from .._common.errors import MarketError
from .._model.market import Market, check_offer_count
from .._model.opinions import COLUMNS
from .numbers import choose, currencies, readings
from .sheet import Columns, Sheet, from_csv, from_records
from .text import naming, read_text

TABLES = {
    "valuations": Columns(("requester", "tasks", "value"), ("group",)),
    "bids": Columns(("performer", "tasks", "cost"), ("group",)),
    **{
        kind: Columns((*(name for name in names if name not in optional), figure), optional)
        for kind, (names, optional, figure) in COLUMNS.items()
    },
}
_NUMBER = (int, float, np.integer, np.floating)
_FIGURES = {"valuations": "value", "bids": "cost", **{kind: columns[2] for kind, columns in COLUMNS.items()}}


def from_tables(
    valuations: Any,
    bids: Any,
    trust: Any = None,
    *,
    reports: Any = None,
    weights: Any = None,
    free_disposal: bool = False,
    default_trust: float | None = None,
    report_floor: float = 0.0,
    decimal: str | None = None,
) -> Market:
    """A market from the tables of the CSV format, each a list of records or a pandas frame.

    Raises:
        MarketError: naming the table, the row and the column.
    """
    given = {"valuations": valuations, "bids": bids, "trust": trust, "reports": reports, "weights": weights}
    sheets = {
        kind: from_records(table, kind, TABLES[kind])
        for kind, table in given.items()
        if table is not None or kind in ("valuations", "bids")
    }
    settings = {"free_disposal": free_disposal, "default_trust": default_trust, "report_floor": report_floor}
    return Market.from_dict({**_convert(sheets, decimal), **settings})


def parse_folder(folder: Path, decimal: str | None) -> dict[str, Any]:
    """The folder's market in JSON form, with rows that know their file and line."""
    files: dict[str, Path] = {}
    with naming(folder):
        for path in sorted(folder.iterdir()):
            stem, _, suffix = path.name.lower().partition(".")
            if stem in TABLES and suffix == "csv" and files.setdefault(stem, path) != path:
                raise MarketError(f"both {files[stem].name} and {path.name} are there")
        for path in sorted(set(folder.iterdir()) - set(files.values())):
            stem, _, suffix = path.name.lower().partition(".")
            guess = checks.resembling(stem, TABLES.keys() - files.keys())
            if guess and suffix in ("csv", "csv.csv", "csv.txt", "tsv", "xlsx"):
                raise MarketError(f"{checks.show(path.name)} would not be read; should it be {guess}.csv?")
        for kind in ("valuations", "bids"):
            if kind not in files:
                raise MarketError(f"{kind}.csv is missing")
    sheets = {}
    for kind, path in files.items():
        with naming(path):
            text = read_text(path)
        sheets[kind] = from_csv(text, str(path), TABLES[kind], limited=kind in ("valuations", "bids"))
    return _convert(sheets, decimal)


def _convert(sheets: Mapping[str, Sheet], decimal: str | None) -> dict[str, Any]:
    check_offer_count(len(sheets["valuations"].rows) + len(sheets["bids"].rows))
    stated = set() if decimal is None else {checks.one_of(decimal, (".", ","), "decimal mark")}
    found: dict[str, dict[str, dict[str, float]]] = {}
    proved: dict[str, set[str]] = defaultdict(set)
    for kind, sheet in sheets.items():
        texts = {cell for row in sheet.rows if isinstance(cell := row.get(_FIGURES[kind]), str)}
        found[kind] = {text: readings(text, _FIGURES[kind] == "probability") for text in texts}
        proved[kind] = {mark for marks in found[kind].values() if len(marks) == 1 for mark in marks}
    if len(signs := currencies([*found["valuations"], *found["bids"]])) > 1:
        raise MarketError(f"the values and costs are in more than one currency: {' and '.join(sorted(signs))}")

    for kind, sheet in sheets.items():
        elsewhere = {mark for other in sheets if sheets[other].delimiter == sheet.delimiter for mark in proved[other]}
        for row in sheet.rows:
            for column in sheet.places:
                try:
                    if column not in row:
                        if column in TABLES[kind].required:
                            raise MarketError("the cell is empty")
                    elif column != _FIGURES[kind]:
                        row[column] = _tasks(row[column]) if column == "tasks" else name_in(row[column])
                    elif isinstance(text := row[column], str):
                        # Between commas, as in every program's own CSV, a point is a decimal point.
                        usual = {"."} if sheet.delimiter in (",", None) and "." in text else set()
                        row[column] = choose(text, found[kind][text], (stated, proved[kind], elsewhere, usual))
                    if column == _FIGURES[kind]:
                        (checks.probability if column == "probability" else checks.amount)(row[column], f"the {column}")
                except MarketError as error:
                    place = f"{sheet.places[column] + 1} ({column})" if sheet.delimiter else repr(column)
                    raise MarketError(f"{row.where}, column {place}: {error}") from None
    return {kind: sheet.rows for kind, sheet in sheets.items()}


def name_in(cell: object) -> str:
    """A frame turns a column of numbered names into numbers, and into floats if some cells are empty."""
    if isinstance(cell, _NUMBER) and not isinstance(cell, bool) and -(2**63) < cell < 2**63 and cell % 1 == 0:
        return str(int(cell))
    return checks.name(cell, "the cell")


def _tasks(cell: object) -> list[str]:
    if isinstance(cell, str):
        if cell.startswith("[") and cell.endswith("]"):
            raise MarketError(f"{checks.show(cell)} looks like a printed list; write the names with + between them")
        return list(checks.bundle([task.strip() for task in checks.TASK_SEPARATORS.split(cell)]))
    if isinstance(cell, _NUMBER):
        return [name_in(cell)]
    tasks = [name_in(task).strip() for task in checks.sequence(cell, "tasks")]
    return sorted(tasks) if isinstance(cell, set | frozenset) else tasks
