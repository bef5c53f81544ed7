"""A market as three columns of labelled nodes. Imported only when something is drawn."""

import colorsys
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .._common.display import chance, money_format, printable
from .._common.errors import MarketError
from .._model.markets.market import Market
from .._model.results.matches import Match
from .._model.results.result import Result, distinct_matches
from .._model.stated.terms import quantity_of
from .fonts import families_for

_OWN_ROWS = 70  # in a figure that is made to fit
_ROW = 8.0  # points for a row of the smallest legible type
_VALUATIONS, _SLICES, _BIDS = 0.33, (0.52, 0.70), 0.76  # across the axes
_MIDDLE = sum(_SLICES) / 2
_GREY, _FAINT = "0.45", "0.85"
_COLOURS = [f"C{n}" for n in (0, 1, 2, 3, 4, 5, 6, 9)]  # without the grey and the pale olive


class Scene(NamedTuple):
    """The offers to draw, by their positions in the market."""

    market: Market
    valuations: list[int]
    bids: list[int]
    slices: list[tuple[int, str]]
    matches: Sequence[Match]  # without repeats
    served: Counter[int]
    accepted: Counter[int]
    title: str
    whole: bool = True  # or else the winners only

    @property
    def rows(self) -> int:
        return max(len(self.valuations), len(self.slices), 1)


def compose(market: Market, result: Result | None, ax: Axes | None = None) -> Scene:
    """Everything if it fits; otherwise the winners, or as many of the most valuable as fit."""
    distinct, served = distinct_matches(result) if result else [], Counter[int]()
    for match, times in distinct:
        served[match.valuation] += times
    matches, accepted = [match for match, _ in distinct], Counter(result.accepted_bids if result else ())
    most = _OWN_ROWS if ax is None else max(int(ax.bbox.height * 72 / ax.figure.dpi / _ROW) - 2, 3)
    title = ""
    if result is not None:
        proof = "" if result.status == "optimal" else ", not proved optimal"
        title = f"Expected welfare {money_format([result.welfare])(result.welfare)}{proof}"
    if max(len(market.valuations), sum(len(bid.tasks) for bid in market.bids)) <= most:
        slices = [(n, task) for n, bid in enumerate(market.bids) for task in bid.tasks]
        return Scene(
            market,
            [*range(len(market.valuations))],
            [*range(len(market.bids))],
            slices,
            matches,
            served,
            accepted,
            title,
        )
    if result is None:
        raise MarketError(f"a market with over {most} valuations or slices shows only its winners: pass its result")
    shown: list[Match] = []
    members: dict[tuple[int, str], None] = {}
    valuations: dict[int, None] = {}
    drawn = 0
    for match, times in sorted(distinct, key=lambda each: -each[0].expected_value * each[1]):
        new = sum((a.bid, a.task) not in members for a in match.assignments)
        if (len(members) + new <= most and (match.valuation in valuations or len(valuations) < most)) or not shown:
            shown.append(match._replace(assignments=match.assignments[:most]))
            members.update(dict.fromkeys((a.bid, a.task) for a in shown[-1].assignments))
            valuations[match.valuation] = None
            drawn += times * len(shown[-1].assignments)
    bids = {bid: n for n, bid in enumerate(dict.fromkeys(bid for bid, _ in members))}
    slices = sorted(members, key=lambda member: bids[member[0]])
    assigned = sum(times * len(match.assignments) for match, times in distinct)
    title += " (winners only" + (")" if drawn == assigned else f": {drawn:,} of {assigned:,} assignments)")
    return Scene(market, list(valuations), list(bids), slices, shown, served, accepted, title, whole=False)


def stage(figure: Figure, scene: Scene) -> Axes:
    """Axes that fill a figure of the right size for the scene."""
    height = 1.0 + 0.24 * scene.rows
    figure.set_size_inches(11, height)
    return figure.add_axes((0.01, 0.01, 0.98, 0.99 - 0.4 / height))


def draw(scene: Scene, ax: Axes) -> None:
    drawing = _Drawing(scene, ax)
    drawing.valuations()
    drawing.bids()
    for x, heading, align in (
        (_VALUATIONS, "valuations", "right"),
        (_MIDDLE, "slices", "center"),
        (_BIDS, "bids", "left"),
    ):
        ax.text(x, -0.6, heading, ha=align, va="center", size=drawing.size + 1, weight="bold")
    ax.set(xlim=(0, 1), ylim=(scene.rows + 0.1, -1.4))
    ax.set_title(scene.title, size=11)
    ax.set_axis_off()


def _colours(count: int) -> list[str]:
    """All different. Steps of the golden angle keep neighbours far apart in hue, and each is dark enough for text."""
    if count <= len(_COLOURS):
        return _COLOURS[:count]
    return [to_hex(colorsys.hls_to_rgb((0.58 + 0.381966 * n) % 1, (0.42, 0.28)[n % 2], 0.8)) for n in range(count)]


