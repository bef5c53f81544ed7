"""Which file of a folder, or which sheet of a workbook, holds which table. None is passed over in silence."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path

from .._common import checks
from .._common.errors import MarketError, warn
from .._tables.columns import Columns, folded
from .._tables.grid import Grid
from .delimited import parse_delimited
from .tables import OFFER_TABLES, TABLES
from .text import naming, read_text
from .workbooks import SUFFIXES, Workbook, is_workbook

Opener = Callable[[Columns], Grid]

_TABLE_SUFFIXES = (".csv", ".tsv", *SUFFIXES)
# What saving, exporting and downloading add to a name: "market - trust (1)", "trust.csv", "trust - Sheet1".
_SAVED_AS = re.compile(r"(?:.* - )?([a-z]+)(?: - sheet ?[0-9]+)?(?: ?\([0-9]+\))?(?:\.csv|\.xlsx)?")
_SHOWN = 20


def tables_in_folder(folder: Path, encoding: str | None) -> dict[str, Opener]:
    with naming(folder):
        # Hidden files and Excel's locks are not the user's.
        paths = [
            path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$")) and not path.is_dir()
        ]
        readable = {
            path.name: path.stem
            for path in paths
            if path.suffix.lower() in _TABLE_SUFFIXES or (path.suffix.lower() == ".txt" and _saved_as(path.stem))
        }
        chosen = _choose(readable, ".csv")
    unread = [path.name for path in paths if path.name in readable or _mentioned(path.stem)]
    _warn_of_unread(folder, [name for name in unread if name not in chosen.values()], "file", ".csv")
    return {kind: partial(open_table, folder / name, kind, encoding) for kind, name in chosen.items()}


def tables_in_workbook(path: Path) -> dict[str, Opener]:
    with naming(path):
        book = Workbook(path)
        chosen = _choose({name: name for name in book.names}, "")
        unread = [name for name in book.names if name not in chosen.values() and not book.is_empty(name)]
        for kind, name in list(chosen.items()):
            if kind not in OFFER_TABLES and book.is_empty(name):
                warn(f"{path}: the sheet {checks.show(name)} is empty")
                chosen.pop(kind)
    _warn_of_unread(path, unread, "sheet", "")
    return {kind: partial(_open_sheet, book, name) for kind, name in chosen.items()}


def open_table(path: Path, kind: str, encoding: str | None, columns: Columns) -> Grid:
    """A file that is one table. Of several sheets, it is the one with the table's name, or else its header."""
    with naming(path):
        if is_workbook(path):
            book = Workbook(path)
            names = [name for name in book.names if not book.is_empty(name)]
            if names[1:]:
                names.sort(key=lambda name: (folded(name) != kind, -book.known_headers(name, columns)))
            if not names:
                raise MarketError("the workbook is empty")
            if names[1:] and folded(names[0]) != kind:
                warn(f"{path}: the sheet {checks.show(names[0])} is read, and not {_listed(names[1:])}")
            elif others := [name for name in names[1:] if _mentioned(name)]:
                warn(f"{path}: only the sheet {checks.show(names[0])} is read, and not {_listed(others)}")
            return book.grid(names[0], columns)
        text = read_text(path, encoding)
    return parse_delimited(text, str(path), columns)


def could_be_table(path: Path) -> bool:
    """Whether the reader of the file's folder might take it for one of the market's tables."""
    return bool(_saved_as(path.stem) or _mentioned(path.stem) & OFFER_TABLES.keys())


def _open_sheet(book: Workbook, name: str, columns: Columns) -> Grid:
    with naming(book.path):
        return book.grid(name, columns)


def _choose(titles: Mapping[str, str], suffix: str) -> dict[str, str]:
    """For each table, the name that fits it best. `titles` has each name without its suffix."""
    chosen = {}
    for kind in TABLES:
        ranks: list[list[str]] = [
            [name for name in titles if folded(name) == kind + suffix],
            [name for name, title in titles.items() if _saved_as(title) == kind],
            # A looser name may be an old copy or something else, so it is taken only where there must be a table.
            [name for name, title in titles.items() if kind in OFFER_TABLES and _mentioned(title) == {kind}],
        ]
        best = next(filter(None, ranks), [])
        if len(best) > 1:
            raise MarketError(f"both {checks.show(best[0])} and {checks.show(best[1])} could be the {kind}; keep one")
        if best:
            chosen[kind] = best[0]
    for name, title in titles.items():
        guess = checks.resembling(title.strip(), TABLES.keys() - chosen.keys())
        if guess and name not in chosen.values():
            raise MarketError(f"{checks.show(name)} would not be read; should it be {guess}{suffix}?")
    for kind in OFFER_TABLES:
        if kind not in chosen:
            missing = f"{kind}{suffix} is missing" if suffix else f"a sheet called {kind!r} is missing"
            hint = "; a workbook with a sheet for each table is read by its own path"
            raise MarketError(
                missing
                + (f" among {_listed(titles)}" if titles else "")
                + (hint if any(name.lower().endswith(SUFFIXES) for name in titles) else "")
            )
    return chosen


def _saved_as(title: str) -> str | None:
    match = _SAVED_AS.fullmatch(folded(title))
    return match[1] if match and match[1] in TABLES else None


def _mentioned(title: str) -> set[str]:
    return TABLES.keys() & re.findall("[a-z]+", title.lower())


def _warn_of_unread(source: Path, names: Collection[str], what: str, suffix: str) -> None:
    if names:
        known = ", ".join(kind + suffix for kind in TABLES)
        warn(f"{source}: not read: the {what}{'s' * (len(names) > 1)} {_listed(names)}. The tables are called {known}")


def _listed(names: Iterable[str]) -> str:
    """Those that look most like a table come first."""
    ordered = sorted(names, key=lambda name: not _mentioned(name))
    more = f" and {len(ordered) - _SHOWN} more" if len(ordered) > _SHOWN else ""
    return ", ".join(map(checks.show, ordered[:_SHOWN])) + more
