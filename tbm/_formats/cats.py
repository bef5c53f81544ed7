"""Auctions in the text format of the Combinatorial Auction Test Suite."""

import re
from typing import Any, NamedTuple

from .._common import checks
from .._common.errors import MarketError
from .._model.markets.market import check_offer_count

_WHOLE = re.compile(r"[0-9]{1,18}")
_PRICE = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


class _Line(NamedTuple):
    price: float
    goods: list[int]


def parse_cats(text: str) -> dict[str, Any]:
    """The auction as a market in JSON form: a seller who bids 0 for each good, and a valuation for each line."""
    header: dict[str, int] = {}
    lines: dict[int, _Line] = {}
    for match in re.finditer(r"^[^\S\n]*[^%\s][^%\n]*", text, re.MULTILINE):
        try:
            _take(match[0].replace("#", " # ").split(), header, lines)
        except MarketError as error:
            raise MarketError(f"line {text.count(chr(10), 0, match.start()) + 1}: {error}") from None
    if "goods" not in header or "bids" not in header:
        raise MarketError("the 'goods' or 'bids' line of a CATS file is missing")
    if len(lines) < header["bids"]:
        raise MarketError(f"the file is cut short: it promises {header['bids']} bids, and has {len(lines)}")

    # A dummy is a requester if it can be one: alone on each of its lines, beside some real good.
    goods = header["goods"]
    ordinary: set[int] = set()
    for line in lines.values():
        dummies = [good for good in line.goods if good >= goods]
        if len(dummies) > 1 or len(dummies) == len(line.goods):
            ordinary.update(dummies)
    valuations = []
    for number, line in lines.items():
        owner = next((f"dummy{good}" for good in line.goods if good >= goods and good not in ordinary), None)
        tasks = [str(good) for good in line.goods if good < goods or good in ordinary]
        valuations.append({"requester": owner or f"bid{number}", "tasks": tasks, "value": line.price, "group": owner})
    bids = [{"performer": "seller", "tasks": [str(good)], "cost": 0} for good in (*range(goods), *sorted(ordinary))]
    return {"valuations": valuations, "bids": bids}


def _take(words: list[str], header: dict[str, int], lines: dict[int, _Line]) -> None:
    keyword = words[0].lower()
    if keyword in ("goods", "bids", "dummy"):
        if len(words) != 2 or keyword in header or lines:
            raise MarketError(f"'{keyword} N' must stand once, on a line of its own, before the bids")
        header[keyword] = _whole(words[1], f"the number after '{keyword}'")
        check_offer_count(header.get("goods", 0) + header.get("bids", 0))
        return
    if "goods" not in header or "bids" not in header:
        raise MarketError(
            f"expected a JSON market, or the 'goods N' and 'bids N' lines of a CATS file, not {checks.show(words[0])}"
        )
    number = _whole(words[0], "a bid's id")
    if words[-1] != "#":
        raise MarketError("the bid does not end in '#'; is the file cut short?")
    if len(words) < 4:
        raise MarketError("a bid needs an id, a price and at least one good")
    if len(lines) == header["bids"]:
        raise MarketError(f"there are more bids than the {header['bids']} that the header promises")
    if number in lines:
        raise MarketError(f"the id {number} is used twice")
    if not _PRICE.fullmatch(words[1]):
        raise MarketError(f"the price must be a number with a decimal point, not {checks.show(words[1])}")
    goods, limit = [_whole(word, "a good") for word in words[2:-1]], header["goods"] + header.get("dummy", 0)
    if max(goods) >= limit:
        raise MarketError(f"good {max(goods)} is beyond the header's {limit} goods and dummies, which count from 0")
    if len(set(goods)) < len(goods):
        raise MarketError("the bid names a good twice")
    lines[number] = _Line(checks.amount(float(words[1]), "the price"), goods)


def _whole(word: str, what: str) -> int:
    if not _WHOLE.fullmatch(word):
        raise MarketError(f"{what} must be a whole number, not {checks.show(word)}")
    return int(word)
