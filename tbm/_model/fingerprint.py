"""A digest of a market's content. Saved results carry it, so what goes into it must never change."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

from .._common.checks import Floats


def fingerprint_of_market(data: dict[str, Any]) -> str:
    """From `Market.to_dict`. The order of offers counts; that of tasks, parts and other rows does not."""

    def rows(source: Iterable[dict[str, Any]], names: Iterable[str], figure: str) -> list[list[str]]:
        return sorted([*(row.get(name, "") for name in names), row[figure].hex()] for row in source)

    def offer(row: dict[str, Any], agent: str, amount: str) -> list[object]:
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
    return _digest(json.dumps(content, separators=(",", ":")).encode("ascii"))


def fingerprint_with_weights(market: str, weights: Floats) -> str:
    return _digest(market.encode("ascii") + weights.astype("<f8").tobytes())


def _digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()
