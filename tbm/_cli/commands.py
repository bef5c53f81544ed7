"""What each command does. `run_NAME` is the command NAME, and returns its exit status."""

import argparse
import sys
from contextlib import nullcontext
from time import monotonic
from typing import Any

from .. import plot
from .._common.display import counted, money_format, render
from .._common.errors import MarketError
from .._common.files import as_path, check_replaceable, json_text
from .._common.progress import search_line
from .._formats.finding import could_be_table
from .._formats.model_files import export
from .._formats.outcomes import read_outcomes
from .._formats.reading import read, read_data, read_result, read_result_and_pivots
from .._formats.tables import aliases_from
from .._formats.writing import wants_workbook, write_tables
from .._margins.explain import explain, names_among
from .._mechanism.bill import Bill
from .._mechanism.core import host_of
from .._mechanism.payments import payments
from .._model.markets.market import Market
from .._model.results.outcomes import POSITIONS
from .._model.results.result import Result
from .._model.results.verify import TOLERANCE, verify
from .._pictures.saving import image_format, save_axes, save_picture
from .._proving.certify import certify
from .._simulation.generate import generate
from .._solving.solve import solve
from .check import examine
from .messages import BAD_INPUT, INTERRUPTED, TIME_LIMIT, say

_STATUS = {"optimal": 0, "time_limit": TIME_LIMIT, "interrupted": INTERRUPTED}
_OUTCOMES_ONLY = ("succeeded", *POSITIONS)


def _market(options: argparse.Namespace) -> Market:
    return read(options.market, **_settings(options), **_spelling(options))


def _settings(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("free_disposal", "default_trust", "report_floor")}


def _spelling(options: argparse.Namespace) -> dict[str, Any]:
    """How the market's files are written."""
    columns = {
        header: name for header, name in aliases_from(options.column).items() if name.lower() not in _OUTCOMES_ONLY
    }
    return {"columns": columns, "tables": options.table, "decimal": options.decimal, "encoding": options.encoding}


def _check_outputs(options: argparse.Namespace, *outputs: str | None) -> None:
    """Before the work, so that none of it is lost to a slip in a path."""
    source = as_path(options.market).resolve()
    own = aliases_from(options.table, "tables", "name")
    paths = [as_path(output) for output in outputs if output is not None]
    for path in paths:
        target = path.resolve()
        if [other.resolve() for other in paths].count(target) > 1 and (target.is_file() or not target.exists()):
            raise MarketError(f"cannot write {path}: it is named for two outputs")
        if target == source or (target.parent == source and could_be_table(target, own) and target.exists()):
            raise MarketError(f"cannot write {path}: it holds the market")
        if target.is_dir() or not target.parent.is_dir():
            raise MarketError(f"cannot write {path}: {'it is a' if target.is_dir() else 'there is no such'} folder")
        check_replaceable(path)


def _check_reports(options: argparse.Namespace, *tables: str | None) -> None:
    """These tables, the workbook and the picture."""
    _check_outputs(options, *tables, options.xlsx, options.plot)
    for table in filter(None, tables):
        wants_workbook(table)
    if options.xlsx is not None and not wants_workbook(options.xlsx):
        raise MarketError(f"cannot write {options.xlsx}: the name of a workbook must end in .xlsx")
    if options.plot is not None:
        image_format(options.plot)


def _time_left(options: argparse.Namespace, began: float) -> float | None:
    return None if options.time_limit is None else max(options.time_limit - (monotonic() - began), 0.0)


def run_solve(options: argparse.Namespace) -> int:
    _check_reports(options, options.csv, options.payments_csv)
    options.payments |= options.balanced or options.core is not False or options.payments_csv is not None
    market, bill = _market(options), None
    host_of(market, options.core, options.balanced)  # a refusal should not wait for the search
    began = monotonic()
    try:
        with nullcontext() if options.verbose else search_line() as progress:
            result = solve(market, options.time_limit, options.threads, progress=progress)
    except KeyboardInterrupt as interrupt:
        if "result" not in vars(interrupt):
            raise
        result = vars(interrupt)["result"]
    try:
        if options.payments and result.status == "optimal":
            bill = _bill(market, result, options, _time_left(options, began))
        elif options.payments:
            say("no payments: they are truthful only at a proved optimum")
    finally:
        _show(result, bill, options)
    return _STATUS[result.status]


def _bill(market: Market, result: Result, options: argparse.Namespace, seconds: float | None) -> Bill:
    rule = {"pivot": options.pivot, "balanced": options.balanced, "core": options.core}
    return payments(market, result, **rule, time_limit=seconds, threads=options.threads)


