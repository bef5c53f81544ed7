"""Rows that are valid, and that a spreadsheet's owner often means otherwise."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from .._common import checks
from .._common.errors import warn
from .._common.findings import warn_of_first
from .cells import NOTHING, is_summary
from .header import Cells

_JOINTS = (re.compile(r" ?(?:[/&\n]| and ) ?"), re.compile(" "))
_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TYPED_DATE = re.compile(
    rf"[0-9]{{1,4}}([-./][0-9]{{1,4}}){{2}}|[45][0-9]{{4}}|[-0-9. ]*{_MONTH}[-0-9., ]+", re.IGNORECASE
)
_SUMS_UP = "is read as an offer; if the row sums up others, remove it"
_ERRORS = ("#n/a", "#ref!", "#value!", "#name?", "#div/0!")  # as a spreadsheet exports them
_PLACEHOLDERS = {*NOTHING, *_ERRORS, "nan", "null", "?", "tbc", "tbd", "ditto", '"', "\u3003"} - {"na", "nb"}
_EVERYONE = (
    *_PLACEHOLDERS,
    "*",
    "all",
    "any",
    "all lots",
    "all tasks",
    "overall",
    "default",
    "other",
    "others",
    "everyone",
)


def doubt_strays(tables: Mapping[str, list[Cells]]) -> None:
    """Offers that nothing else bears out: a row of totals, a date as text, or a bundle with another sign in it."""
    wanted, offered = ({task for row in tables[kind] for task in row["tasks"]} for kind in ("valuations", "bids"))
    tasks, known = {}, wanted | offered
    a_date = min(filter(_DATE.match, known), default=None)
    for task in wanted ^ offered:
        if is_summary(task):
            tasks[task] = _SUMS_UP
        elif a_date and _TYPED_DATE.fullmatch(task) and not _DATE.match(task):
            tasks[task] = f"is read as text, and not as a date such as {a_date}"
        elif any(len(parts := joint.split(task)) > 1 and known.issuperset(parts) for joint in _JOINTS):
            tasks[task] = "is read as one task; for a bundle, write + between the names"
    firms = set(filter(is_summary, {row["performer"] for row in tables["bids"]}))
    firms -= {row.get("performer") for kind in tables.keys() - {"bids"} for row in (tables[kind] if firms else ())}
    doubts = []
    for row in (*tables["valuations"], *tables["bids"]) if tasks or firms else ():
        doubts += [f"{row.where}: {checks.show(task)} {tasks[task]}" for task in row["tasks"] if task in tasks]
        if row.get("performer") in firms:
            doubts.append(f"{row.where}: {checks.show(row['performer'])} {_SUMS_UP}")
    warn_of_first(doubts)


def doubt_placeholders(offers: Iterable[Cells]) -> None:
    """Offers with a dash for their group would exclude each other."""
    warn_of_first(
        [
            f"{row.at(column)}: {checks.show(name)} is read as a name"
            + "; for none, leave the cell empty" * (column in ("group", "id"))
            for row in offers
            for column in ("requester", "performer", "group", "id")
            if isinstance(name := row.get(column), str) and name.lower() in _PLACEHOLDERS
        ]
    )


def doubt_opinions(tables: Mapping[str, list[Cells]]) -> None:
    """A standing table may speak of names that have no offer, but not of those alone, and `all` is no name."""
    offers = [*tables["valuations"], *tables["bids"]]
    known = {role: {row.get(role) for row in offers} for role in ("requester", "performer")}
    known["task"] = {task for row in offers for task in row["tasks"]}
    wanted = {task for row in tables["valuations"] for task in row["tasks"]}
    needs_trust, doubts = any(not wanted.isdisjoint(row["tasks"]) for row in tables["bids"]), []
    for rows in (tables.get(kind, ()) for kind in ("trust", "reports")):
        if rows and needs_trust and all(row["performer"] not in known["performer"] for row in rows):
            warn(f"{rows[0].header.grid.source}: none of its performers has a bid, so the table is not used")
        for row in rows:
            for column, names in known.items():
                if column in row and row[column] not in names and row[column].lower() in _EVERYONE:
                    remedy = "set default_trust" if column == "performer" else "leave the cell empty"
                    doubts.append(f"{row.at(column)}: {checks.show(row[column])} is read as a name; for any, {remedy}")
    warn_of_first(doubts)
    if tables.get("weights") and "reports" not in tables:
        warn(f"{tables['weights'][0].header.grid.source}: there are no reports, so their weights are not used")


def doubt_groups(tables: Mapping[str, list[Cells]]) -> None:
    """Required valuations in a group are alternatives. If they share no task, the group is more likely a region."""
    groups = defaultdict[tuple[str, str], list[Cells]](list)
    for row in tables["valuations"]:
        if "group" in row:
            groups[row["requester"], row["group"]].append(row)
    meant = {(row.get("requester"), row.get("group")) for row in tables.get("limits", ()) if row.get("at_most") == 1}
    doubts = []
    for (requester, group), rows in groups.items():
        required = [row for row in rows if row.get("required")]
        apart = required and not set(required[0]["tasks"]).intersection(*(row["tasks"] for row in required))
        if apart and (requester, group) not in meant:
            doubts.append(
                f"{required[1].at('group')}: {len(required)} required valuations of {checks.show(requester)} share the "
                f"group {checks.show(group)}, so one is enough and the rest may go unserved. If the column means "
                "something else, ignore it with --column group=; if they are alternatives, limit the group to 1"
            )
    warn_of_first(doubts)
