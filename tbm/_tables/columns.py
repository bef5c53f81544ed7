"""The columns that a table may have, and how a header is matched to them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

from .._common import checks
from .._common.errors import warn
from .._common.findings import is_gathering, report
from .cells import NOTHING, folded, is_figure, label
from .currencies import scale_in

HEADER_WITHIN = 50  # rows
_UNIT = re.compile(r"(.{1,200}?) ?(?:\(([^()]*)\)|\[([^\[\]]*)\]|([$\u20ac\u00a3\u00a5%]))")
_SHOWN = 20  # headers in a message
_NEVER_GUESSED = {"id", "uses", "count"}  # so short that other words, such as `bid` and `user`, would pass for them
_NO_SLIPS = ("quality",)
# What people write over a column that a layout can do without. They are never taken for it, but they rule that
# layout out, so that a table with a header of its own gets an error and not another meaning.
OTHER_WORDS = {
    "requester": ("buyer", "client", "customer", "purchaser", "department", "agent", "name", "who"),
    "performer": ("supplier", "bidder", "vendor", "seller", "contractor", "carrier", "company", "firm", "name"),
    "cost": ("price", "amount", "bid", "quote", "offer", "rate", "fee", "unit price"),
}


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()  # expected, and so passed over in silence
    figure: str | None = None  # the column of amounts or probabilities
    amounts: tuple[str, ...] = ()  # the optional columns that hold numbers
    flags: tuple[str, ...] = ()  # those that hold yes or no
    resources: tuple[str, ...] = ()  # those of the amounts that are named after a resource
    instead: Mapping[str, str] = field(default_factory=dict)  # a required column, and one that may take its place
    may_lack: tuple[str, ...] = ()  # required of each row, if the table has the column at all
    aliases: Mapping[str, str] = field(default_factory=dict)  # the user's headers, folded; "" is for one to ignore
    spare: Mapping[str, str] = field(default_factory=dict)  # the aliases for columns that this table does not know
    # With the market's names, the table may be a matrix.
    performers: Collection[str] = ()
    tasks: Collection[str] = ()

    @cached_property
    def known(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.required, *self.optional, *self.instead.values())))

    @cached_property
    def numeric(self) -> set[str | None]:
        return {self.figure, *self.amounts}

    def renamed(self, aliases: Mapping[str, str], table: str) -> "Columns":
        """With the aliases that suit this table. One written `table.header` is for that table alone."""
        own = {header.removeprefix(f"{table}."): to for header, to in aliases.items() if header.startswith(f"{table}.")}
        # The header over an offer's `tasks` is as a rule the one over a trust row's `task`.
        names = {"tasks": "task", **{name: name for name in ("", *self.known)}}
        meant = {header: folded(to) for header, to in {**aliases, **own}.items()}
        suited = {header: names[to] for header, to in meant.items() if names.get(to) in ("", *self.known)}
        return replace(self, aliases=suited, spare={**aliases, **own})

    def meaning(self, cell: object) -> tuple[int, str]:
        """The column that a header names, after a rank: an alias comes first, and a name with a unit last."""
        whole = folded(cell)
        bare = without_unit(whole)
        for rank, name in enumerate((whole, bare)):
            if name in self.aliases:
                return rank, self.aliases[name]
        rank, name = (2, whole) if whole == bare or whole in self.amounts else (3, bare)
        return rank, joined if (joined := name.replace(" ", "_")) in self.known else name

    def names_in(self, cells: Iterable[object]) -> set[str]:
        return {self.meaning(cell)[1] for cell in cells}

    def lacking(self, names: Collection[str]) -> list[str]:
        """The columns without which a header with these names is not complete."""
        return [
            name
            for name in self.required
            if name not in names
            and self.instead.get(name) not in names
            and (name not in self.may_lack or any(word in names for word in OTHER_WORDS[name]))
        ]

    def is_task(self, cell: object) -> bool:
        """Or a bundle with one in it."""
        whole, tasks = label(cell).casefold(), self._folded_tasks.keys()
        return any(
            name in tasks or not tasks.isdisjoint(map(str.strip, name.split("+")))
            for name in (whole, without_unit(whole))
        )

    def has_tasks_across(self, header: Collection[object]) -> bool:
        """A row of data names a task too, but beside a performer or a figure."""
        others = [cell for cell in header if not self.is_task(cell)] if self.tasks else header
        return len(others) < len(header) and not any(
            self.meaning(cell)[1] in (self.figure, "task", "tasks", *NOTHING)
            or is_figure(cell)
            or label(cell) in self.performers
            for cell in others
        )

    def find_header(self, rows: Iterable[Collection[object]]) -> tuple[tuple[int, int, int], int]:
        """How well the best of these rows does as a header, and which it is.

        That is the first that is complete, or else the one with most known names, or else the one with most words.
        """
        best, position = (0, 0, 0), 0
        for number, (cells, below) in enumerate(pairwise(chain(rows, [()]))):
            names = self.names_in(cells)
            score = len(names.intersection(self.known))
            if not self.lacking(names):
                return (1, score, len(cells)), number
            score += sum(map(self.is_task, cells)) if self.has_tasks_across(cells) else 0
            # Over tasks that run down, a header may have no known name at all.
            if len(cells) > 1 and self._has_task(below) and not self._has_task(cells):
                score += not self.has_tasks_across(below)
            words = sum(not (is_figure(cell) or folded(cell) in NOTHING or self.is_task(cell)) for cell in cells)
            if (merit := (0, score, words)) > best:
                best, position = merit, number
        return best, position

    def recognise(self, header: Mapping[int, Any], where: str) -> tuple[dict[str, int], list[int]]:
        """Where each known column is, and where the others are that nobody has asked to ignore."""
        places: dict[str, int] = {}
        meanings, others = {place: self.meaning(cell) for place, cell in header.items()}, []
        for place, (rank, name) in sorted(meanings.items(), key=lambda item: item[1][0]):
            if name in places and meanings[places[name]][0] == rank:
                report(f"{where}: there are two columns called {name!r}")
            elif name in self.known and name not in places:
                places[name] = place
            elif name and name not in self.unused:
                others.append(place)
        return places, sorted(others)

    def refuse_slips(self, header: Mapping[int, Any], places: dict[str, int], others: list[int], where: str) -> None:
        """To find the errors after one, the column is then taken for what it nearly spells."""
        for place in list(others):
            rank, name = self.meaning(header[place])
            guess = None if name in _NO_SLIPS else checks.resembling(name, set(self.known) - _NEVER_GUESSED)
            if guess and not (guess in places and (rank, self.meaning(header[places[guess]])[0]) != (2, 2)):
                report(
                    f"{where}: unknown column {checks.show(header[place])}; did you mean {guess!r}? "
                    f"If so, {advice(label(header[place]), guess)}"
                )
                places.setdefault(guess, place)
                others.remove(place)

    def is_complete(self, places: Collection[str], extra: Sequence[str], where: str, hint: str = "") -> bool:
        """Reports why it is not."""
        both = [name for name, other in self.instead.items() if {name, other} <= {*places} - {*self.optional}]
        for name in both:
            report(f"{where}: there are columns for both {name!r} and {self.instead[name]!r}")
        for name in (lacking := self.lacking({*places, *self.names_in(extra)})):
            found = f", and found {_listed(extra)}" if extra else ""
            likely = extra if len(extra) == 1 else [h for h in extra if self.meaning(h)[1] in OTHER_WORDS.get(name, ())]
            report(
                f"{where}: the column {name!r} is missing; expected {', '.join(self.required)}{found}. "
                f"If it has another header, {advice(likely[0] if likely else 'HEADER', name)}{hint and '. '}{hint}"
            )
        return not both and not lacking

    def task_spelt(self, header: str) -> str:
        """As the offers spell it, since case does not matter in a header."""
        return header if header in self.tasks else self._folded_tasks.get(header.casefold(), header)

    def _has_task(self, cells: Iterable[object]) -> bool:
        return bool(self.tasks) and any(map(self.is_task, cells))

    @cached_property
    def _folded_tasks(self) -> dict[str, str]:
        return {task.casefold(): task for task in sorted(self.tasks)}


def without_unit(text: str) -> str:
    return match[1] if (match := _UNIT.fullmatch(text)) else text


def unit_of(cell: object) -> str:
    """What a header has in brackets or as a last sign. Thousands count wherever it speaks of them."""
    match = _UNIT.fullmatch(text := " ".join(label(cell).split()))
    unit, scale = (match[2] or match[3] or match[4] or "").strip() if match else "", scale_in(text)
    return unit if scale in unit else scale


def ignoring(headers: Sequence[str], where: str) -> None:
    if headers:
        warn(f"{where}: ignoring the extra column{'s' * (len(headers) > 1)} {_listed(headers)}")


def advice(header: str, name: str) -> str:
    header = header[:60]
    return f'say so with --column "{header}={name}", or columns={{"{header}": "{name}"}} in Python'


def _listed(headers: Sequence[str]) -> str:
    more = 0 if is_gathering() else max(len(headers) - _SHOWN, 0)
    return ", ".join(map(checks.show, headers[: len(headers) - more])) + f" and {more:,} more" * (more > 0)
