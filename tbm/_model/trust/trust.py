"""The trust in every triple that a hyperedge could use, from whichever form it was given in."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..._bulk import Coded
from ..._common import checks
from ..._common.checks import Floats
from ..._common.errors import MarketError, warn
from ..._common.findings import report
from ..._engine import all_within
from ..._tables.frames import is_frame
from ..numbered.layout import Layout, Lines
from .opinions import Opinions, Table, check_floor, table
from .reports import Reports
from .slips import reconciled
from .tabular import trust_rows

TrustLike = Mapping[Any, float] | Iterable[Any] | Callable[[str, str, str], float] | float

_GAPS = 100  # that are named, since each takes a pass over the offers


class Trust:
    """`figures`, laid out by `lines`. If it came as an array or a function, those figures are all that is kept."""

    def __init__(self, layout: Layout, lines: Lines, figures: Floats, opinions: Opinions, stated: bool) -> None:
        self.layout, self.lines, self.figures, self.opinions, self.stated = layout, lines, figures, opinions, stated

    @cached_property
    def reports(self) -> Reports | None:
        if not self.stated or self.opinions.reports is None:
            return None
        unset = np.isnan(_from_rows(self.layout, self.lines, self.opinions))
        return Reports(self.layout, self.lines, self.opinions, np.flatnonzero(unset))

    def rows(self) -> Table:
        """Rows that give this trust."""
        return (
            self.opinions.rows
            if self.stated
            else dict(zip(triples(self.layout, self.lines), (self.figures + 0.0).tolist(), strict=True))
        )

    def of(self, requester: str, performer: str, task: str) -> float:
        place = self.lines.find(self.layout, requester, performer, task)
        if place is not None and (requester in self.layout.requesters or not self.stated):
            return float(self.figures[place])
        figure = self.opinions.trust(requester, performer, task) if self.stated else None
        if figure is None and not self.stated:
            raise MarketError(
                f"{_describe(requester, performer, task)} is missing: "
                "of an array or a function, a market keeps only the figures that some hyperedge could use"
            )
        if figure is None:
            raise _missing(requester, performer, task)
        return figure

    def of_entry(self, entry: int) -> Floats:
        """The trust of a servable valuation's requester in each supply of one of its tasks."""
        line = self.lines.line[entry]
        return self.figures[self.lines.start[line] : self.lines.start[line + 1]]

    def for_pivot(self, agent: str | None, at_floor: bool) -> Floats:
        """None is an agent that reports nothing, and has no weight of its own."""
        if self.reports is None:
            return self.figures
        figures = self.figures.copy()
        figures[self.reports.places] = self.reports.means_without(agent, at_floor, self.opinions.fallback() or 0.0)
        return figures


def trust_from(layout: Layout, source: object, opinions: Opinions) -> Trust:
    """The source takes the place of any rows in `opinions`."""
    if isinstance(source, np.ndarray) or _is_numeric(source):
        lines, figures = _from_array(layout, source)
    elif callable(source):
        lines, figures = layout.private_lines, _from_function(layout, source, opinions)
    else:
        rows = table(trust_rows(layout, source, opinions.fills_gaps) if is_frame(source) else source, "trust")
        if isinstance(source, Mapping):
            _check_pairs(layout, source)
        return _stated(layout, reconciled(layout, opinions.with_rows(rows)))
    return trust_of(layout, lines, figures, opinions)


def with_reports(old: Trust, source: object, reports: object) -> Trust:
    """A source of None keeps the trust that was stated beside the old reports."""
    layout, rest = old.layout, old.opinions
    opinions = Opinions(rest.rows, rest.default, table(reports, "reports", rest.floor), rest.weights, rest.floor)
    check_floor(rest.default, rest.floor)
    if source is not None:
        return trust_from(layout, source, opinions)
    if old.stated:
        return _stated(layout, reconciled(layout, opinions))
    return Trust(layout, old.lines, old.figures, opinions, False)


def trust_of(layout: Layout, lines: Lines, figures: Floats, opinions: Opinions) -> Trust:
    """From new figures, which it checks and keeps."""
    trust = Trust(layout, lines, figures, opinions.with_rows({}), False)
    return trust if all_within(figures, 1) else _mended(trust)


