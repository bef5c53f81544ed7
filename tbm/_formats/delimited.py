"""A table in a text file, with commas or another delimiter between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .._common.errors import MarketError
from .._tables.columns import HEADER_WITHIN, Columns
from .._tables.grid import Grid, Line

_LONGEST_LINE = 1 << 22  # characters


def parse_delimited(text: str, source: str, columns: Columns) -> Grid:
    """The delimiter is the one under which some row makes the best header."""
    if len(text) > _LONGEST_LINE and max(map(len, io.StringIO(text))) > _LONGEST_LINE:
        raise MarketError(f"{source}: a line is longer than the limit of {_LONGEST_LINE:,} characters")
    found = {each: columns.find_header(_first_rows(text[:_LONGEST_LINE], each)) for each in ",;\t|"}
    delimiter = max(found, key=lambda each: found[each][0])
    above = found[delimiter][1]
    header = next(islice(_lines(text, delimiter, source), above, None), (1, []))
    return Grid(
        source, delimiter, header, lambda: islice(_lines(text, delimiter, source), above + 1, None), text.count("\n")
    )


def _first_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    with suppress(csv.Error):
        yield from islice(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), HEADER_WITHIN)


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
            yield number, cells
            number, begin = reader.line_num + 1, end
    except csv.Error as error:
        raise MarketError(f"{source}, line {number}: {error}; is a quote left open?") from None