class _Drawing:
    """Each label has a row and a column to itself. The type shrinks, and long names are cut, to keep it there."""

    def __init__(self, scene: Scene, ax: Axes) -> None:
        self.scene, self.market, self.ax = scene, scene.market, ax
        self.width, height = (side * 72 / ax.figure.dpi for side in (ax.bbox.width, ax.bbox.height))  # in points
        self.size = min(9.0, 0.72 * height / (scene.rows + 1.5), self.width / 55)
        self.slice_y = dict(zip(scene.slices, self.heights(len(scene.slices)), strict=True))
        winners = dict.fromkeys(match.valuation for match in scene.matches)
        self.colour = dict(zip(winners, _colours(len(winners)), strict=True))
        self.fonts = families_for([*self.market.requesters, *self.market.performers, *self.market.tasks])
        self.used: dict[tuple[int, str], dict[int, float]] = defaultdict(dict)  # the trust of each valuation served
        for match in scene.matches:
            for a in match.assignments:
                self.used[a.bid, a.task][match.valuation] = a.trust
        self.money = money_format([*self.market.values[scene.valuations], *self.market.costs[scene.bids]])

    def heights(self, count: int) -> list[float]:
        return [(n + 0.5) * self.scene.rows / count for n in range(count)]

    def valuations(self) -> None:
        possible = []
        for n, y in zip(self.scene.valuations, self.heights(len(self.scene.valuations)), strict=True):
            valuation, ink = self.market.valuations[n], self.colour.get(n, _GREY)
            name = f"{valuation.requester}: {'+'.join(valuation.tasks)}"
            figure = self.amount(valuation.value, self.scene.served[n]) + ", required" * valuation.required
            self.label(_VALUATIONS - 0.012, y, name, figure, "right", ink)
            self.node(_VALUATIONS, y, "o", ink, n in self.colour)
            for member, other in self.slice_y.items():
                if n in self.used[member]:
                    self.ax.plot([_VALUATIONS, _SLICES[0]], [y, other], color=ink, linewidth=1.8)
                elif self.scene.whole and member[1] in valuation.tasks:
                    possible.append([(_VALUATIONS, y), (_SLICES[0], other)])
        self.ax.add_collection(LineCollection(possible, colors=_FAINT, linewidths=0.6, zorder=1))

    def bids(self) -> None:
        of_bid = defaultdict(list)
        for member, y in self.slice_y.items():
            served = self.used[member]
            ink = "black" if len(served) > 1 else self.colour.get(next(iter(served), -1), _GREY)
            span = (min(served.values()), max(served.values())) if served else ()
            trust = "\u2013".join(dict.fromkeys(chance(figure, 0, percent=True) for figure in span))
            quantity = quantity_of((member[1],), self.market.bids[member[0]].quantity)[0]
            self.label(_MIDDLE, y, f"{quantity:,} \u00d7 " * (quantity > 1) + member[1], trust, "center", ink)
            self.ax.plot(_SLICES, [y, y], "|", color=ink, markersize=self.size)
            of_bid[member[0]].append(y)
        for n, heights in of_bid.items():
            bid, y, won = self.market.bids[n], sum(heights) / len(heights), n in self.scene.accepted
            ink = "black" if won else _GREY
            for other in heights:
                self.ax.plot(
                    [_SLICES[1], _BIDS], [other, y], color=ink if won else _FAINT, linewidth=1.8 if won else 0.9
                )
            self.label(_BIDS + 0.012, y, bid.performer, self.amount(bid.cost, self.scene.accepted[n]), "left", ink)
            self.node(_BIDS, y, "s", ink, won)

    def amount(self, money: float, times: int) -> str:
        return f"{times:,} \u00d7 {self.money(money)}" if times > 1 else self.money(money)

    def node(self, x: float, y: float, marker: str, ink: str, won: bool) -> None:
        self.ax.plot(x, y, marker, color=ink, markersize=0.6 * self.size, fillstyle="full" if won else "none")

    def label(self, x: float, y: float, name: str, figure: str, align: str, ink: str) -> None:
        room = self.width * {"right": x, "center": _SLICES[1] - _SLICES[0] - 0.02, "left": 1 - x}[align]
        font, name = FontProperties(family=self.fonts, size=self.size), printable(name[:100])
        while (
            len(name) > 2
            and text_to_path.get_text_width_height_descent(f"{name}  {figure}", font, False)[0] > 0.95 * room
        ):
            name = name[: min(len(name) - 2, int(0.92 * len(name)))] + "\u2026"
        text = f"{name}  {figure}".rstrip()
        self.ax.text(x, y, text, ha=align, va="center", fontproperties=font, color=ink, parse_math=False, usetex=False)
