"""The resources that rules name, and the columns of offers that are named after them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from .._common import checks
from .._common import limits as sizes
from .._common.findings import report, warn_of_first
from .cells import UNLIMITED, folded
from .columns import Columns
from .header import Cells, Header


class Resources:
    """`headers` maps each column's name to the resources that it stands for: headers ignore case, and names do not."""

    def __init__(self, rules: Iterable[Cells]) -> None:
        self.headers: dict[str, dict[str, Cells]] = defaultdict(dict)
        for row in rules:
            if "resource" in row:
                self.headers[folded(row["resource"])].setdefault(row["resource"], row)

    def added_to(self, columns: Columns) -> Columns:
        """A resource may be called `cost` or `value`, which makes its limit a budget."""
        taken = {*columns.known, "uses"} - {columns.figure, "quantity"}
        for header in self.headers.keys() & taken:
            name, row = next(iter(self.headers[header].items()))
            report(f"{row.where}: the resource {checks.show(name)} has the name of a column; give it another")
        own = tuple(header for header in self.headers if header != columns.figure and header not in taken)
        amounts = tuple(dict.fromkeys((*columns.amounts, *own)))
        return replace(columns, optional=(*columns.optional, "uses", *own), amounts=amounts, resources=own)

    def gather(self, offers: Iterable[Cells], limited: Collection[str]) -> None:
        """Moves each offer's amounts into its `uses`, where a record may have some already."""
        for row in offers:
            columns, given = row.header.columns, row.get("uses", {})
            if not isinstance(given, Mapping):
                row.refuse("uses", "give each resource a column of its own, with the resource's name")
                continue
            uses = dict(given)
            for header in [name for name in row if name in columns.resources or name == columns.figure]:
                amount = row[header] if header == columns.figure else row.pop(header)
                for name in self.headers.get(header, ()):
                    if name in limited and uses.setdefault(name, amount) != amount:
                        row.refuse(header, f"{amount:g} differs from the amount in its uses")
            if uses or "uses" in row:
                row["uses"] = uses


def find_task_capacities(limits: Iterable[Cells], tasks: Collection[str]) -> None:
    """A column of capacities that is named after a task limits that task."""
    spelt = {folded(task): task for task in tasks}
    for row in limits:
        if row.header.across and "resource" in row and folded(name := row["resource"]) in spelt:
            del row["resource"]
            row["task"] = name if name in tasks else spelt[folded(name)]
            row.header.across[row.places["at_most"]] = f"at_most for task {checks.show(row['task'])}"


def used_capacities(limits: list[Cells], used: Collection[str]) -> list[Cells]:
    """Without the columns of capacities that no table of offers has. If that leaves none, it was no matrix."""
    kept, idle = [], defaultdict[Header, set[int]](set)
    for row in limits:
        if row.header.across and "resource" in row and folded(row["resource"]) not in used:
            idle[row.header].add(row.places["at_most"])
        else:
            kept.append(row)
    for header, places in idle.items():
        header.across = {place: about for place, about in header.across.items() if place not in places}
        if header.across:
            header.ignore(sorted(places))
        else:
            found = [header.title(place) for place in sorted(places)]
            hint = f'If it holds capacities, name the offers\' column or the task: --column "{found[0][:60]}=hours"'
            header.columns.is_complete((), found, header.where, hint)
    return kept


def without_unlimited(limits: list[Cells], agents: Collection[str]) -> list[Cells]:
    """A task or a group has a limit of 1 unless a row says otherwise, so there the word is the largest limit."""
    kept, doubts = [], []
    for row in limits:
        if not isinstance(most := row.get("at_most"), str | float) or folded(most) not in UNLIMITED:
            kept.append(row)
        elif "count" not in row and ("task" in row or "group" in row):
            row["at_most"] = sizes.COPIES
            kept.append(row)
        elif "at_least" in row:
            del row["at_most"]
            kept.append(row)
        elif (agent := row.get("performer", row.get("requester"))) is not None and agent not in agents:
            doubts.append(f"{row.where}: {checks.show(agent)} has no offer, and no limit")
    warn_of_first(doubts)
    return kept
