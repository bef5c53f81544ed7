"""Pictures. They need matplotlib, from the `plot` extra, which is imported only when one is drawn."""

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ._common import checks
from ._common.display import printable
from ._common.errors import MarketError
from ._margins.explanation import Explanation
from ._margins.printing import closest_first, dearest_first
from ._model.markets.market import Market
from ._model.results.result import Result
from ._pictures.saving import CHART_SIZE, require_matplotlib
from ._simulation.rounds import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["history", "margins", "market"]

_EXPECTED = "expected-welfare-"  # starts the id of a history's line
_BARS = 12  # of each colour


def market(market: Market, result: Result | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draws the valuations, slices and bids in three columns, with the result's hyperedges in colour.

    A market too large to draw shows its winners only.

    Raises:
        MarketError: if the result is another market's, or a large market comes without one.
    """
    require_matplotlib()
    from ._pictures.drawing import compose, draw, stage

    checks.instance(market, Market, "market")
    if result is not None and checks.instance(result, Result, "result").market != market:
        raise MarketError("the result is another market's")
    scene = compose(market, result, ax)
    ax = stage(_new_figure(), scene) if ax is None else ax
    draw(scene, ax)
    return ax


def history(history: History, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Draws a simulation's welfare round by round. The shaded gap to the optimum is the regret.

    Each history on the same axes gets the next colour, and `label` names it in the legend.
    """
    require_matplotlib()
    rounds = np.arange(1, len(checks.instance(history, History, "history").regret) + 1)
    ax = _new_figure(figsize=(8, 4), layout="constrained").add_subplot() if ax is None else ax
    earlier = sum((line.get_gid() or "").startswith(_EXPECTED) for line in ax.get_lines())
    colour, optimum = f"C{earlier}", history.optimum if history.optimum_by_round is None else history.optimum_by_round
    name = f"expected ({earlier + 1})" if earlier else "expected"
    if label is not None:  # a $ would start a formula, and the legend leaves out what starts with _
        name = re.sub("^_", " _", printable(checks.name(label, "label"))).replace("$", r"\$")
    hidden = "_" * bool(earlier)  # the legend explains the other marks once
    ax.plot(rounds, history.realised_welfare, ".", color=colour, alpha=0.35, markersize=3, label=f"{hidden}realised")
    ax.plot(rounds, history.expected_welfare, color=colour, linewidth=1.2, label=name, gid=f"{_EXPECTED}{earlier}")
    ax.plot(rounds, np.broadcast_to(optimum, rounds.shape), "--", color="black", linewidth=1, label=f"{hidden}optimum")
    ax.fill_between(
        rounds, history.expected_welfare, optimum, color=colour, alpha=0.2, linewidth=0, label=f"{hidden}regret"
    )
    ax.set(xlabel="round", ylabel="welfare")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(4 + earlier, 6), frameon=False)
    return ax


def margins(explanation: Explanation, *, ax: "Axes | None" = None) -> "Axes":
    """Draws the margins of the closest losing offers and of the dearest rules, as bars. A range is hatched."""
    require_matplotlib()
    from ._pictures.margins import draw

    records = checks.instance(explanation, Explanation, "explanation").records()
    losers = closest_first([row for row in records if row["chosen"] == 0 and row["at_least"] < math.inf])[:_BARS]
    rules = dearest_first([row for row in records if row["kind"] == "limit" and row["at_most"] > 0])[:_BARS]
    ax = _new_figure(figsize=CHART_SIZE, layout="constrained").add_subplot() if ax is None else ax
    draw({"an offer lost by": losers, "a rule costs": rules}, ax)
    return ax


def _new_figure(**settings: Any) -> "Figure":
    from matplotlib import pyplot

    return pyplot.figure(**settings)
