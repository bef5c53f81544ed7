"""The commands' arguments."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from .._common.errors import MarketError
from .._mechanism.payments import PIVOT_RULES
from .._simulation.generate import NAMES
from . import commands


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # a new flag must not break an old abbreviation

    def error(self, message: str) -> NoReturn:
        raise MarketError(f"{message} (see {self.prog} --help)")


def make_parser() -> argparse.ArgumentParser:
    reading = _Parser(add_help=False)
    reading.add_argument(
        "market", metavar="MARKET", help="a JSON market, a CATS auction, a workbook or a folder of tables"
    )
    add = reading.add_argument_group("market-wide settings, in place of the file's").add_argument
    add("--free-disposal", action=argparse.BooleanOptionalAction, help="whether part of an accepted bid may go unused")
    add("--default-trust", type=float, metavar="P", help="the trust where none is stated")
    add("--report-floor", type=float, metavar="P", help="the lowest admissible report")
    add = reading.add_argument_group("how the files are written").add_argument
    add("--column", type=_pair, action="append", metavar="HEADER=COLUMN", help="a header of your own; repeatable")
    add("--table", type=_pair, action="append", metavar="NAME=TABLE", help="a sheet or file of your own; repeatable")
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark of tables: . or ,")
    add("--encoding", metavar="NAME", help="of text that is not in UTF-8, such as mac_roman or cp1250")

    paying = _Parser(add_help=False)
    add = paying.add_argument
    add("--pivot", choices=PIVOT_RULES, default=PIVOT_RULES[0], help="the payments' rule (default: %(default)s)")
    add("--balanced", action="store_true", help="payments with no expected deficit, at some cost in truthfulness")
    add(
        "--core",
        nargs="?",
        const=True,
        default=False,
        metavar="HOST",
        help="payments that no losers could outbid; put it after MARKET",
    )

    solving = _Parser(add_help=False)
    add = solving.add_argument
    add("--json", action="store_true", help="print JSON in place of a table")
    add("--time-limit", type=float, metavar="S", help="seconds for the search and all that follows it")
    add("--threads", type=int, default=1, metavar="N", help="default: 1")
    add("--verbose", action="store_true", help="log the solver's steps on standard error")

    parser = _Parser(
        prog="tbm",
        description="The exact solver for task markets in which performers may fail.",
        epilog="Exit status: 0 done, 2 bad input, 3 stopped at the time limit, 4 infeasible, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"tbm {__version__}")
    names = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int], purpose: str, *parents: _Parser) -> Callable[..., object]:
        own = names.add_parser(run.__name__.removeprefix("run_"), help=purpose, description=purpose, parents=parents)
        own.set_defaults(run=run)
        return own.add_argument

    argument = command(commands.run_solve, "find and prove the best allocation", reading, solving, paying)
    argument("--payments", action="store_true", help="also work out the expected payments")
    argument("--csv", metavar="FILE", help="write the assignments as CSV")
    argument("--payments-csv", metavar="FILE", help="work out the payments, and write them as CSV")
    argument("--xlsx", metavar="FILE", help="write the assignments, and any payments, as a workbook")
    argument("--plot", metavar="FILE", help="draw the market, as .png, .svg or .pdf")
    argument = command(commands.run_explain, "show why each offer lost, and what each rule costs", reading, solving)
    argument("--agent", action="append", metavar="NAME", help="only this agent's offers and rules; repeatable")
    argument("--csv", metavar="FILE", help="write the margins as CSV")
    argument("--xlsx", metavar="FILE", help="write the award and the margins as a workbook")
    argument("--plot", metavar="FILE", help="draw the closest losers and dearest rules, as .png, .svg or .pdf")
    command(commands.run_check, "show what is read of a market, and every doubt and error", reading)
    argument = command(commands.run_verify, "recheck a saved result's feasibility and welfare", reading)
    argument("result", metavar="RESULT", help="from tbm solve --json")
    argument("--certificate", metavar="FILE", help="from tbm certify: also establish that the result is optimal")
    argument = command(commands.run_certify, "write a proof of a result's optimality that anyone can check", reading)
    argument("result", metavar="RESULT", help="from tbm solve --json")
    argument("output", metavar="FILE", help="the certificate")
    argument("--market-json", metavar="FILE", help="also write the market as JSON, which the checker reads")
    argument("--time-limit", type=float, metavar="S", help="seconds for the proof")
    argument = command(
        commands.run_settle, "work out the money due once the outcomes are known", reading, solving, paying
    )
    argument("result", metavar="RESULT", help="from tbm solve --json")
    argument("outcomes", metavar="OUTCOMES", help="a table or JSON rows of performer, task and, optionally, succeeded")
    argument = command(commands.run_generate, "make a seeded benchmark market")
    argument("family", choices=NAMES, metavar="FAMILY", help=", ".join(NAMES))
    argument("seed", type=int, nargs="?", default=1, metavar="SEED", help="default: 1")
    argument("--scale", type=_scale, default=1, metavar="N", help="multiplies the numbers of agents and tasks")
    argument("-o", "--output", metavar="FILE", help="default: standard output")
    argument = command(commands.run_export, "write the integer programme for another solver", reading)
    argument("output", metavar="FILE", help="ending in .lp or .mps")
    argument("--minimize", action="store_true", help="negate the objective, as CBC and GLPK need in .mps")
    return parser


def _pair(text: str) -> tuple[str, str]:
    header, equals, name = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs an =, as in Supplier=performer or Quotes=bids")
    return header, name


def _scale(text: str) -> float:
    try:
        scale = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return int(scale) if scale.is_integer() else scale