def _show(result: Result, bill: Bill | None, options: argparse.Namespace) -> None:
    if options.json:
        sys.stdout.write(json_text(result.to_dict() | ({} if bill is None else {"payments": bill.to_dict()})))
    else:
        print(result if bill is None else f"{result}\n\n{bill}")
    for path in filter(None, (options.csv, options.xlsx)):
        write_tables(path, result, *([bill] if bill is not None and wants_workbook(path) else []))
    if bill is not None and options.payments_csv is not None:
        write_tables(options.payments_csv, bill)
    elif bill is not None and options.csv is not None and options.xlsx is None and not wants_workbook(options.csv):
        say(f"{options.csv} has the assignments; --payments-csv FILE writes the payments, and --xlsx FILE both")
    if options.plot is not None:
        save_picture(result, options.plot)


def run_explain(options: argparse.Namespace) -> int:
    _check_reports(options, options.csv)
    market = _market(options)
    agents, began = names_among(market, options.agent), monotonic()
    with nullcontext() if options.verbose else search_line() as progress:
        result = solve(market, options.time_limit, options.threads, progress=progress)
    why = explain(market, result, agents, time_limit=_time_left(options, began), threads=options.threads)
    sys.stdout.write(json_text(why.to_dict()) if options.json else f"{why}\n")
    if options.csv is not None:
        write_tables(options.csv, why)
    if options.xlsx is not None:
        write_tables(options.xlsx, result, why)
    if options.plot is not None:
        save_axes(lambda ax: plot.margins(why, ax=ax), options.plot)
    return 0 if why.proved else TIME_LIMIT


def run_check(options: argparse.Namespace) -> int:
    source = as_path(options.market)
    text, errors = examine(source, lambda: read_data(source, _settings(options), **_spelling(options)))
    print(text)
    return say(f"error: {source} has {counted(errors, 'error')}", BAD_INPUT) if errors else 0


def run_verify(options: argparse.Namespace) -> int:
    market = _market(options)
    result = read_result(options.result, market)
    welfare = verify(market, result, certificate=options.certificate)
    print(
        f"Feasible{'' if options.certificate is None else ' and proved optimal'}, with expected welfare {welfare:.12g}."
    )
    if options.certificate is None and result.fingerprint != market.fingerprint:
        say("warning: the result's fingerprint is another market's, so it need not be optimal in this one")
    return 0


def run_certify(options: argparse.Namespace) -> int:
    _check_outputs(options, options.output, options.market_json)
    for output in filter(None, (options.output, options.market_json)):
        if as_path(output).resolve() == as_path(options.result).resolve():
            raise MarketError(f"cannot write {output}: it holds the result")
    market = _market(options)
    certify(market, read_result(options.result, market), options.output, time_limit=options.time_limit)
    if options.market_json is not None:
        market.write(options.market_json)
    return 0


def run_settle(options: argparse.Namespace) -> int:
    market = _market(options)
    result, saved = read_result_and_pivots(options.result, market)
    succeeded = read_outcomes(options.outcomes, result, aliases_from(options.column), options.encoding)
    bill = _bill(market, result, options, options.time_limit)
    scale = max([abs(result.welfare), *market.values.tolist()])
    for name, pivot in saved.items():
        # Each of the two pivots may be off by the tolerance.
        if name not in bill.agents or abs(pivot - bill.agents[name].pivot) > 2 * TOLERANCE * max(scale, abs(pivot)):
            rule = f"--pivot {options.pivot}, {'with' if options.balanced else 'without'} --balanced"
            rule += " and without --core" if options.core is False else " and with this --core"
            raise MarketError(f"{options.result} was not saved with the pivots of {rule}")
    due = bill.settle(succeeded)
    if options.json:
        sys.stdout.write(json_text({"payments": due, "deficit": sum(due.values())}))
    else:
        money = money_format([result.welfare, *due.values()])
        print(render(["agent", "payment"], [[name, money(amount)] for name, amount in due.items()], names=1))
        print(f"\n{len(succeeded)} of {len(result.assignments)} assignments succeeded. ", end="")
        print(f"A negative payment is paid by the agent. Deficit {money(sum(due.values()))}.")
    return 0


def run_generate(options: argparse.Namespace) -> int:
    market = generate(options.family, options.seed, scale=options.scale)
    if options.output is None:
        sys.stdout.write(json_text(market.to_dict()))
    else:
        market.write(options.output)
    return 0


def run_export(options: argparse.Namespace) -> int:
    _check_outputs(options, options.output)
    export(_market(options), options.output, minimize=options.minimize)
    return 0
