"""Which file of a folder, or which sheet of a workbook, holds which table. None is passed over in silence."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from itertools import chain, islice
from pathlib import Path

from .._common import checks
from .._common.errors import MarketError, warn
from .._common.findings import report
from .._tables.cells import folded
from .._tables.columns import HEADER_WITHIN, Columns
from .._tables.grid import Grid
from .._tables.kinds import OFFER_TABLES
from .delimited import parse_delimited
from .tables import TABLES, Opener
from .text import naming, read_text
from .workbooks.book import SUFFIXES, Workbook, is_workbook

_TABLE_SUFFIXES = (".csv", ".tsv", *SUFFIXES)
# What saving, exporting and downloading add to a name: "market - trust (1)", "trust.csv", "trust - Sheet1".
_SAVED_AS = re.compile(r"(?:.* - )?([a-z_]+)(?: - sheet ?[0-9]+)?(?: ?\([0-9]+\))?(?:\.csv|\.xlsx)?")
_SHOWN = 20


def tables_in_folder(folder: Path, encoding: str | None, own: Mapping[str, str]) -> dict[str, list[Opener]]:
    """`own` maps the user's names, folded, to tables. "" is for one to pass over."""
    with naming(folder):
        # Hidden files and Excel's locks are not the user's.
        paths = [path for path in folder.iterdir() if not path.name.startswith((".", "~$")) and not path.is_dir()]
    paths.sort(key=lambda path: path.name)  # paths themselves sort without regard to case on Windows
    readable = {
        path.name: path.stem
        for path in paths
        if path.suffix.lower() in _TABLE_SUFFIXES
        or folded(path.name) in own
        or (path.suffix.lower() == ".txt" and could_be_table(path, own, loosely=False))
    }
    chosen = _choose(folder, readable, ".csv", own)
    unread = [path.name for path in paths if path.name in readable or _mentioned(path.stem)]
    _warn_of_unread(folder, [name for name in unread if name not in chain(*chosen.values())], "file", ".csv")
    return {
        kind: [partial(open_table, folder / name, kind, encoding) for name in names]
        for kind, names in chosen.items()
        if kind
    }


def tables_in_workbook(path: Path, own: Mapping[str, str]) -> dict[str, list[Opener]]:
    book = Workbook(path)
    chosen = _choose(path, {name: name for name in book.names}, "", own)
    unread = [name for name in book.names if name not in chain(*chosen.values()) and not book.is_empty(name)]
    openers: dict[str, list[Opener]] = {}
    for kind, names in chosen.items():
        for name in names if kind else ():
            if kind not in OFFER_TABLES and book.is_empty(name):
                warn(f"{path}: the sheet {checks.show(name)} is empty")
            else:
                openers.setdefault(kind, []).append(partial(_open_sheet, book, name))
    _warn_of_unread(path, unread, "sheet", "")
    return openers


def open_table(path: Path, kind: str, encoding: str | None, columns: Columns) -> Grid:
    """A file that is one table. Of several sheets, it is the one with the table's name, or else its header."""
    with naming(path):
        text = None if is_workbook(path) else read_text(path, encoding)
    if text is not None:
        return parse_delimited(text, str(path), columns)
    book = Workbook(path)

    def misfit(name: str) -> tuple[bool, int]:
        first = (line.cells.values() for line in islice(book.grid(name).lines(), HEADER_WITHIN))
        return _plain(name) != kind, -columns.find_header(first)[0][1]

    names = sorted((name for name in book.names if not book.is_empty(name)), key=misfit)
    if not names:
        raise MarketError(f"{path}: the workbook is empty")
    if names[1:] and _plain(names[0]) != kind:
        warn(f"{path}: the sheet {checks.show(names[0])} is read, and not {_listed(names[1:])}")
    elif names[1:] and kind in TABLES:  # the other sheets of a workbook of results are no outcomes
        warn(f"{path}: only the sheet {checks.show(names[0])} is read, and not {_listed(names[1:])}")
    return book.grid(names[0])


