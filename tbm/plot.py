"""Pictures. They need matplotlib, from the `plot` extra, which is imported only when one is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._common import checks
from ._common.errors import MarketError
from ._model.markets.market import Market
from ._model.results.result import Result
from ._pictures.saving import require_matplotlib
from ._simulation.rounds import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["history", "market"]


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


def history(history: History, *, ax: "Axes | None" = None) -> "Axes":
    """Draws a simulation's welfare round by round. The shaded gap to the optimum is the regret."""
    require_matplotlib()
    rounds = np.arange(1, len(checks.instance(history, History, "history").regret) + 1)
    ax = _new_figure(figsize=(8, 4), layout="constrained").add_subplot() if ax is None else ax
    ax.plot(rounds, history.realised_welfare, ".", color="0.7", markersize=3, label="realised")
    ax.plot(rounds, history.expected_welfare, color="C0", linewidth=1.2, label="expected")
    ax.axhline(history.optimum, color="black", linestyle="--", linewidth=1, label="optimum")
    ax.fill_between(
        rounds, history.expected_welfare, history.optimum, color="C3", alpha=0.25, linewidth=0, label="regret"
    )
    ax.set(xlabel="round", ylabel="welfare")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax


def _new_figure(**settings: Any) -> "Figure":
    from matplotlib import pyplot

    return pyplot.figure(**settings)
