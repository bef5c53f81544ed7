"""Margins as text for a terminal, from their records."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._common.display import counted, money_format, printable, render

Record = dict[str, Any]
Money = Callable[[float], str]

_ROWS, _ROWS_OF_AGENTS = 15, 100  # of one table, beyond which they are left to the files


def closest_first(records: Sequence[Record]) -> list[Record]:
    return sorted(records, key=lambda row: (row["at_most"], row["at_least"]))


def dearest_first(records: Sequence[Record]) -> list[Record]:
    return sorted(records, key=lambda row: (-row["at_least"], -row["at_most"]))


def paragraphs(
    records: list[Record], welfare: float, of_all: bool, reversal: tuple[Record, list[Record]] | None
) -> Iterator[str]:
    amounts = [row[key] or 0.0 for row in records for key in ("amount", "at_least")]
    money, most = money_format([welfare, *filter(math.isfinite, amounts)]), _ROWS if of_all else _ROWS_OF_AGENTS
    tables = list(_tables(records, money))
    for title, header, rows, names in tables:
        more = f"\n({len(rows) - most:,} more)" * (len(rows) > most)
        yield f"{title}\n{render(header, rows[:most], names)}{more}"
    if reversal is not None:
        yield _reversal(*reversal, money)
    notes = [f"A margin is the expected welfare, now {money(welfare)}, that is lost if an offer's fate is reversed."]
    if ranges := sum(row["margin"] is None for row in records):
        notes.append(f"NOT proved in the time limit, and so given as a range: {counted(ranges, 'margin')}.")
    if any(len(rows) > most for _, _, rows, _ in tables):
        notes.append("This is a summary. --csv FILE and --xlsx FILE write every margin; in Python, see records().")
    yield "\n".join(notes) if records else "There is no offer or rule to explain."


def _tables(records: list[Record], money: Money) -> Iterator[tuple[str, list[str], list[list[str]], int]]:
    """Each with its title, its header, and how many of its columns hold names."""
    for kind, role, amount, won, title, price in (
        ("bid", "performer", "cost", False, "Bids that lost, the closest first:", "would win at"),
        ("valuation", "requester", "value", False, "Valuations that are not served, the closest first:", None),
        ("bid", "performer", "cost", True, "Bids that won, the narrowest first:", "could rise to"),
        ("valuation", "requester", "value", True, "Valuations that are served, the narrowest first:", None),
    ):
        rows = []
        for row in closest_first([row for row in records if row["kind"] == kind and bool(row["chosen"]) == won]):
            margin = _margin(row, money, "indispensable" if won else "cannot win")
            rows.append([row["agent"], row["subject"], str(row["position"]), money(row["amount"]), margin])
            rows[-1] += [_price(row, money)] if price else []
        if rows:
            yield title, [role, "tasks", kind, amount, "margin", *filter(None, [price])], rows, 2
    if limits := dearest_first([row for row in records if row["kind"] == "limit"]):
        costs = [_margin(row, money, "") for row in limits]
        width = max(map(len, ["costs", *costs]))
        # The rule comes last, since it may be long.
        rows = [
            [cost.rjust(width), str(row["position"]).rjust(3), row["subject"]]
            for cost, row in zip(costs, limits, strict=True)
        ]
        title = "Rules, by what lifting each would gain (on a task or a group: one more, and no minimum):"
        yield title, ["costs".rjust(width), "row", "rule"], rows, 3


def _margin(row: Record, money: Money, infinite: str) -> str:
    if row["margin"] is not None:
        return infinite if row["margin"] == math.inf else money(row["margin"])
    rest = "or more" if row["at_most"] == math.inf else f"to {money(row['at_most'])}"
    return f"{money(row['at_least'])} {rest}"


def _price(row: Record, money: Money) -> str:
    price = row["break_even"]
    if price is None:
        return f"(wins {row['chosen']:,} times)" if row["chosen"] > 1 else ""
    if price == math.inf:
        return "any price"
    return "no price" if price == -math.inf or money(price).startswith("-") else money(price)


def _reversal(offer: Record, changes: list[Record], money: Money) -> str:
    title = printable(f"If {offer['kind']} {offer['position']} of {offer['agent']}, for {offer['subject']}, won:")
    rows = [
        [
            ("in" if row["times"] > 0 else "out") + f" x {abs(row['times']):,}" * (abs(row["times"]) > 1),
            *(row["agent"], row["subject"], f"{row['kind']} {row['position']}", money(row["amount"])),
        ]
        for row in sorted(changes, key=lambda row: row["times"] < 0)
    ]
    return f"{title}\n{render(['change', 'agent', 'tasks', 'offer', 'amount'], rows, 4)}"
