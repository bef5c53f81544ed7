"""A table in a text file, with commas or another delimiter between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from .._common.errors import MarketError
from .._tables.cells import trim
from .._tables.columns import HEADER_WITHIN, Columns
from .._tables.grid import Grid, Line

_LONGEST_LINE = 1 << 22  # characters


def parse_delimited(text: str, source: str, columns: Columns) -> Grid:
    """The delimiter is the one under which some row makes the best header."""
    # A line that long would cover one of these stretches.
    half = _LONGEST_LINE // 2
    unbroken = any(text.find("\n", start, start + half) < 0 for start in range(0, len(text) - half + 1, half))
    if unbroken and max(map(len, io.StringIO(text))) > _LONGEST_LINE:
        raise MarketError(f"{source}: a line is longer than the limit of {_LONGEST_LINE:,} characters")
    head = text[:_LONGEST_LINE]
    delimiter = max(",;\t|", key=partial(_fit, head, columns))
    lines, skim = partial(_lines, text, delimiter, source), partial(_skim, text, delimiter)
    return Grid(source, delimiter, lines, text.count("\n") + 1, skim=skim)


def _skim(text: str, delimiter: str) -> Iterator[list[str]]:
    with suppress(csv.Error):
        yield from csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _fit(text: str, columns: Columns, delimiter: str) -> tuple[int, ...]:
    """A matrix with the tasks down may have no known name in its header."""
    rows = list(islice(filter(None, ([*filter(trim, cells)] for cells in _skim(text, delimiter))), HEADER_WITHIN))
    complete, known, words = columns.find_header(rows)[0]
    return complete, known, sum(len(cells) > 1 and any(map(columns.is_task, cells)) for cells in rows), words


def _lines(text: str, delimiter: str, source: str) -> Iterator[Line]:
    """Each row with the number of its first line."""
    feed = io.StringIO(text)
    reader = csv.reader(feed, delimiter=delimiter, skipinitialspace=True)
    number, begin, size = 1, 0, len(text)
    try:
        for cells in reader:
            end = feed.tell()
            # The lenient reader lets spaces follow a closing quote, but also lets an open one swallow rows.
            if reader.line_num > number or end == size:
                raw = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text[begin:end], flags=re.MULTILINE)
                next(csv.reader(io.StringIO(raw), delimiter=delimiter, skipinitialspace=True, strict=True))
            if filled := {place: own for place, cell in enumerate(cells) if cell and (own := trim(cell))}:
                yield Line(number, filled, len(cells))
            number, begin = reader.line_num + 1, end
    except csv.Error as error:
        raise MarketError(f"{source}, line {number}: {error}; is a quote left open?") from None
