"""Numbers as people type them into tables."""

import re
from collections.abc import Iterable
from decimal import Decimal

from .._common import checks
from .._common.errors import MarketError

_CURRENCY = re.compile("[$\u20ac\u00a3\u00a5\u20b9]")
_GROUPING = "\u00a0\u202f\u2009'\u2019"  # never a decimal mark, like a space
_CLEAN = str.maketrans({"\u2212": "-", **dict.fromkeys(_GROUPING, " ")})


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}([ {other}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|" if other == "," else ""
    return re.compile(
        rf"[+-]?(?:(?:{lakhs}{thousands}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )


_LONGEST = 400  # characters: the largest double has 309 digits
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str, chance: bool) -> dict[str, float]:
    """What the text comes to under each decimal mark that it allows. A probability has no thousands."""
    text = text.translate(_CLEAN).strip()
    percent = chance and text.endswith("%")
    text = text.removesuffix("%").strip() if chance else _without_currency(text)
    found = {}
    for mark, other in (".,", ",."):
        if len(text) < _LONGEST and _PATTERNS[mark].fullmatch(text) and not (chance and other in text):
            plain = text.replace(other, "").replace(" ", "").replace(mark, ".")
            found[mark] = float(Decimal(plain).scaleb(-2)) if percent else float(plain)
    return found


def currencies(texts: Iterable[str]) -> set[str]:
    return {sign for text in texts for sign in _CURRENCY.findall(text)}


def choose(text: str, found: dict[str, float], marks: Iterable[set[str]]) -> float:
    """`marks` are the decimal marks that other cells prove, nearest evidence first."""
    if not found:
        raise MarketError(f"{checks.show(text)} is not a number")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    evidence = next(filter(None, marks), set())
    if len(evidence) != 1:
        low, high = sorted(found.values())
        raise MarketError(
            f"{checks.show(text)} could be {low:g} or {high:g}; write it without a thousands separator and "
            "with other than three decimals, or name the decimal mark (--decimal, or decimal= in Python)"
        )
    return found[next(iter(evidence))]


def _without_currency(text: str) -> str:
    if _CURRENCY.match(text.lstrip("-")) or _CURRENCY.match(text[-1:]):
        return _CURRENCY.sub("", text, count=1).strip()
    return text
