"""An offer's tasks: several in a cell, or one on each of several rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from .._common import checks
from .._common.errors import MarketError
from .._common.findings import warn_of_first
from .cells import MOMENT, NUMBER, name_in
from .header import Cells

_OTHER_SEPARATOR = re.compile("[|;,]")  # those that also stand in names
_PLACE = re.compile(r".*[a-z], ?[A-Z]{2}")  # a town and its state


class Bundles:
    """Reads the cells of tasks, and remembers enough of them to doubt a split afterwards."""

    def __init__(self) -> None:
        self._sure: set[str] = set()  # the names that stand alone or beside a plus
        self._texts: dict[str, tuple[str, ...]] = {}
        self._split: dict[str, Cells] = {}  # cells that were split at another sign, and where each first stands
        self._sides = defaultdict[str, set[str | None]](set)  # the tables that have each of those
        self._whole: dict[str, Cells] = {}  # cells that have a separator, and were not split

    def split(self, cell: object, row: Cells) -> tuple[str, ...]:
        if not isinstance(cell, str):
            listed = [cell] if isinstance(cell, (*NUMBER, *MOMENT)) else checks.sequence(cell, "tasks")
            tasks = [name_in(task).strip() for task in listed]
            self._sure.update(tasks)
            return tuple(sorted(tasks) if isinstance(cell, set | frozenset) else tasks)
        if cell not in self._texts:
            if cell.startswith("[") and cell.endswith("]"):
                raise MarketError(f"{checks.show(cell)} looks like a printed list; write the names with + between them")
            self._texts[cell] = checks.bundle([task.strip() for task in checks.TASK_SEPARATORS.split(cell)])
            if _OTHER_SEPARATOR.search(cell):
                self._split[cell] = row
            else:
                self._sure.update(self._texts[cell])
        if cell in self._split:
            self._sides[cell].add(row.header.columns.figure)
        return self._texts[cell]

    def single(self, cell: object, row: Cells) -> tuple[str, ...]:
        if not isinstance(cell, (str, *NUMBER)):
            return self.split(cell, row)
        self._sure.add(name := name_in(cell))
        if checks.TASK_SEPARATORS.search(name):
            self._whole.setdefault(name, row)
        return (name,)

    def among(self, cell: object, row: Cells, wanted: Collection[str]) -> tuple[str, ...]:
        """A matrix has no header that says whether a cell is one name, so the valuations decide."""
        if isinstance(cell, str) and cell not in wanted:
            pieces = [piece.strip() for piece in checks.TASK_SEPARATORS.split(cell)]
            if all(pieces) and any(piece in wanted for piece in pieces):
                return self.split(cell, row)
        return self.single(cell, row)

    def names(self) -> set[str]:
        return self._sure.union(*(self._texts[cell] for cell in self._split))

    def warn_of_doubts(self) -> None:
        cells_of = Counter(piece for pieces in {frozenset(self._texts[c]) for c in self._split} for piece in pieces)
        warn_of_first(
            [
                f"{row.where}: {checks.show(cell)} is read as {len(self._texts[cell])} tasks. If it is one name, "
                "head the column 'task' (or use --column tasks=task); if not, write + between the names"
                for cell, row in self._split.items()
                if self._may_be_one_name(cell, cells_of)
            ]
        )
        names, doubts = self.names() if self._whole else set(), []
        for cell, row in self._whole.items():
            pieces = tuple(piece.strip() for piece in checks.TASK_SEPARATORS.split(cell))
            if all(pieces) and (names.issuperset(pieces) or ("+" in cell and not names.isdisjoint(pieces))):
                doubts.append(
                    f"{row.where}: {checks.show(cell)} is read as one task; for a bundle, head the column 'tasks'"
                )
        warn_of_first(doubts)

    def _may_be_one_name(self, cell: str, cells_of: Counter[str]) -> bool:
        """Lists tend to be of plain words, and some of their names turn up alone too."""
        pieces = self._texts[cell]
        if cell in self._sure or (_PLACE.fullmatch(cell) and pieces[-1] not in self._sure):
            return True
        never_alone = self._sure.isdisjoint(pieces)
        if "," in cell and (any(" " in piece for piece in pieces) or (", " in cell and not cell.islower())):
            return never_alone or cell.count(",") < len(pieces) - 1
        # Taken whole it would meet an offer as well. Split, it may also exclude another that shares a piece.
        meets_whole = len(self._sides[cell]) > 1
        return never_alone and meets_whole and (not cell.islower() or any(cells_of[piece] > 1 for piece in pieces))


def join_by_id(rows: list[Cells]) -> list[Cells]:
    """One row for each offer. Agents may number their offers alike, and a row without an agent continues its id."""
    offers: list[Cells] = []
    owners: dict[object, object] = {}
    firsts: dict[object, Cells] = {}
    repeated = []
    for row in rows:
        columns, key = row.header.columns, row.pop("id", None)
        if key is None:
            offers.append(row)
            continue
        here = row.header.grid.source, key
        owners[here] = row.get(columns.required[0], owners.get(here))
        first = firsts.setdefault((owners[here], here), row)
        if "quantity" not in columns.resources and isinstance(row.get("quantity"), float):
            row["quantity"] = dict.fromkeys(row.get("tasks", ()), row["quantity"])
        if first is row:
            offers.append(row)
            if "tasks" in row:
                row["tasks"] = list(row["tasks"])
            continue
        for column, cell in list(row.items()):
            if column == "tasks":
                first.setdefault(column, []).extend(cell)
            elif column == "quantity" and isinstance(cell, dict):
                first.setdefault(column, {}).update(cell)
            elif column in columns.numeric and column != "backups" and first.get(column) == cell:
                repeated.append(
                    f"{row.where}: the {column} of id {checks.show(key)} is repeated, "
                    "and counts once for the whole offer"
                )
            elif first.setdefault(column, cell) != cell:
                row.refuse(
                    column,
                    f"{checks.show(cell)} differs from the {checks.show(first[column])} on an earlier row of id "
                    f"{checks.show(key)}. Rows with one id are one offer, with one {column}; if the ids mean something "
                    "else, ignore them with --column id=",
                )
        first.refused |= row.refused
    warn_of_first(repeated)
    return offers
