"""A file that says which assignments succeeded."""

from collections.abc import Mapping

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path
from .._model.result import Assignment, Result
from .._tables.cells import label, name_in, trim
from .._tables.columns import Columns
from .._tables.frames import grid_of
from .._tables.sheet import Sheet
from .delimited import parse_delimited
from .finding import open_table
from .text import naming, parse_json, read_text
from .workbooks import is_workbook
from .writing import ASSIGNMENT_COLUMNS, inert, visible

OUTCOMES = Columns(("performer", "task"), ("requester", "succeeded"), ASSIGNMENT_COLUMNS)
_SPELLINGS = (inert, visible, str)  # a name may be as a table of assignments has it, or as it is
_WORDS = {**dict.fromkeys(("true", "yes", "y", "1"), True), **dict.fromkeys(("false", "no", "n", "0"), False)}


def read_outcomes(
    path: PathLike, result: Result, aliases: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Assignment]:
    """The successes, from a table or a JSON list. With a `succeeded` column, every assignment needs its row."""
    source, columns = as_path(path), OUTCOMES.renamed(aliases or {}, "outcomes")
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
    known = {(trim(spell(a.performer)), trim(spell(a.task))): a for spell in _SPELLINGS for a in result.assignments}
    verdicts: dict[Assignment, bool] = {}

    def take(row: checks.Row) -> None:
        checks.fields(row, columns.required, columns.optional)
        performer, task = name_in(row["performer"]), name_in(row["task"])
        found = known.get((performer, task))
        if found is None:
            raise MarketError(f"the result does not give task {checks.show(task)} to {checks.show(performer)}")
        if "requester" in row and name_in(row["requester"]) not in (
            trim(spell(found.requester)) for spell in _SPELLINGS
        ):
            raise MarketError(f"that task is done for {checks.show(found.requester)}")
        word = label(row.get("succeeded", "" if "succeeded" in sheet.places else "yes")).lower()
        if word not in _WORDS:
            raise MarketError(f"succeeded must be true, false, yes, no, 1 or 0, not {checks.show(word)}")
        if verdicts.setdefault(found, _WORDS[word]) != _WORDS[word]:
            raise MarketError("an earlier row says the opposite")

    checks.each(sheet.rows(), str(source), take)
    for a in result.assignments if "succeeded" in sheet.places else ():
        if a not in verdicts:
            raise MarketError(f"{source}: no row says whether {checks.show(a.performer)} did {checks.show(a.task)}")
    return [assignment for assignment, succeeded in verdicts.items() if succeeded]
