"""What a number looks like under one of Excel's format codes (ECMA-376, part 1, 18.8.30 and 18.8.31)."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache, partial

from ..._tables.cells import label
from ..._tables.grid import Broken, Shown

# The codes that a file need not state. Those for money take the reader's own currency, and so name none.
BUILT_IN = {
    **dict.fromkeys((1, 3, 5, 6, 37, 38, 41, 42), "0"),
    **dict.fromkeys((2, 4, 7, 8, 39, 40, 43, 44), "0.00"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)), "d"),
    9: "0%",
    10: "0.00%",
}
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|E[-+]|.', re.IGNORECASE | re.DOTALL)
_DATE = re.compile(r"[ymdhs]|\[(h+|m+|s+)\]", re.IGNORECASE)
_DIGITS = ("0", "#", "?")
PADDING = " .,-\u2013()"  # beside a number, and no unit
_LONGEST = 255  # characters, as in Excel
_EXACT = Context(prec=1000, rounding=ROUND_HALF_UP)


@lru_cache(maxsize=1024)
def formatter(code: str, from_1904: bool) -> Callable[[float], object]:
    """Only the code's first section counts: no figure is negative, and a zero is a zero however it shows."""
    tokens = _TOKEN.findall(code[:_LONGEST])
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    if "#" not in tokens and any(map(_DATE.fullmatch, tokens)):
        return partial(_moment, from_1904)
    if any(token.upper() in ("E+", "E-", "/") for token in tokens):
        return float
    tokens = ["@" if token.lower() == "general" else token for token in tokens]
    return float if tokens in ([], ["@"]) else _Picture(tokens).show


def _moment(from_1904: bool, days: float) -> object:
    if not 0 <= days < 2_900_000:
        return Broken("the cell is formatted as a date, and holds none")
    # Excel counts a 29 February in 1900.
    start = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = start + timedelta(seconds=round(days * 86_400))
    return moment.time() if days < 1 else moment


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency and its locale
        return token[2:-1].partition("-")[0]
    if len(token) > 1:
        return token[1:-1] if token[0] == '"' else token[1] if token[0] == "\\" else ""
    return "" if token in (*_DIGITS, ".", ",", "@") else token


class _Picture:
    """The separators of thousands are left out, and the decimal mark is a point: both depend on who looks."""

    def __init__(self, tokens: list[str]) -> None:
        point = tokens.index(".") if "." in tokens else len(tokens)
        self.whole, self.rest = tokens[:point], tokens[point:]
        self.decimals, self.zeros = sum(token in _DIGITS for token in self.rest), self.rest.count("0")
        figures = "".join(token for token in tokens if token in (*_DIGITS, ","))
        thousands = len(figures) - len(figures.rstrip(","))
        self.shift = 2 * ("%" in tokens) - 3 * thousands
        # A word such as "k" that only explains the trailing commas says nothing of the number itself.
        self.unit = "" if thousands else " ".join("".join(map(_literal, tokens)).split()).strip(PADDING)
        self.hundredths = self.unit == "%" and "%" not in tokens  # the sign is in quotes

    def show(self, value: float) -> object:
        if not abs(value) < 1e300:
            return value
        number = Decimal(f"{value:.15g}")
        rounded = abs(number).scaleb(self.shift).quantize(Decimal(1).scaleb(-self.decimals), context=_EXACT)
        whole, _, decimals = f"{rounded:f}".partition(".")
        digits, left, parts = whole.lstrip("0"), sum(token in _DIGITS for token in self.whole), []
        for token in reversed(self.whole):
            if token in _DIGITS:
                left -= 1
                digit, digits = (digits[-1:], digits[:-1]) if left else (digits, "")
                parts.append(digit or "0" * (token == "0"))
            else:
                parts.append(label(abs(value)) if token == "@" else _literal(token))
        decimals = decimals.rstrip("0").ljust(self.zeros, "0")
        after = (digits + "." + decimals if decimals else "") + "".join(map(_literal, self.rest))
        text = ("-" * (value < 0) + "".join(reversed(parts)) + after).strip() or label(value)
        return Shown(float(number.scaleb(-2)) if self.hundredths else value, text, self.unit)
