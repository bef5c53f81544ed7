"""Text for a terminal: tables, amounts, and names that cannot act as control codes."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_CENTS_BELOW = 1e15  # from here on a double holds no decimals
_NOISE = 1e-13  # an amount this small beside the largest is what rounding left of a zero
_MOST_DECIMALS = 6
# Persian and Indic words are spelt with the joiners. The direction marks act as a letter does, and override nothing.
_SPELLING = "\u200c\u200d\u200e\u200f\u061c"
_WIDEST_COLUMN = 60  # one long name pushes its own row aside, and not the whole table
_LISTED = 10  # enough to show a pattern, in a message that still fits a screen


def printable(text: str) -> str:
    """Spells out the characters that would move the cursor, change colours or reorder a line."""
    if text.isprintable():
        return text
    return "".join(char if _is_harmless(char) else char.encode("unicode_escape").decode("ascii") for char in text)


def _is_harmless(char: str) -> bool:
    return char.isprintable() or char in _SPELLING or unicodedata.category(char) == "Zs"


def chance(probability: float, decimals: int, percent: bool = False) -> str:
    """With more decimals where it would otherwise look certain, or impossible."""
    scale, sign = (100, "%") if percent else (1, "")
    while 0 < probability < 1 and round(probability * scale, decimals) in (0, scale):
        if decimals == _MOST_DECIMALS:
            return f"{'>0' if probability < 0.5 else f'<{scale}'}{sign}"
        decimals += 1
    return f"{probability * scale:.{decimals}f}{sign}"


def listed(items: Sequence[str]) -> str:
    return "; ".join(items[:_LISTED]) + (f", and {len(items) - _LISTED:,} more" if len(items) > _LISTED else "")


def some(names: Iterable[str], most: int) -> str:
    """Names for a sentence or a cell."""
    own = list(names)
    return ", ".join(own[:most]) + (f" and {len(own) - most:,} more" if len(own) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def large(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"about 10^{round(math.log10(count))}"


def money_format(amounts: Iterable[float]) -> Callable[[float], str]:
    """One format for amounts that stand together: two decimals, unless they are all small or some are huge."""
    largest = max((abs(amount) for amount in amounts), default=0.0)
    if largest == 0 or 10 <= largest < _CENTS_BELOW:
        return lambda amount: f"{round(amount, 2) + 0.0:,.2f}"
    return lambda amount: f"{amount if abs(amount) > _NOISE * largest else 0:.6g}"


def render(header: Sequence[str], rows: Iterable[Sequence[str]], names: int) -> str:
    """The first `names` columns go to the left, and the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def pad(column: int, cell: str) -> str:
        space = " " * (min(widths[column], _WIDEST_COLUMN) - _width(cell))
        return cell + space if column < names else space + cell

    return "\n".join("  ".join(pad(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
