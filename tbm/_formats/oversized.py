"""Refuses a JSON market with too many rows of limits, without holding them all."""

import json
from contextlib import suppress
from typing import Any

from .._common import limits
from .._model.stated.rows import check_row_count


def check_json_limits(text: str) -> None:
    """Every such row has one of two keys, so counting those clears nearly every file without a parse."""
    if text.count('"at_most"') + text.count('"at_least"') <= limits.LIMITS:
        return
    rows = None
    with suppress(ValueError, RecursionError):  # the real parse says what is wrong
        rows = json.loads(text, object_pairs_hook=_limits_in)
    if isinstance(rows, tuple):
        check_row_count(rows[0], "limits")


def _limits_in(pairs: list[tuple[str, Any]]) -> tuple[int] | None:
    """All that is kept of an object is the length of its `limits`."""
    for key, value in pairs:
        if key == "limits" and isinstance(value, list):
            return (len(value),)
    return None
