"""What one cell holds."""

import math

import numpy as np

from .._common import checks
from .._common.errors import MarketError

NUMBER = (int, float, np.integer, np.floating)
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}


def trim(text: str) -> str:
    """Without what a spreadsheet does not show."""
    return text.replace("\u00a0", " ").strip().strip("\ufeff\u200b").strip()


def content(cell: object) -> object:
    """None if the cell is empty."""
    if isinstance(cell, str):
        return trim(cell) or None
    return None if isinstance(cell, float | np.floating) and math.isnan(cell) else cell


def name_in(cell: object) -> str:
    """A frame turns a column of numbered names into numbers, and into floats if some cells are empty."""
    return str(int(cell)) if isinstance(cell, NUMBER) and _is_whole(cell) else checks.name(cell, "the cell")


def flag_in(cell: object, what: str) -> bool:
    word = label(cell).lower()
    if word not in _FLAGS:
        raise MarketError(f"{what} must be true, false, yes, no, 1 or 0, not {checks.show(word)}")
    return _FLAGS[word]


def label(cell: object) -> str:
    """Any cell as text, to compare it with headers and names."""
    if isinstance(cell, NUMBER) and _is_whole(cell):
        return str(int(cell))
    cell = content(cell)
    return "" if cell is None else cell if isinstance(cell, str) else checks.show(cell)


def _is_whole(number: "int | float | np.integer | np.floating") -> bool:
    return not isinstance(number, bool) and bool(-(2**63) < number < 2**63 and number % 1 == 0)
