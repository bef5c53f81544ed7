"""What one cell holds."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np

from .._common import checks
from .._common.errors import MarketError
from . import currencies
from .grid import Broken, Merged, Shown
from .numbers import plain_digits, readings

NUMBER = (int, float, np.integer, np.floating)
MOMENT = (datetime.date, datetime.time)
TICKS = ("\u2713", "\u2714", "\u2611", "\u2705")
NO_BID = ("no bid", "no-bid", "nobid", "no offer", "no quote", "declined")
NOTHING = (*NO_BID, "n/a", "n.a.", "na", "nb", "none", "-", "--", "\u2013", "\u2014")  # in a matrix
UNLIMITED = ("unlimited", "no limit", "unbounded", "infinite", "infinity", "inf", "\u221e")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1", "1.0", *TICKS), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "\u2717", "\u2718", "\u2610", "\u274c"), False),
}
_SUMMARY = re.compile(
    r"((grand |sub-? ?)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|lowest|highest|best|cheapest)"
    r"( (price|bid|cost|value|offer|quote)s?)?:?"
)


def trim(text: str) -> str:
    """Without what a spreadsheet does not show."""
    return text.strip() if text.isascii() else text.replace("\u00a0", " ").strip().strip("\ufeff\u200b").strip()


def content(cell: object) -> object:
    """None if the cell is empty. A float32 is the figure that it prints as, and not the double that it widens to."""
    if isinstance(cell, str):
        return trim(cell) or None
    if isinstance(cell, float | np.floating):
        return None if math.isnan(cell) else cell if isinstance(cell, float) else float(str(cell))
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[s]").item()
    if isinstance(cell, Mapping):
        return {key: own for key, each in cell.items() if (own := content(each)) is not None}
    return cell


def name_in(cell: object) -> str:
    """A frame turns a column of numbered names into numbers, and into floats if some cells are empty."""
    if isinstance(cell, MOMENT) or (isinstance(cell, NUMBER) and _is_whole(cell)):
        return label(cell)
    return checks.name(cell, "the cell")


def is_flag(cell: object) -> bool:
    return _word(cell) in _FLAGS


def flag_in(cell: object, what: str, beside: Collection[str] = ()) -> bool:
    """`beside` are the column's words. Among ticks, an x is a cross."""
    if (word := _word(cell)) not in _FLAGS:
        raise MarketError(f"{what} must be true, false, yes, no, 1 or 0, not {checks.show(word)}")
    if word == "x" and any(tick in beside for tick in TICKS):
        raise MarketError("beside ticks, an x could mean yes or no; write the word")
    return _FLAGS[word]


def label(cell: object) -> str:
    """Any cell as text, to compare it with headers and names. A date is as ISO 8601 has it, however it shows."""
    if isinstance(cell, str):
        return trim(cell)
    if isinstance(cell, Shown):
        return cell.text
    if isinstance(cell, Broken | Merged):
        return "(no value)" if isinstance(cell, Broken) else label(cell.cell)
    if isinstance(cell, NUMBER) and _is_whole(cell):
        return str(int(cell))
    if isinstance(cell := content(cell), MOMENT):
        text = cell.isoformat().replace("T", " ")
        return text.removesuffix(" 00:00:00") if text.endswith(" 00:00:00") else re.sub(r"(:..):00$", r"\1", text)
    # A spreadsheet shows 15 digits.
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else checks.show(cell)


def folded(cell: object) -> str:
    return " ".join(label(cell).lower().split())


def is_figure(cell: object) -> bool:
    """Whether it could be read as an amount or a percentage."""
    if isinstance(cell, str):
        text = plain_digits(cell)
        return bool(readings(currencies.split(text)[0], False) or readings(text, True))
    return isinstance(cell, (*NUMBER, Decimal)) and not isinstance(cell, bool)


def is_summary(cell: object) -> bool:
    """Whether it heads what a spreadsheet's owner works out from the other rows or columns."""
    return bool(_SUMMARY.fullmatch(folded(cell)))


def _word(cell: object) -> str:
    return folded(float(cell) if isinstance(cell, Shown) else cell).rstrip("\ufe0f")


def _is_whole(number: "int | float | np.integer | np.floating") -> bool:
    return not isinstance(number, bool) and bool(-(2**63) < number < 2**63 and number % 1 == 0)
