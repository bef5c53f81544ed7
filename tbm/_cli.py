"""The `tbm` command."""

import argparse
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from time import monotonic
from typing import Any, NoReturn

from . import __version__
from ._common.display import money_format, printable, render
from ._common.errors import InfeasibleError, MarketError, MarketWarning, TimeLimitError
from ._common.files import as_path, json_text
from ._common.progress import search_line
from ._formats.finding import could_be_table
from ._formats.model_files import export
from ._formats.outcomes import read_outcomes
from ._formats.reading import read, read_result, read_result_and_pivots
from ._formats.tables import aliases_from
from ._formats.writing import wants_workbook, write_tables
from ._mechanism.bill import Bill
from ._mechanism.payments import PIVOT_RULES, payments
from ._model.markets.market import Market
from ._model.results.outcomes import POSITIONS
from ._model.results.result import Result
from ._model.results.verify import TOLERANCE, verify
from ._pictures.saving import image_format, save_picture
from ._simulation.generate import NAMES, generate
from ._solving.solve import solve

BAD_INPUT, TIME_LIMIT, INFEASIBLE = 2, 3, 4
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE
_STATUS = {"optimal": 0, "time_limit": TIME_LIMIT, "interrupted": INTERRUPTED}
_OUTCOMES_ONLY = ("succeeded", *POSITIONS)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", MarketWarning)
            warnings.showwarning = _warn
            options = _parser().parse_args(arguments)
            with _logging() if getattr(options, "verbose", False) else nullcontext():
                status: int = options.run(options)
            sys.stdout.flush()
            return status
    except TimeLimitError as error:
        return _say(str(error), TIME_LIMIT)
    except InfeasibleError as error:
        return _say(f"infeasible: {error}", INFEASIBLE)
    except MarketError as error:
        return _say(f"error: {error}", BAD_INPUT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        return _say(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", BAD_INPUT)
    except MemoryError:
        return _say("error: out of memory", 1)
    except KeyboardInterrupt:
        return _say("interrupted", INTERRUPTED)


@contextmanager
def _logging() -> Iterator[None]:
    """The package's log as bare lines on standard error. A program that calls `main` gets its logger back as it was."""
    logger, handler = logging.getLogger("tbm"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Printable())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


def _say(message: str, status: int = 0) -> int:
    print(f"tbm: {printable(message)}", file=sys.stderr)
    return status


def _warn(message: object, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def _market(options: argparse.Namespace) -> Market:
    settings = ("free_disposal", "default_trust", "report_floor", "decimal", "encoding")
    columns = {
        header: name for header, name in aliases_from(options.column).items() if name.lower() not in _OUTCOMES_ONLY
    }
    return read(
        options.market, columns=columns, tables=options.table, **{name: getattr(options, name) for name in settings}
    )


def _column(text: str) -> tuple[str, str]:
    header, equals, name = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not HEADER=COLUMN, as in Supplier=performer")
    return header, name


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


def _solve(options: argparse.Namespace) -> int:
    _check_outputs(options, options.csv, options.payments_csv, options.xlsx, options.plot)
    for table in filter(None, (options.csv, options.payments_csv)):
        wants_workbook(table)
    if options.xlsx is not None and not wants_workbook(options.xlsx):
        raise MarketError(f"cannot write {options.xlsx}: the name of a workbook must end in .xlsx")
    options.payments |= options.balanced or options.payments_csv is not None
    if options.plot is not None:
        image_format(options.plot)
    market, bill = _market(options), None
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
            left = None if options.time_limit is None else max(options.time_limit - (monotonic() - began), 0.0)
            bill = _bill(market, result, options, left)
        elif options.payments:
            _say("no payments: they are truthful only at a proved optimum")
    finally:
        _show(result, bill, options)
    return _STATUS[result.status]


def _bill(market: Market, result: Result, options: argparse.Namespace, seconds: float | None) -> Bill:
    return payments(
        market, result, options.pivot, balanced=options.balanced, time_limit=seconds, threads=options.threads
    )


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
        _say(f"{options.csv} has the assignments; --payments-csv FILE writes the payments, and --xlsx FILE both")
    if options.plot is not None:
        save_picture(result, options.plot)


def _verify(options: argparse.Namespace) -> int:
    market = _market(options)
    result = read_result(options.result, market)
    print(f"Feasible, with expected welfare {verify(market, result):.12g}.")
    if result.fingerprint != market.fingerprint:
        _say("warning: the result's fingerprint is another market's, so it need not be optimal in this one")
    return 0


def _settle(options: argparse.Namespace) -> int:
    market = _market(options)
    result, saved = read_result_and_pivots(options.result, market)
    succeeded = read_outcomes(options.outcomes, result, aliases_from(options.column), options.encoding)
    bill = _bill(market, result, options, options.time_limit)
    scale = max([abs(result.welfare), *market.values.tolist()])
    for name, pivot in saved.items():
        # Each of the two pivots may be off by the tolerance.
        if name not in bill.agents or abs(pivot - bill.agents[name].pivot) > 2 * TOLERANCE * max(scale, abs(pivot)):
            rule = f"--pivot {options.pivot}, {'with' if options.balanced else 'without'} --balanced"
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


def _generate(options: argparse.Namespace) -> int:
    market = generate(options.family, options.seed, scale=options.scale)
    if options.output is None:
        sys.stdout.write(json_text(market.to_dict()))
    else:
        market.write(options.output)
    return 0


def _scale(text: str) -> float:
    try:
        scale = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return int(scale) if scale.is_integer() else scale


def _export(options: argparse.Namespace) -> int:
    _check_outputs(options, options.output)
    export(_market(options), options.output, minimize=options.minimize)
    return 0


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # a new flag must not break an old abbreviation

    def error(self, message: str) -> NoReturn:
        raise MarketError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    reading = _Parser(add_help=False)
    reading.add_argument(
        "market", metavar="MARKET", help="a JSON market, a CATS auction, a workbook or a folder of tables"
    )
    add = reading.add_argument_group("market-wide settings, in place of the file's").add_argument
    add("--free-disposal", action=argparse.BooleanOptionalAction, help="whether part of an accepted bid may go unused")
    add("--default-trust", type=float, metavar="P", help="the trust where none is stated")
    add("--report-floor", type=float, metavar="P", help="the lowest admissible report")
    add = reading.add_argument_group("how the files are written").add_argument
    add("--column", type=_column, action="append", metavar="HEADER=COLUMN", help="a header of your own; repeatable")
    add("--table", type=_column, action="append", metavar="NAME=TABLE", help="a sheet or file of your own; repeatable")
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark of tables: . or ,")
    add("--encoding", metavar="NAME", help="of text that is not in UTF-8, such as mac_roman or cp1250")

    solving = _Parser(add_help=False)
    add = solving.add_argument
    add("--json", action="store_true", help="print JSON in place of a table")
    add("--pivot", choices=PIVOT_RULES, default=PIVOT_RULES[0], help="the payments' rule (default: %(default)s)")
    add("--balanced", action="store_true", help="payments with no expected deficit, at some cost in truthfulness")
    add("--time-limit", type=float, metavar="S", help="seconds for the search and the payments together")
    add("--threads", type=int, default=1, metavar="N", help="default: 1")
    add("--verbose", action="store_true", help="log the solver's steps on standard error")

    parser = _Parser(
        prog="tbm",
        description="The exact solver for task markets in which performers may fail.",
        epilog="Exit status: 0 done, 2 bad input, 3 stopped at the time limit, 4 infeasible, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"tbm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int], purpose: str, *parents: _Parser) -> Callable[..., object]:
        own = commands.add_parser(run.__name__.lstrip("_"), help=purpose, description=purpose, parents=parents)
        own.set_defaults(run=run)
        return own.add_argument

    argument = command(_solve, "find and prove the best allocation", reading, solving)
    argument("--payments", action="store_true", help="also work out the expected payments")
    argument("--csv", metavar="FILE", help="write the assignments as CSV")
    argument("--payments-csv", metavar="FILE", help="work out the payments, and write them as CSV")
    argument("--xlsx", metavar="FILE", help="write the assignments, and any payments, as a workbook")
    argument("--plot", metavar="FILE", help="draw the market, as .png, .svg or .pdf")
    argument = command(_verify, "recheck a saved result's feasibility and welfare", reading)
    argument("result", metavar="RESULT", help="from tbm solve --json")
    argument = command(_settle, "work out the money due once the outcomes are known", reading, solving)
    argument("result", metavar="RESULT", help="from tbm solve --json")
    argument("outcomes", metavar="OUTCOMES", help="a table or JSON rows of performer, task and, optionally, succeeded")
    argument = command(_generate, "make a seeded benchmark market")
    argument("family", choices=NAMES, metavar="FAMILY", help=", ".join(NAMES))
    argument("seed", type=int, nargs="?", default=1, metavar="SEED", help="default: 1")
    argument("--scale", type=_scale, default=1, metavar="N", help="multiplies the numbers of agents and tasks")
    argument("-o", "--output", metavar="FILE", help="default: standard output")
    argument = command(_export, "write the integer programme for another solver", reading)
    argument("output", metavar="FILE", help="ending in .lp or .mps")
    argument("--minimize", action="store_true", help="negate the objective, as CBC and GLPK need in .mps")
    return parser
