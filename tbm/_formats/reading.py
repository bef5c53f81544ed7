"""Markets and results from files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path
from .._model.hypergraph import Hypergraph
from .._model.market import Market
from .._model.result import Result
from .cats import parse_cats
from .tables import parse_folder
from .text import naming, parse_json, read_text


def read(
    path: PathLike,
    *,
    free_disposal: bool | None = None,
    default_trust: float | None = None,
    report_floor: float | None = None,
    decimal: str | None = None,
) -> Market:
    """Reads a JSON market, a CATS auction, or a folder of CSV tables. docs/formats.md describes them.

    A market-wide setting that is given here takes the place of the file's. `decimal` is "." or ",", and
    decides what a table's 1,234 or 1.234 means.

    Raises:
        MarketError: if the file cannot be read or is not a valid market.
    """
    source = as_path(path)
    given = {"free_disposal": free_disposal, "default_trust": default_trust, "report_floor": report_floor}
    settings = {key: value for key, value in given.items() if value is not None}
    with naming(source):
        if not source.is_dir():
            data = _parse_file(source)
            return Market.from_dict({**data, **settings} if isinstance(data, Mapping) else data)
    return Market.from_dict({**parse_folder(source, decimal), **settings})


def read_result(path: PathLike, market: Market | Hypergraph) -> Result:
    """Reads a saved result of this market. Raises `MarketError` if it cannot."""
    return read_result_and_pivots(path, market)[0]


def read_result_and_pivots(path: PathLike, market: Market | Hypergraph) -> tuple[Result, dict[str, float]]:
    """There are pivots if the result was saved with its payments."""
    source = as_path(path)
    with naming(source):
        data = parse_json(read_text(source))
        result, pivots = Result.from_dict(data, market), {}
        bill = checks.fields(data.get("payments", {"agents": {}}), ("agents",), ("expected_deficit", "cut"))
        for name, row in checks.instance(bill["agents"], dict, "agents").items():
            row = checks.fields(row, ("pivot",), ("expected_payment", "expected_utility"))
            pivots[name] = checks.number(row["pivot"], "pivot")
        return result, pivots


def _parse_file(path: Path) -> Any:
    text, suffix = read_text(path), path.suffix.lower()
    if suffix == ".json" or text.lstrip().startswith(("{", "[")):
        return parse_json(text)
    if suffix == ".csv":
        raise MarketError("a table is only part of a market; name the folder that holds valuations.csv and bids.csv")
    return parse_cats(text)
