"""Markets and results from files."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path
from .._common.spelling import spelt_as
from .._model.markets.hypergraph import Hypergraph
from .._model.markets.market import Market
from .._model.results.result import Result
from .cats import parse_cats
from .decoding import check_encoding
from .finding import tables_in_folder, tables_in_workbook
from .oversized import check_json_limits
from .tables import Tables, aliases_from, check_aliases, parse_tables
from .text import naming, parse_json, read_text
from .workbooks.book import SUFFIXES, is_workbook


def read(
    path: PathLike,
    *,
    free_disposal: bool | None = None,
    default_trust: float | None = None,
    report_floor: float | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    tables: Mapping[str, str] | None = None,
) -> Market:
    """Reads a JSON market, a CATS auction, a workbook or a folder of tables. docs/formats.md describes them.

    A market-wide setting that is given here takes the place of the file's. `decimal` is "." or ",", and
    decides what a table's 1,234 or 1.234 means. `columns` maps your own headers to the tables' columns, and
    `tables` your own sheets or files to the tables. `encoding` is that of the text files that are not in UTF-8.

    Raises:
        MarketError: if the file cannot be read or is not a valid market.
    """
    source = as_path(path)
    settings = {"free_disposal": free_disposal, "default_trust": default_trust, "report_floor": report_floor}
    data, found = read_data(source, settings, decimal=decimal, columns=columns, encoding=encoding, tables=tables)
    with naming(source) if found is None else nullcontext():
        return Market.from_dict(data)


def read_data(
    source: Path,
    settings: Mapping[str, Any],
    *,
    decimal: str | None,
    columns: object,
    encoding: str | None,
    tables: object,
) -> tuple[Any, Tables | None]:
    """The market in JSON form and, if it came as tables, what was read of them."""
    settings = {key: value for key, value in settings.items() if value is not None}
    aliases, names = aliases_from(columns), aliases_from(tables, "tables", "name")
    check_encoding(encoding)
    with naming(source):
        is_folder = source.is_dir()
        if not is_folder and not is_workbook(source):
            check_aliases(aliases)
            data = _parse_file(source, encoding)
            if names:
                raise MarketError("only a workbook or a folder has tables to name")
            return {**data, **settings} if isinstance(data, Mapping) else data, None
    openers = tables_in_folder(source, encoding, names) if is_folder else tables_in_workbook(source, names)
    found = parse_tables(openers, decimal, aliases, "default_trust" in settings)
    return {**found.rows, **settings}, found


def read_result(path: PathLike, market: Market | Hypergraph) -> Result:
    """Reads a saved result of this market. Raises `MarketError` if it cannot."""
    return read_result_and_pivots(path, market)[0]


def read_result_and_pivots(path: PathLike, market: Market | Hypergraph) -> tuple[Result, dict[str, float]]:
    """There are pivots if the result was saved with its payments."""
    source = as_path(path)
    with naming(source):
        data = parse_json(read_text(source))
        result, pivots = Result.from_dict(data, market), {}
        bill = checks.fields(data.get("payments", {"agents": {}}), ("agents",), ("expected_deficit", "cut", "core"))
        agents = set(result.market.agents)
        for name, row in checks.instance(bill["agents"], dict, "agents").items():
            row = checks.fields(row, ("pivot",), ("expected_payment", "expected_utility", "vcg_payment"))
            pivots[spelt_as(name, agents)] = checks.number(row["pivot"], "pivot")
        return result, pivots


def _parse_file(path: Path, encoding: str | None) -> Any:
    text, suffix = read_text(path, encoding), path.suffix.lower()
    if suffix == ".json" or text.lstrip().startswith(("{", "[")):
        check_json_limits(text)
        return parse_json(text)
    if suffix in (".csv", ".tsv", *SUFFIXES):
        raise MarketError("a table is only part of a market; name the folder that holds valuations.csv and bids.csv")
    return parse_cats(text)
