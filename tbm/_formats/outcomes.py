"""A file that says which assignments succeeded."""

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path
from .._model.result import RECORD_COLUMNS, Assignment, Result
from .sheet import Columns, from_csv, from_records, inert, trim
from .tables import name_in
from .text import naming, parse_json, read_text

_COLUMNS = Columns(("performer", "task"), ("requester", "succeeded"), RECORD_COLUMNS)
_WORDS = {**dict.fromkeys(("true", "yes", "y", "1"), True), **dict.fromkeys(("false", "no", "n", "0"), False)}


def read_outcomes(path: PathLike, result: Result) -> list[Assignment]:
    """The successes, from CSV or a JSON list. With a `succeeded` column, every assignment needs its row."""
    source = as_path(path)
    with naming(source):
        text = read_text(source)
        records = parse_json(text) if text.lstrip().startswith(("[", "{")) else None
    sheet = from_csv(text, str(source), _COLUMNS) if records is None else from_records(records, str(source), _COLUMNS)
    # The names may be as they are, or as `tbm solve --csv` wrote them.
    known = {(trim(spell(a.performer)), trim(spell(a.task))): a for spell in (inert, str) for a in result.assignments}
    verdicts: dict[Assignment, bool] = {}

    def take(row: checks.Row) -> None:
        checks.fields(row, _COLUMNS.required, _COLUMNS.optional)
        performer, task = name_in(row["performer"]), name_in(row["task"])
        found = known.get((performer, task))
        if found is None:
            raise MarketError(f"the result does not give task {checks.show(task)} to {checks.show(performer)}")
        if "requester" in row and name_in(row["requester"]) not in (
            trim(found.requester),
            trim(inert(found.requester)),
        ):
            raise MarketError(f"that task is done for {checks.show(found.requester)}")
        word = str(row.get("succeeded", "" if "succeeded" in sheet.places else "yes")).lower()
        if word not in _WORDS:
            raise MarketError(f"succeeded must be true, false, yes, no, 1 or 0, not {checks.show(word)}")
        if verdicts.setdefault(found, _WORDS[word]) != _WORDS[word]:
            raise MarketError("an earlier row says the opposite")

    checks.each(sheet.rows, str(source), take)
    for a in result.assignments if "succeeded" in sheet.places else ():
        if a not in verdicts:
            raise MarketError(f"{source}: no row says whether {checks.show(a.performer)} did {checks.show(a.task)}")
    return [assignment for assignment, succeeded in verdicts.items() if succeeded]
