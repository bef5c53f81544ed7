"""One table of cells, from a CSV file or from Python, with its columns recognised."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from .._common import checks
from .._common.errors import MarketError, warn
from .._common.files import PathLike, replacing
from .._model.market import check_offer_count

_HEADER_WITHIN = 50  # rows
_LONGEST_LINE = 1 << 22  # characters
_FORMULA = re.compile(r"'*\s*[=+\-@]")


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()  # expected, and so passed over in silence

    def recognise(self, header: Sequence[object], where: str) -> dict[str, int]:
        """Where each known column is."""
        known = self.required + self.optional
        places: dict[str, int] = {}
        extra = []
        for place, cell in enumerate(header):
            name = trim(str(cell)).lower()
            if name in places:
                raise MarketError(f"{where}: there are two columns called {name!r}")
            if name in known:
                places[name] = place
            elif name and name not in self.unused:
                if guess := checks.resembling(name, known):
                    raise MarketError(f"{where}: unknown column {checks.show(cell)}; did you mean {guess!r}?")
                extra.append(checks.show(cell))
        for name in self.required:
            if name not in places:
                raise MarketError(f"{where}: the column {name!r} is missing; expected {', '.join(self.required)}")
        if extra:
            warn(f"{where}: ignoring the extra column{'s' * (len(extra) > 1)} {', '.join(extra[:20])}")
        return places


@dataclass
class Sheet:
    rows: list[checks.Row]  # without their empty cells
    places: dict[str, int]
    delimiter: str | None  # None for a table from Python


def from_csv(text: str, source: str, columns: Columns, limited: bool = False) -> Sheet:
    """A `limited` table is one of offers."""
    if any(len(line) > _LONGEST_LINE for line in io.StringIO(text)):
        raise MarketError(f"{source}: a line is longer than the limit of {_LONGEST_LINE:,} characters")
    delimiter, skipped = _find_header(text, columns)
    lines = islice(_lines(text, delimiter, source), skipped, None)
    number, header = next(lines, (1, []))
    places = columns.recognise(header, f"{source}, line {number}")
    named = {place for place, cell in enumerate(header) if trim(cell)}
    rows = []
    for number, cells in lines:
        where = f"{source}, line {number}"
        # A stray cell to the right is how an unquoted comma shows. To the left it is a frame's index.
        for place in range(min(named), len(cells)):
            if place not in named and trim(cells[place]):
                raise MarketError(
                    f"{where}, column {place + 1}: {checks.show(cells[place])} is under no header; "
                    f"a cell that holds {delimiter!r} needs quotes"
                )
        row = _row({name: cells[place] for name, place in places.items() if place < len(cells)}, where)
        if row and any(value.lower() != name for name, value in row.items()):  # a header may come again
            rows.append(row)
            check_offer_count(limited * len(rows))
    return Sheet(rows, places, delimiter)


def from_records(table: Any, source: str, columns: Columns) -> Sheet:
    """From mappings, or a frame that can give them."""
    if hasattr(table, "columns") and hasattr(table, "notna"):
        header = list(table.columns)
        places = columns.recognise(header, source) if header else {}
        cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    else:
        records = checks.each(table, source, _record)
        header = list(dict.fromkeys(key for record in records for key in record))
        places = columns.recognise(header, source) if header else {}
        cells = [[record.get(key) for key in header] for record in records]
    rows = (
        _row({name: line[place] for name, place in places.items()}, f"{source}[{n}]") for n, line in enumerate(cells)
    )
    return Sheet([row for row in rows if row], places, None)


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """With a byte-order mark, without which spreadsheets misread UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    writer.writerows([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig"))


def inert(name: str) -> str:
    """A name as a spreadsheet will show it rather than run it."""
    name = "".join(repr(char)[1:-1] if char < " " or "\x7f" <= char < "\xa0" else char for char in name)
    return "'" + name if _FORMULA.match(name) else name


def _record(record: object) -> Mapping[Any, Any]:
    if not isinstance(record, Mapping):
        raise MarketError(f"a row must be a mapping from columns to cells, not {checks.show(record)}")
    return record


def trim(text: str) -> str:
    """Without what a spreadsheet does not show."""
    return text.replace("\u00a0", " ").strip().strip("\ufeff\u200b").strip()


def _row(cells: dict[str, Any], where: str) -> checks.Row:
    row = checks.Row()
    row.where = where
    for name, cell in cells.items():
        if isinstance(cell, str):
            cell = trim(cell) or None
        if cell is not None and not (isinstance(cell, float) and math.isnan(cell)):
            row[name] = cell
    return row


def _lines(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    feed = io.StringIO(text)
    reader = csv.reader(feed, delimiter=delimiter, skipinitialspace=True)
    number, begin = 1, 0
    try:
        for cells in reader:
            # The lenient reader lets spaces follow a closing quote, but also lets an open one swallow rows.
            if reader.line_num > number or feed.tell() == len(text):
                raw = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text[begin : feed.tell()], flags=re.MULTILINE)
                next(csv.reader(io.StringIO(raw), delimiter=delimiter, skipinitialspace=True, strict=True))
            yield number, cells
            number, begin = reader.line_num + 1, feed.tell()
    except csv.Error as error:
        raise MarketError(f"{source}, line {number}: {error}; is a quote left open?") from None


def _find_header(text: str, columns: Columns) -> tuple[str, int]:
    """The delimiter, and the number of rows above the header, under which most columns are known."""
    known = {*columns.required, *columns.optional}
    best, record = (",", 0), 0
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for skipped, cells in enumerate(islice(reader, _HEADER_WITHIN)):
                score = len(known.intersection(trim(cell).lower() for cell in cells))
                if score > record:
                    best, record = (delimiter, skipped), score
        except csv.Error:
            continue
    return best