def could_be_table(path: Path, own: Collection[str], loosely: bool = True) -> bool:
    """Whether the reader of the file's folder might take it for one of the market's tables."""
    named = folded(path.name) in own or folded(path.stem) in own
    return bool(named or _saved_as(path.stem) or (loosely and _mentioned(path.stem) & OFFER_TABLES.keys()))


def _open_sheet(book: Workbook, name: str, _: Columns) -> Grid:
    return book.grid(name)


def _choose(source: Path, titles: Mapping[str, str], suffix: str, own: Mapping[str, str]) -> dict[str, list[str]]:
    """For each table, the names that the user gave it, or else the one that fits best. `titles` have no suffix."""
    chosen = _named(source, titles, own)
    free = {name: title for name, title in titles.items() if name not in chain(*chosen.values())}
    for kind in [kind for kind in TABLES if kind not in chosen]:
        ranks: list[list[str]] = [
            [name for name in free if _plain(name) == kind + suffix],
            [name for name, title in free.items() if _saved_as(title) == kind],
            # A looser name may be an old copy or something else, so it is taken only where there must be a table.
            [name for name, title in free.items() if kind in OFFER_TABLES and _mentioned(title) == {kind}],
        ]
        best = next(filter(None, ranks), [])
        if len(best) > 1:
            report(f"{source}: both {checks.show(best[0])} and {checks.show(best[1])} could be the {kind}; keep one")
        if best:
            chosen[kind] = best[:1]
    for name, title in free.items():
        guess = checks.resembling(_plain(title), TABLES.keys() - chosen.keys())
        if guess and name not in chain(*chosen.values()):
            report(f"{source}: {checks.show(name)} would not be read; should it be {guess}{suffix}?")
            chosen[guess] = [name]
    for kind in [kind for kind in OFFER_TABLES if kind not in chosen]:
        missing = f"{kind}{suffix} is missing" if suffix else f"a sheet called {kind!r} is missing"
        among = f' among {_listed(titles)}. If it has another name, say so with --table "NAME={kind}"' if titles else ""
        hint = "; a workbook with a sheet for each table is read by its own path"
        report(f"{source}: {missing}{among}" + hint * any(name.lower().endswith(SUFFIXES) for name in titles))
    return chosen


def _named(source: Path, titles: Mapping[str, str], own: Mapping[str, str]) -> dict[str, list[str]]:
    chosen: dict[str, list[str]] = {}
    for given, table in own.items():
        kind = _plain(table)
        if kind and kind not in TABLES and _plain(given) in TABLES:
            raise MarketError(f"your own name comes first, and then the table: {table}={given}")
        names = [name for name in titles if folded(name) == given]
        names = names or [name for name, title in titles.items() if folded(title) == given]
        if len(names) != 1:
            count = "more than one" if names else "no"
            raise MarketError(f"{source}: there is {count} table called {checks.show(given)} among {_listed(titles)}")
        chosen.setdefault(kind and checks.one_of(kind, TABLES, "table"), []).extend(names)
    return chosen


def _plain(title: str) -> str:
    return re.sub("fixed[ -]?costs", "fixed_costs", folded(title))


def _saved_as(title: str) -> str | None:
    match = _SAVED_AS.fullmatch(_plain(title))
    return match[1] if match and match[1] in TABLES else None


def _mentioned(title: str) -> set[str]:
    return TABLES.keys() & re.findall("fixed_costs|[a-z]+", _plain(title))


def _warn_of_unread(source: Path, names: Collection[str], what: str, suffix: str) -> None:
    if names:
        known = ", ".join(kind + suffix for kind in TABLES)
        warn(
            f"{source}: not read: the {what}{'s' * (len(names) > 1)} {_listed(names)}. The tables are called {known}; "
            "--table NAME=TABLE reads another as one of them, and --table NAME= passes over it"
        )


def _listed(names: Iterable[str]) -> str:
    """Those that look most like a table come first."""
    ordered = sorted(names, key=lambda name: not _mentioned(name))
    more = f" and {len(ordered) - _SHOWN} more" if len(ordered) > _SHOWN else ""
    return ", ".join(map(checks.show, ordered[:_SHOWN])) + more
