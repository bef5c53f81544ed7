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
from .._tables.cells import TICKS, flag_in, folded, is_flag, label, name_in, trim
from .._tables.columns import Columns, advice
from .._tables.frames import grid_of
from .._tables.header import Cells, Header
from .._tables.sheet import Sheet
from .delimited import parse_delimited
from .finding import open_table
from .text import naming, parse_json, read_text
from .workbooks.book import is_workbook
from .writing import FIXED, ONCE, inert, visible

OUTCOMES = Columns(
    ("performer", "task"), ("requester", "succeeded", *POSITIONS), (*RECORD_COLUMNS, *ONCE, FIXED), flags=("succeeded",)
)
_VERDICT = re.compile(r"succe|deliver|complet|fail|status|result|outcome|state|\b(done|ok|not?|pass(ed)?|missed)\b")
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
    rows = [row for row in sheet.rows() if not _is_unused_bid(row)]
    for header in sheet.headers:
        _refuse_other_verdicts(header)
    words = {folded(row["succeeded"]) for row in rows if "succeeded" in row}
    finder, named = Finder(result), {key: {getattr(a, key) for a in result.assignments} for key in NAMES}
    meant = {key: {trim(spell(name)): name for spell in _SPELLINGS for name in sorted(named[key])} for key in NAMES}
    blank = "no" if len(words) == 1 and words <= {"x", *TICKS} else ""  # in a column where only successes are marked
    verdicts: dict[Assignment, bool] = {}

    def take(row: Cells) -> None:
        checks.fields(row, columns.required, columns.optional)
        names = {key: meant[key].get(name := name_in(row[key]), name) for key in NAMES if key in row}
        found = finder.find(names | {key: _position(row[key]) for key in POSITIONS if key in row})
        verdict = flag_in(row.get("succeeded", blank if "succeeded" in row.places else "yes"), "succeeded", words)
        if verdicts.setdefault(found, verdict) != verdict:
            raise MarketError("an earlier row says the opposite")

    checks.each(rows, str(source), take)
    for n, match in enumerate(result.matches if any("succeeded" in h.places for h in sheet.headers) else ()):
        for a in match.assignments:
            if a not in verdicts:
                where = f" in match {n}" if "match" in columns.optional else ""
                raise MarketError(
                    f"{source}: no row says whether {checks.show(a.performer)} did {checks.show(a.task)}{where}"
                )
    return [assignment for assignment, succeeded in verdicts.items() if succeeded]


def _is_unused_bid(row: Cells) -> bool:
    """A table of assignments has a row without a task for one, so that its costs add up."""
    return row.keys().isdisjoint(("task", "requester")) and ONCE[0] in row.header.line.cells.values()


def _refuse_other_verdicts(header: Header) -> None:
    """Without `succeeded` every row is a success, so a column that may say otherwise cannot just be ignored."""
    for place, cells in () if "succeeded" in header.places else header.ignored.items():
        title = header.title(place)
        if any(is_flag(cell) or _VERDICT.search(folded(cell)) for cell in (title, *cells)):
            raise MarketError(
                f"{header.where}: the column {checks.show(title)} may say which tasks succeeded. If so, "
                f'{advice(title, "succeeded")}; if every row is a success, ignore it with --column "{title[:60]}="'
            )


def _position(cell: object) -> object:
    return int(match[1]) if (match := _WHOLE.fullmatch(label(cell))) else cell
