"""Numbers as people type them into tables."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain

from .._common import checks
from .._common.errors import MarketError

_GROUPING = "\u00a0\u202f\u2009'\u2019"  # never a decimal mark, like a space
_CLEAN = str.maketrans({"\u2212": "-", **dict.fromkeys(_GROUPING, " ")})


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}([ {other}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|" if other == "," else ""
    return re.compile(
        rf"[+-]?(?:(?:{lakhs}{thousands}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )


# Full-width, Arabic and Persian digits, and the marks that go with them.
_PLAIN = {zero + n: str(n) for zero in (0xFF10, 0x660, 0x6F0) for n in range(10)}
_PLAIN |= {0xFF0E: ".", 0xFF0C: ",", 0xFF05: "%", 0x66B: ".", 0x66C: " ", 0x66A: "%"}
_NO_CENTS = re.compile("(?<=[0-9])([.,])[-\u2013\u2014]{1,2}$")  # as in 1.200,-
_LONGEST = 400  # characters: the largest double has 309 digits
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def plain_digits(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def readings(text: str, chance: bool) -> dict[str, float]:
    """What the text comes to under each decimal mark that it allows. A probability has no thousands."""
    text = text.translate(_CLEAN).strip()
    percent = chance and text.endswith("%")
    text = text.removesuffix("%").strip() if chance else _NO_CENTS.sub(r"\g<1>0", text)
    found = {}
    for mark, other in (".,", ",."):
        if len(text) < _LONGEST and _PATTERNS[mark].fullmatch(text) and not (chance and other in text):
            plain = text.replace(other, "").replace(" ", "").replace(mark, ".")
            found[mark] = float(Decimal(plain).scaleb(-2)) if percent else float(plain)
    return found


def choose(text: str, found: dict[str, float], *marks: Iterable[set[str]]) -> float:
    """`marks` are the decimal marks that other cells prove, nearest evidence first."""
    if not found:
        raise MarketError(f"{checks.show(text)} is not a number")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    evidence = next(filter(None, chain(*marks)), set())
    if len(evidence) != 1:
        low, high = sorted(found.values())
        raise MarketError(
            f"{checks.show(text)} could be {low:g} or {high:g}, so it is ambiguous; write it without a thousands "
            "separator and with other than three decimals, or name the decimal mark (--decimal, or decimal= in Python)"
        )
    return found[next(iter(evidence))]