def _mended(trust: Trust) -> Trust:
    """Takes the rounding off new figures. NaN says nothing, as a missing row does."""
    layout, lines, figures, opinions = trust.layout, trust.lines, trust.figures, trust.opinions
    gaps = np.isnan(figures) & opinions.fills_gaps
    valid = gaps | ((figures >= -checks.SLACK) & (figures <= 1 + checks.SLACK))
    if not valid.all():
        place = int(np.argmin(valid))
        checks.probability(float(figures[place]), _describe(*_name(layout, lines, place)))
    figures.clip(0, 1, out=figures)
    if opinions.reports is not None and gaps.any():
        return _stated(layout, opinions.with_rows(dict(compress(trust.rows().items(), ~gaps))))
    figures[gaps] = opinions.default
    return trust


def _stated(layout: Layout, opinions: Opinions) -> Trust:
    """Rows come first, then reports, and then the fallback."""
    weighers = () if opinions.reports is None else [key[0] for key in opinions.weights]
    lines = layout.lines_for([*opinions.coded_rows.names[0], *weighers])
    figures = _from_rows(layout, lines, opinions)
    trust = Trust(layout, lines, figures, opinions, True)
    if opinions.reports is None and all_within(figures, 1):
        return trust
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
            # The first gap of each performer, though only a reader that gathers its errors gets past one.
            firsts = np.unique(layout.supply_performer[lines.supply[unset]], return_index=True)[1]
            for place in unset[np.sort(firsts)[:_GAPS]].tolist():
                report(str(_missing(*_name(layout, lines, place))))
        figures[unset] = 1.0 if opinions.fallback() is None else opinions.fallback()
    return trust


def _from_rows(layout: Layout, lines: Lines, opinions: Opinions) -> Floats:
    """NaN where no row applies. The more specific rows are written later."""
    rows, (requesters, _, tasks) = opinions.rows, opinions.coded_rows.names
    if None in requesters:
        common = [rows.get((None, p, task), rows.get((None, p, None), np.nan)) for p, task in layout.supplies]
        figures = np.array(common, np.float64)[lines.supply]
    else:
        figures = np.full(lines.start[-1], np.nan)
    if lines.views:
        if None in tasks:
            Coded(_for_each_task(layout, lines, rows), 3).place(layout, lines, figures)
        opinions.coded_rows.place(layout, lines, figures)
    return figures


def _for_each_task(layout: Layout, lines: Lines, rows: Table) -> Table:
    """The requesters' own rows that name no task, spelt out for the triples that have a figure."""
    tasks_of = defaultdict(list)
    for performer, task in layout.supplies:
        tasks_of[performer].append(task)
    return {
        (requester, performer, each): figure
        for (requester, performer, task), figure in rows.items()
        if task is None and requester in lines.views
        for each in tasks_of.get(performer, ())
        if (lines.views[requester], layout.tasks[each]) in lines.number
    }


def triples(layout: Layout, lines: Lines) -> list[tuple[Any, str, str]]:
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
    return lines, figures


def _from_function(layout: Layout, function: Callable[..., object], opinions: Opinions) -> Floats:
    """NaN where it has no answer, and the market has another."""

    def ask(triple: tuple[str, str, str]) -> float:
        try:
            figure = function(*triple)
        except KeyError as error:
            if opinions.fills_gaps:
                return math.nan
            raise _missing(*triple) from error
        except LookupError as error:  # an index out of range is more likely a slip than a gap
            raise MarketError(f"{_describe(*triple)} is missing: the function raised {checks.show(error)}") from error
        if type(figure) is float and 0 < figure <= 1:  # before the time is spent on describing it
            return figure
        if figure is None or figure is np.ma.masked or (isinstance(figure, float | np.floating) and figure != figure):
            if opinions.fills_gaps:
                return math.nan
            raise _missing(*triple)
        return checks.probability(figure, _describe(*triple))

    figures = np.array([ask(triple) for triple in triples(layout, layout.private_lines)], np.float64)
    if len(figures) and np.isnan(figures).all() and any(map(str.isdecimal, (*layout.agents, *layout.tasks))):
        warn("the trust function gave no figure at all; it is called with names as text, such as '7' for 7")
    return figures


def _check_pairs(layout: Layout, source: Mapping[Any, Any]) -> None:
    for key in source:
        if isinstance(key, tuple) and len(key) == 2 and key[1] is not None:
            second = checks.name(key[1], "task")
            if second in layout.performers and second not in layout.tasks:
                raise MarketError(
                    f"trust[{checks.show(key)}]: a pair is (performer, task), and {checks.show(key[1])} is a "
                    "performer; for a requester's trust in a performer write (requester, performer, None)"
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
