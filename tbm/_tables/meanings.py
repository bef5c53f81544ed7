"""Rows that are valid, and that a spreadsheet's owner often means otherwise."""

from collections import defaultdict
from collections.abc import Mapping

from .._common import checks
from .._common.findings import warn_of_first
from .cells import is_summary
from .header import Cells


def doubt_summaries(tables: Mapping[str, list[Cells]]) -> None:
    """An offer of a task called Total that the other side does not know, or by a firm of that name."""
    offers = [*tables["valuations"], *tables["bids"]]
    wanted, offered = ({task for row in tables[kind] for task in row["tasks"]} for kind in ("valuations", "bids"))
    tasks = set(filter(is_summary, wanted ^ offered))
    firms = set(filter(is_summary, {row["performer"] for row in tables["bids"]}))
    firms -= {row.get("performer") for kind in tables.keys() - {"bids"} for row in (tables[kind] if firms else ())}
    warn_of_first(
        [
            f"{row.where}: {checks.show(name)} is read as an offer; if the row sums up others, remove it"
            for row in (offers if tasks or firms else ())
            for name in (*tasks.intersection(row["tasks"]), *firms.intersection([row.get("performer")]))
        ]
    )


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
