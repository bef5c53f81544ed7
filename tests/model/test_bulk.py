"""The compiled loops agree with plain Python."""

import hashlib
import json
import math
from random import Random
from types import MappingProxyType

import numpy as np
import oracle
import pytest
from samples import random_market

from tbm import Bid, Market, MarketError, Valuation
from tbm._model.markets.market import content_of

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


def fingerprint(data):
    def rows(source, names, figure):
        return sorted([*(row.get(name, "") for name in names), row[figure].hex()] for row in source)

    def offer(row, agent, amount):
        parts = sorted([sorted(part["tasks"]), part["value"].hex()] for part in row.get("partial", ()))
        return [row[agent], sorted(row["tasks"]), row[amount].hex(), row.get("group"), parts]

    content = [
        "tbm-market/1",
        data["free_disposal"],
        [offer(row, "requester", "value") for row in data["valuations"]],
        [offer(row, "performer", "cost") for row in data["bids"]],
        rows(data.get("trust", ()), ("requester", "performer", "task"), "probability"),
        data["default_trust"].hex() if "default_trust" in data else None,
        rows(data["reports"], ("reporter", "performer", "task"), "probability") if "reports" in data else None,
        rows(data.get("weights", ()), ("requester", "reporter"), "weight"),
        data.get("report_floor", 0.0).hex(),
    ]
    return "sha256:" + hashlib.sha256(json.dumps(content, separators=(",", ":")).encode("ascii")).hexdigest()


def test_the_fingerprint_is_that_of_the_json_text():
    markets = [Market.from_dict(random_market(seed, reports=seed % 2)) for seed in range(200)]
    markets += [market.replace(trust=np.linspace(-0.0, 1, len(market.performers))) for market in markets[:50]]
    names = ["a", "a b", "a,", 'q"\\', "\n\x7f!", "é", "\uffff", "😀", "a" * 3000]
    figures = [0, -0.0, 5e-324, 2.2e-308, 1e100, *(x * 2.0**n for n in range(-13, 13) for x in (1, math.pi))]
    offers = [(names[n % 9], names[: n % 9 + 1][::-1], x, names[n % 4]) for n, x in enumerate(figures)]
    trust = {(names[n % 9], names[n // 9], None): min(x, 1) for n, x in enumerate(figures)}
    markets.append(Market([Valuation(*o) for o in offers], [Bid(*o) for o in offers], trust, default_trust=0))
    for market in markets:
        assert market.fingerprint == fingerprint(market.to_dict())


def outcome(data):
    try:
        return repr(Market.from_dict(data).to_dict())
    except MarketError as error:
        return str(error)


def unplain(data):
    """The same in types that only the checks in Python take."""

    class Name(str):
        pass

    def row(cells):
        return MappingProxyType({key: Name(cell) if type(cell) is str else cell for key, cell in cells.items()})

    return {key: [row(cells) for cells in rows] if isinstance(rows, list) else rows for key, rows in data.items()}


def test_plain_rows_give_the_same_market_or_the_same_error():
    cells = [None, "", " ", "\x1f", "\u3000", "\udc00", "x\ud800", " x", "a+b", 7, True, -1, -0.0, 0.1, 1.5, 2, 1e101]
    cells += [10**100, 10**400, math.nan, math.inf, np.float64(0.5), [], ["t0", "t0"], ["t0", ""], ["t0", 1], ("t1",)]
    seen = set()
    for seed in range(2000):
        random, data = Random(seed), random_market(seed % 100, reports=seed % 3 == 0)
        rows = random.choice([rows for rows in data.values() if isinstance(rows, list) and rows] or [[{"key": 0}]])
        row = random.choice(rows)
        if seed % 5 == 0:
            rows.append(row := dict(row))
        key = random.choice([*row, *row, "group", "task", "extra"])
        if seed % 7 == 0:
            row[f"{key}s" if seed % 2 else key] = row.pop(key, None)
        else:
            row[key] = random.choice(cells)
        found = outcome(data)
        assert found == outcome(unplain(data))
        seen.add(found.startswith("{"))
    assert seen == {False, True}


def test_numbers_follow_the_order_of_first_mention():
    for seed in range(150):
        market = Market.from_dict(data := random_market(seed, offers=12, tasks=6))
        layout = content_of(market).layout
        wants = [(v.requester, task) for v in market.valuations for task in v.tasks]
        slices = [(bid.performer, task) for bid in market.bids for task in bid.tasks]
        assert list(layout.tasks) == list(dict.fromkeys(task for _, task in wants + slices))
        assert list(layout.supplies) == sorted(dict.fromkeys(slices), key=lambda pair: layout.tasks[pair[1]])
        entries = [("wants", *pair) for pair in wants] + slices
        groups = [("value", v.requester, v.group) for v in market.valuations]
        groups += [("cost", bid.performer, bid.group) for bid in market.bids]
        keys = list(dict.fromkeys([*layout.supplies, *entries, *(group for group in groups if group[2])]))
        assert layout.arrays.keys == len(keys)
        assert layout.arrays.key.tolist() == [keys.index(entry) for entry in entries]
        assert layout.arrays.group.tolist() == [keys.index(group) if group[2] else -1 for group in groups]
        for triple in ((r, p, task) for r, task in wants for p, offered in slices if offered == task):
            assert market.trust(*triple) == oracle.trust(data, *triple)
