"""An offer's tasks: several in a cell, or one on each of several rows."""

from .._common import checks
from .._common.errors import MarketError, warn
from .._tables.cells import NUMBER, name_in
from .._tables.sheet import Cells, Sheet


class Bundles:
    """Reads the cells of tasks, and remembers enough of them to doubt a split afterwards."""

    def __init__(self) -> None:
        self._sure: set[str] = set()  # the names that no comma made
        self._texts: dict[str, tuple[str, ...]] = {}
        self._commas: dict[str, str] = {}  # cells that were split at a comma, and where each first stands
        self._pluses: dict[str, str] = {}  # cells that were not split at a plus

    def split(self, cell: object, where: str) -> tuple[str, ...]:
        if not isinstance(cell, str):
            listed = [cell] if isinstance(cell, NUMBER) else checks.sequence(cell, "tasks")
            tasks = [name_in(task).strip() for task in listed]
            self._sure.update(tasks)
            return tuple(sorted(tasks) if isinstance(cell, set | frozenset) else tasks)
        if cell not in self._texts:
            if cell.startswith("[") and cell.endswith("]"):
                raise MarketError(f"{checks.show(cell)} looks like a printed list; write the names with + between them")
            self._texts[cell] = checks.bundle([task.strip() for task in checks.TASK_SEPARATORS.split(cell)])
            if "," in cell:
                self._commas[cell] = where
            else:
                self._sure.update(self._texts[cell])
        return self._texts[cell]

    def single(self, cell: object, where: str) -> tuple[str, ...]:
        if not isinstance(cell, (str, *NUMBER)):
            return self.split(cell, where)
        self._sure.add(name := name_in(cell))
        if checks.TASK_SEPARATORS.search(name):
            self._pluses.setdefault(name, where)
        return (name,)

    def names(self) -> set[str]:
        return self._sure.union(*(self._texts[cell] for cell in self._commas))

    def warn_of_doubts(self) -> None:
        """Once for each kind of doubt."""
        for cell, where in self._commas.items():
            pieces = self._texts[cell]
            # Lists tend to be of plain words, and some of their names turn up elsewhere too.
            worded = any(" " in piece for piece in pieces) or (", " in cell and not cell.islower())
            mixed = cell.count(",") < len(pieces) - 1
            if cell in self._sure or (worded and (mixed or self._sure.isdisjoint(pieces))):
                warn(
                    f"{where}: {checks.show(cell)} is read as {len(pieces)} tasks, split at the comma. If it is one "
                    "name, head the column 'task' (or use --column tasks=task); if not, write + between the names"
                )
                break
        names = self.names() if self._pluses else set()
        for cell, where in self._pluses.items():
            pieces = tuple(piece.strip() for piece in checks.TASK_SEPARATORS.split(cell))
            if all(pieces) and (names.issuperset(pieces) or ("+" in cell and not names.isdisjoint(pieces))):
                warn(f"{where}: {checks.show(cell)} is read as one task; for a bundle, head the column 'tasks'")
                break


def join_by_id(sheet: Sheet, rows: list[Cells]) -> list[Cells]:
    """One row for each offer. Agents may number their offers alike, and a row without an agent continues its id."""
    agent, amounts = sheet.columns.required[0], {sheet.columns.figure, *sheet.columns.amounts} - {"backups"}
    offers: list[Cells] = []
    owners: dict[str, object] = {}
    firsts: dict[tuple[object, str], Cells] = {}
    repeated = None
    for row in rows:
        key, first = row.pop("id", None), row
        if key is not None:
            owners[key] = row.get(agent, owners.get(key))
            first = firsts.setdefault((owners[key], key), row)
        if first is row:
            offers.append(row)
            if "tasks" in row:
                row["tasks"] = list(row["tasks"])
            continue
        for column, cell in row.items():
            if column == "tasks":
                first.setdefault(column, []).extend(cell)
            elif column in amounts and first.get(column) == cell:
                repeated = repeated or f"{row.where}: the {column} of id {checks.show(key)}"
            elif first.setdefault(column, cell) != cell:
                raise sheet.fault(
                    row,
                    column,
                    f"{checks.show(cell)} differs from the {checks.show(first[column])} on an earlier row of id "
                    f"{checks.show(key)}. Rows with one id are one offer, with one {column}; if the ids mean something "
                    "else, ignore them with --column id=",
                )
    if repeated:
        warn(f"{repeated} is repeated, and counts once for the whole offer; so does any other that is repeated")
    return offers
