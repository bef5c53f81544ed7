"""Margins as bars, from their records."""

import math
from collections.abc import Sequence
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes

from .._common.display import money_format, printable
from .fonts import families_for

_LABEL_WIDTH = 64


def draw(series: dict[str, Sequence[dict[str, Any]]], ax: Axes) -> None:
    """Each series has a colour. A range is solid up to its low end, and hatched from there to its high one."""
    rows = [row for own in series.values() for row in own]
    ends = [row[key] for row in rows for key in ("at_least", "at_most") if row[key] < math.inf]
    edge, first = 1.15 * max(ends, default=0.0) or 1.0, 0
    money = money_format(ends)
    for n, (name, own) in enumerate(series.items()):
        places, first = range(first, first + len(own)), first + len(own)
        if own:
            ax.barh(places, [row["at_least"] for row in own], color=f"C{n}", label=name)
        for place, row in zip(places, own, strict=True):
            low, high = row["at_least"], min(row["at_most"], edge)
            if row["margin"] is None:
                ax.barh(place, high - low, left=low, fill=False, hatch="///", edgecolor=f"C{n}", linewidth=0)
            else:
                ax.annotate(money(low), (low, place), (3, 0), textcoords="offset points", va="center", size="small")
    labels = list(map(_label, rows))
    ax.set_yticks(
        range(len(rows)), labels, fontfamily=families_for(labels), size="small", parse_math=False, usetex=False
    )
    ax.set(xlim=(0, edge), ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel="margin, in expected welfare")
    if rows:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(series), frameon=False)


def _label(row: dict[str, Any]) -> str:
    text = (
        row["subject"]
        if row["kind"] == "limit"
        else f"{row['agent']}, {row['kind']} {row['position']}: {row['subject']}"
    )
    return fill(printable(text), _LABEL_WIDTH, max_lines=2, placeholder="...")
