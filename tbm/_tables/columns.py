"""The columns that a table may have, and how a header is matched to them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._common import checks
from .._common.errors import MarketError, warn
from .cells import label

HEADER_WITHIN = 50  # rows
_UNIT = re.compile(r"(.{1,200}?) ?(?:\(([^()]*)\)|\[([^\[\]]*)\]|([$\u20ac\u00a3\u00a5%]))")
_FIGURE = re.compile(r"[0-9.,%\s]+")
_SHOWN = 20  # headers in a message


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()  # expected, and so passed over in silence
    figure: str | None = None  # the column of amounts or probabilities
    amounts: tuple[str, ...] = ()  # the optional columns that hold numbers
    instead: Mapping[str, str] = field(default_factory=dict)  # a required column, and one that may take its place
    aliases: Mapping[str, str] = field(default_factory=dict)  # the user's headers, folded; "" is for one to ignore
    # With the market's names, the table may be a matrix: performers down, and tasks across.
    performers: Collection[str] = ()
    tasks: Collection[str] = ()

    @cached_property
    def known(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.instead.values())

    def renamed(self, aliases: Mapping[str, str], table: str) -> "Columns":
        """With the aliases that suit this table. One written `table.header` is for that table alone."""
        own = {header.removeprefix(f"{table}."): to for header, to in aliases.items() if header.startswith(f"{table}.")}
        # The header over an offer's `tasks` is as a rule the one over a trust row's `task`.
        names = {"tasks": "task", **{name: name for name in ("", *self.known)}}
        meant = {header: folded(to) for header, to in {**aliases, **own}.items()}
        suited = {header: names[to] for header, to in meant.items() if names.get(to) in ("", *self.known)}
        return replace(self, aliases=suited)

    def meaning(self, cell: object) -> tuple[int, str]:
        """The column that a header names, after a rank: an alias comes first, and a name with a unit last."""
        whole = folded(cell)
        bare = match[1] if (match := _UNIT.fullmatch(whole)) else whole
        for rank, name in enumerate((whole, bare)):
            if name in self.aliases:
                return rank, self.aliases[name]
        rank, name = (2, whole) if whole == bare or whole in self.amounts else (3, bare)
        return rank, joined if (joined := name.replace(" ", "_")) in self.known else name

    def is_task(self, cell: object) -> bool:
        name = label(cell).casefold()
        return name in self._folded_tasks or not self._folded_tasks.isdisjoint(map(str.strip, name.split("+")))

    def is_matrix(self, header: Sequence[object]) -> bool:
        """A row of the long form names a task too, but beside a performer or a figure."""
        others = [cell for cell in header if not self.is_task(cell)] if self.tasks else header
        return len(others) < len(header) and not any(
            self.meaning(cell)[1] in (self.figure, "task")
            or _FIGURE.fullmatch(label(cell))
            or label(cell) in self.performers
            for cell in others
        )

    def find_header(self, rows: Iterable[Sequence[object]]) -> tuple[tuple[int, int], int]:
        """How well the best of these rows does as a header, and which it is. If none is known, it is the widest."""
        best, position = (0, 0), 0
        for number, cells in enumerate(rows):
            score = len({self.meaning(cell)[1] for cell in cells}.intersection(self.known))
            score += sum(map(self.is_task, cells)) if self.is_matrix(cells) else 0
            if (merit := (score, sum(1 for cell in cells if label(cell)))) > best:
                best, position = merit, number
        return best, position

    def recognise(self, header: Sequence[object], where: str, complete: bool = True) -> dict[str, int]:
        """Where each known column is. If the header is to be `complete`, it needs no more and has no others."""
        places: dict[str, int] = {}
        meanings, others = [self.meaning(cell) for cell in header], []
        for place, (rank, name) in sorted(enumerate(meanings), key=lambda item: item[1][0]):
            if name in places and meanings[places[name]][0] == rank:
                raise MarketError(f"{where}: there are two columns called {name!r}")
            if name in self.known and name not in places:
                places[name] = place
            elif name and name not in self.unused:
                others.append(place)
        if complete:
            for place in others:
                # Some are so short that other words, such as `bid` and `user`, would pass for them.
                rank, name = meanings[place]
                guess = checks.resembling(name, set(self.known) - {"id", "uses"})
                if guess and not (guess in places and (rank, meanings[places[guess]][0]) != (2, 2)):
                    raise MarketError(
                        f"{where}: unknown column {checks.show(header[place])}; did you mean {guess!r}? "
                        f"If so, {_advice(label(header[place]), guess)}"
                    )
            extra = [label(header[place]) for place in sorted(others)]
            self._require(places, extra, where)
            ignoring(extra, where)
        return places

    def _require(self, places: Collection[str], extra: Sequence[str], where: str) -> None:
        for name in self.required:
            if name in places and self.instead.get(name) in places:
                raise MarketError(f"{where}: there are columns for both {name!r} and {self.instead[name]!r}")
            if name not in places and self.instead.get(name) not in places:
                found = f", and found {_listed(extra)}" if extra else ""
                matrix = ". A matrix has performers down and tasks across" if self.tasks else ""
                raise MarketError(
                    f"{where}: the column {name!r} is missing; expected {', '.join(self.required)}{found}. "
                    f"If it has another header, {_advice(extra[0] if len(extra) == 1 else 'HEADER', name)}{matrix}"
                )

    @cached_property
    def _folded_tasks(self) -> set[str]:
        return {task.casefold() for task in self.tasks}


def folded(cell: object) -> str:
    return " ".join(label(cell).lower().split())


def unit_of(cell: object) -> str:
    match = _UNIT.fullmatch(" ".join(label(cell).split()))
    return (match[2] or match[3] or match[4] or "").strip() if match else ""


def ignoring(headers: Sequence[str], where: str) -> None:
    if headers:
        warn(f"{where}: ignoring the extra column{'s' * (len(headers) > 1)} {_listed(headers)}")


def _listed(headers: Sequence[str]) -> str:
    return ", ".join(map(checks.show, headers[:_SHOWN]))


def _advice(header: str, name: str) -> str:
    header = header[:60]
    return f'say so with --column "{header}={name}", or columns={{"{header}": "{name}"}} in Python'
