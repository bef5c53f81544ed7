"""The trust in every triple that a hyperedge could use, from whichever form it was given in."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common import checks
from .._common.checks import Floats
from .._common.errors import MarketError, warn
from .._engine import all_within
from .layout import Layout, Lines
from .opinions import Opinions, Table, table
from .reports import Reports

TrustLike = Mapping[Any, float] | Iterable[Any] | Callable[[str, str, str], float] | float


class Trust:
    """`figures`, laid out by `lines`. If it came as an array or a function, those figures are all that is kept."""

    def __init__(self, layout: Layout, lines: Lines, figures: Floats, opinions: Opinions, stated: bool) -> None:
        self.layout, self.lines, self.figures, self.opinions, self.stated = layout, lines, figures, opinions, stated

    @cached_property
    def reports(self) -> Reports | None:
        if not self.stated or self.opinions.reports is None:
            return None
        unset = np.isnan(_from_rows(self.layout, self.lines, self.opinions.rows))
        return Reports(self.layout, self.lines, self.opinions, np.flatnonzero(unset))

    def rows(self) -> Table:
        """Rows that give this trust."""
        return (
            self.opinions.rows
            if self.stated
            else dict(zip(_triples(self.layout, self.lines), (self.figures + 0.0).tolist(), strict=True))
        )

    def of(self, requester: str, performer: str, task: str) -> float:
        place = self.lines.find(self.layout, requester, performer, task)
        if place is not None and (requester in self.layout.requesters or not self.stated):
            return float(self.figures[place])
        figure = self.opinions.trust(requester, performer, task) if self.stated else None
        if figure is None:
            raise _missing(requester, performer, task)
        return figure

    def of_entry(self, entry: int) -> Floats:
        """The trust of a servable valuation's requester in each supply of one of its tasks."""
        line = self.lines.line[entry]
        return self.figures[self.lines.start[line] : self.lines.start[line + 1]]

    def for_pivot(self, agent: str, at_floor: bool) -> Floats:
        if self.reports is None:
            return self.figures
        figures = self.figures.copy()
        means = self.reports.means(agent, at_floor)
        figures[self.reports.places] = np.where(np.isnan(means), self.opinions.fallback() or 0.0, means)
        return figures


def trust_from(layout: Layout, source: object, opinions: Opinions) -> Trust:
    """The source takes the place of any rows in `opinions`."""
    opinions = opinions.without_rows if opinions.rows else opinions
    if isinstance(source, np.ndarray) or _is_numeric(source):
        lines, figures = _from_array(layout, source)
    elif callable(source):
        lines = layout.private_lines
        figures = np.array([_ask(source, triple) for triple in _triples(layout, lines)], np.float64)
    else:
        opinions = replace(opinions, rows=table(source, "trust"))
        if isinstance(source, Mapping):
            _check_pairs(layout, source)
        return _stated(layout, opinions)
    return Trust(layout, lines, figures, opinions, False)


def _stated(layout: Layout, opinions: Opinions) -> Trust:
    """Rows come first, then reports, and then the fallback."""
    lines = layout.lines_for(
        key[0] for key in (*opinions.rows, *(() if opinions.reports is None else opinions.weights))
    )
    figures = _from_rows(layout, lines, opinions.rows)
    trust = Trust(layout, lines, figures, opinions, True)
    unset = np.flatnonzero(np.isnan(figures))
    if opinions.reports is not None:
        trust.reports = reports = Reports(layout, lines, opinions, unset)
        figures[unset] = reports.means()
        unset = np.flatnonzero(np.isnan(figures))
        if len(unset) and opinions.default is None:
            warn(
                f"no report covers {len(np.unique(lines.supply[unset]))} of the (performer, task) pairs, "
                f"so their trust is the report_floor of {opinions.floor:g}; set default_trust to change that"
            )
    if len(unset):
        if opinions.fallback() is None:
            raise _missing(*_name(layout, lines, int(unset[0])))
        figures[unset] = opinions.fallback()
    return trust


def _from_rows(layout: Layout, lines: Lines, rows: Table) -> Floats:
    """NaN where no row applies."""
    common = [rows.get((None, p, task), rows.get((None, p, None), np.nan)) for p, task in layout.supplies]
    figures = np.array(common, np.float64)[lines.supply]
    tasks_of = defaultdict(list)
    for performer, task in layout.supplies if lines.views else ():
        tasks_of[performer].append(task)
    for (requester, performer, task), figure in rows.items():
        if requester in lines.views:
            for each in tasks_of.get(performer, ()) if task is None else (task,):
                place = lines.find(layout, requester, performer, each)
                if place is not None:
                    figures[place] = rows.get((requester, performer, each), figure)
    return figures


def _triples(layout: Layout, lines: Lines) -> list[tuple[Any, str, str]]:
    requesters, supplies = [*layout.requesters, None], list(layout.supplies)
    places = zip(lines.view.tolist(), lines.supply.tolist(), strict=True)
    return [(requesters[view], supplies[supply][0], supplies[supply][1]) for view, supply in places]


def _is_numeric(source: object) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and not isinstance(source[0], Mapping)
    return isinstance(source, int | float | np.number)


def _from_array(layout: Layout, source: object) -> tuple[Lines, Floats]:
    given = checks.array(source, "trust")
    shape, full = given.shape, layout.axes
    if shape != full:
        shape = (1, *shape, 1) if given.ndim == 1 else (1,) * (3 - given.ndim) + shape
        if len(shape) > 3 or any(n not in (1, m) for n, m in zip(shape, full, strict=True)):
            raise MarketError(
                f"trust has shape {given.shape}; expected (requesters, performers, tasks) = {full}, "
                f"(performers, tasks) = {full[1:]} or (performers,) = {full[1:2]}"
            )
    lines = layout.common_lines if shape[0] == 1 else layout.private_lines
    places = lines.places_in(layout, shape)
    figures = given.ravel()[places] if given.flags.c_contiguous else given.flat[places]  # `ravel` would copy it all
    if not all_within(figures, 1):
        place = int(np.argmin((figures >= 0) & (figures <= 1)))
        checks.probability(float(figures[place]), _describe(*_name(layout, lines, place)))
    return lines, figures


def _ask(function: Callable[..., object], triple: tuple[str, str, str]) -> float:
    try:
        figure = function(*triple)
    except LookupError as error:
        raise _missing(*triple) from error
    return figure if type(figure) is float and 0 < figure <= 1 else checks.probability(figure, _describe(*triple))


def _check_pairs(layout: Layout, source: Mapping[Any, Any]) -> None:
    for key in source:
        if isinstance(key, tuple) and len(key) == 2 and key[1] in layout.performers and key[1] not in layout.tasks:
            raise MarketError(
                f"trust[{checks.show(key)}]: a pair is (performer, task), and {checks.show(key[1])} is a performer; "
                "for a requester's trust in a performer write (requester, performer, None)"
            )


def _name(layout: Layout, lines: Lines, place: int) -> tuple[str, str, str]:
    """A triple that uses this figure."""
    line = np.searchsorted(lines.start, place, "right") - 1
    requester = layout.wanted.agents[layout.arrays.owner[np.argmax(lines.line == line)]]
    performer, task = list(layout.supplies)[lines.supply[place]]
    return requester, performer, task


def _describe(requester: str, performer: str, task: str) -> str:
    return "the trust of requester {} in performer {} for task {}".format(
        *map(checks.show, (requester, performer, task))
    )


def _missing(requester: str, performer: str, task: str) -> MarketError:
    return MarketError(f"{_describe(requester, performer, task)} is missing; state it, or set default_trust")
