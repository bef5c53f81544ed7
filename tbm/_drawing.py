"""A market as three columns of labelled nodes. Imported only when something is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ._errors import MarketError
from ._market import Market
from ._result import Match, Result
from ._table import money_format, printable

MOST_ROWS = 45
_GREY, _FAINT = "0.45", "0.85"
_COLOURS = [f"C{n}" for n in (0, 1, 2, 3, 4, 5, 6, 9)]  # without the grey and the pale olive


class Scene(NamedTuple):
    """The offers to draw, by their positions in the market."""

    market: Market
    valuations: list[int]
    bids: list[int]
    slices: list[tuple[int, str]]
    matches: Sequence[Match]
    accepted: set[int]
    title: str

    @property
    def rows(self) -> int:
        return max(len(self.valuations), len(self.slices), 1)


def compose(market: Market, result: Result | None) -> Scene:
    """Everything if it fits; otherwise the winners, or as many of the most valuable as fit."""
    matches, accepted = (result.matches, set(result.accepted_bids)) if result else ((), set())
    title = ""
    if result is not None:
        proof = "" if result.status == "optimal" else ", not proved optimal"
        title = f"Expected welfare {money_format([result.welfare])(result.welfare)}{proof}"
    if max(len(market.valuations), sum(len(bid.tasks) for bid in market.bids)) <= MOST_ROWS:
        slices = [(n, task) for n, bid in enumerate(market.bids) for task in bid.tasks]
        return Scene(market, [*range(len(market.valuations))], [*range(len(market.bids))], slices, matches, accepted, title)
    if result is None:
        raise MarketError(f"a market with over {MOST_ROWS} valuations or slices shows only its winners: pass its result")
    shown: list[Match] = []
    slices = []
    for match in sorted(matches, key=lambda match: -match.expected_value):
        if len(slices) + len(match.assignments) <= MOST_ROWS or not shown:
            shown.append(match._replace(assignments=match.assignments[:MOST_ROWS]))
            slices += [(a.bid, a.task) for a in shown[-1].assignments]
    bids = {bid: n for n, bid in enumerate(dict.fromkeys(bid for bid, _ in slices))}
    slices.sort(key=lambda member: bids[member[0]])
    assigned = len(result.assignments)
    title += " (winners only" + (")" if len(slices) == assigned else f": {len(slices)} of {assigned:,} assignments)")
    return Scene(market, [match.valuation for match in shown], list(bids), slices, shown, accepted, title)


def draw(scene: Scene, ax: Axes) -> None:
    market = scene.market
    box = ax.get_position().transformed(ax.figure.transSubfigure).size * 72 / ax.figure.dpi  # in points
    size = min(9.0, 0.72 * box[1] / (scene.rows + 1.5))
    letters = max(int(0.28 * box[0] / (0.6 * size)), 12)

    def heights(count: int) -> list[float]:
        return [(n + 0.5) * scene.rows / count for n in range(count)]

    valuation_y = dict(zip(scene.valuations, heights(len(scene.valuations)), strict=True))
    slice_y = dict(zip(scene.slices, heights(len(scene.slices)), strict=True))
    of_bid = defaultdict(list)
    for (bid, _), y in slice_y.items():
        of_bid[bid].append(y)
    bid_y = {bid: sum(own) / len(own) for bid, own in of_bid.items()}
    colour = {match.valuation: _COLOURS[n % len(_COLOURS)] for n, match in enumerate(scene.matches)}
    used = {(a.bid, a.task): (match.valuation, a.trust) for match in scene.matches for a in match.assignments}
    money = money_format([*(market.valuations[n].value for n in scene.valuations), *(market.bids[n].cost for n in bid_y)])

    def label(x: float, y: float, text: str, align: str, ink: str) -> None:
        ax.text(x, y, text, ha=align, va="center", size=size, color=ink, parse_math=False, usetex=False, in_layout=False)

    lines: list[tuple[list[tuple[float, float]], str, float]] = []
    for n, y in valuation_y.items():
        valuation, ink = market.valuations[n], colour.get(n, _GREY)
        amount = money(valuation.value)
        label(0.29, y, f"{_fit(valuation.requester + ': ' + '+'.join(valuation.tasks), letters - len(amount))}  {amount}", "right", ink)
        ax.plot(0.30, y, "o", color=ink, markersize=0.6 * size, fillstyle="full" if n in colour else "none")
        for member, other in slice_y.items():
            if used.get(member, (None,))[0] == n:
                lines.append(([(0.30, y), (0.47, other)], ink, 1.8))
            elif member[1] in valuation.tasks and len(scene.valuations) == len(market.valuations):
                lines.insert(0, ([(0.30, y), (0.47, other)], _FAINT, 0.6))
    for member, y in slice_y.items():
        ink, trust = (colour[used[member][0]], f" {used[member][1]:.0%}") if member in used else (_GREY, "")
        label(0.555, y, _fit(member[1], int(0.55 * letters) - len(trust)) + trust, "center", ink)
        ax.plot([0.47, 0.64], [y, y], "|", color=ink, markersize=size)
        won = member[0] in scene.accepted
        lines.append(([(0.64, y), (0.70, bid_y[member[0]])], "black" if won else _FAINT, 1.8 if won else 0.9))
    for n, y in bid_y.items():
        ink, amount = "black" if n in scene.accepted else _GREY, money(market.bids[n].cost)
        label(0.712, y, f"{_fit(market.bids[n].performer, letters - len(amount))}  {amount}", "left", ink)
        ax.plot(0.70, y, "s", color=ink, markersize=0.6 * size, fillstyle="full" if n in scene.accepted else "none")
    ax.add_collection(
        LineCollection([line[0] for line in lines], colors=[line[1] for line in lines], linewidths=[line[2] for line in lines], zorder=1)
    )
    for x, heading, align in ((0.30, "valuations", "right"), (0.555, "slices", "center"), (0.70, "bids", "left")):
        ax.text(x, -0.6, heading, ha=align, va="center", size=size + 1, weight="bold")
    ax.set(xlim=(0, 1), ylim=(scene.rows + 0.1, -1.4))
    ax.set_title(scene.title, size=11)
    ax.set_axis_off()


def _fit(text: str, letters: int) -> str:
    text = printable(text[:200])
    return text if len(text) <= letters else text[: max(letters - 1, 1)] + "\u2026"
