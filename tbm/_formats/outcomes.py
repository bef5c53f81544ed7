"""A file that says which assignments succeeded."""

import re
from collections.abc import Mapping
from dataclasses import replace

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path
from .._model.results.matches import Assignment
from .._model.results.outcomes import NAMES, POSITIONS, Finder
from .._model.results.result import RECORD_COLUMNS, Result, record_columns
from .._tables.cells import flag_in, label, name_in, trim
from .._tables.columns import Columns
from .._tables.frames import grid_of
from .._tables.sheet import Sheet
from .delimited import parse_delimited
from .finding import open_table
from .text import naming, parse_json, read_text
from .workbooks import is_workbook
from .writing import ONCE, inert, visible

OUTCOMES = Columns(("performer", "task"), ("requester", "succeeded", *POSITIONS), (*RECORD_COLUMNS, *ONCE))
_SPELLINGS = (inert, visible, str)  # a name may be as a table of assignments has it, or as it is
_WHOLE = re.compile(r"([0-9]{1,18})(?:[.,]0{1,2})?")


def read_outcomes(
    path: PathLike, result: Result, aliases: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Assignment]:
    """The successes, from a table or a JSON list. With a `succeeded` column, every assignment needs its row."""
    # Where no performer can have a task twice, the positions are not read.
    columns = (
        OUTCOMES if "match" in record_columns(result.market) else replace(OUTCOMES, optional=OUTCOMES.optional[:2])
    )
    source, columns = as_path(path), columns.renamed(aliases or {}, "outcomes")
    with naming(source):
        text = None if is_workbook(source) else read_text(source, encoding)
        records = parse_json(text) if text and text.lstrip().startswith(("[", "{")) else None
    if text is None:
        grid = open_table(source, "assignments", encoding, columns)
    else:
        grid = (
            parse_delimited(text, str(source), columns) if records is None else grid_of(records, str(source), columns)
        )
    sheet = Sheet(grid, columns)
    finder, named = Finder(result), {key: {getattr(a, key) for a in result.assignments} for key in NAMES}
    meant = {key: {trim(spell(name)): name for spell in _SPELLINGS for name in sorted(named[key])} for key in NAMES}
    verdicts: dict[Assignment, bool] = {}

    def take(row: checks.Row) -> None:
        checks.fields(row, columns.required, columns.optional)
        names = {key: meant[key].get(name := name_in(row[key]), name) for key in NAMES if key in row}
        found = finder.find(names | {key: _position(row[key]) for key in POSITIONS if key in row})
        verdict = flag_in(row.get("succeeded", "" if "succeeded" in sheet.places else "yes"), "succeeded")
        if verdicts.setdefault(found, verdict) != verdict:
            raise MarketError("an earlier row says the opposite")

    checks.each(sheet.rows(), str(source), take)
    for n, match in enumerate(result.matches if "succeeded" in sheet.places else ()):
        for a in match.assignments:
            if a not in verdicts:
                where = f" in match {n}" if "match" in columns.optional else ""
                raise MarketError(
                    f"{source}: no row says whether {checks.show(a.performer)} did {checks.show(a.task)}{where}"
                )
    return [assignment for assignment, succeeded in verdicts.items() if succeeded]


def _position(cell: object) -> object:
    return int(match[1]) if (match := _WHOLE.fullmatch(label(cell))) else cell
