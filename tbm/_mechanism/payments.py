"""From a proved result to its bill."""

from .._common import checks
from .._common.errors import MarketError, TimeLimitError, warn
from .._common.progress import bar
from .._engine import Control, Flat, Stopped, may_fall
from .._model.markets.hypergraph import Hypergraph, market_of
from .._model.markets.market import Market, content_of
from .._model.results.result import Result, outcome_of, problem_of, warm_start_of
from .._model.results.verify import TOLERANCE, verify
from .._solving.solve import run, seconds, thread_count
from .balance import balance
from .bill import Bill
from .pivots import find_pivots, out_of_time

PIVOT_RULES = ("worst_case", "without_reports")


def payments(
    market: Market | Hypergraph,
    result: Result,
    pivot: str = "worst_case",
    *,
    balanced: bool = False,
    time_limit: float | None = None,
    threads: int = 1,
    progress: bool | None = None,
) -> Bill:
    """The payments that make honesty pay. docs/payments.md says what they guarantee.

    Args:
        pivot: what becomes of an agent's reports in its pivot. "worst_case" puts them all at the
            `report_floor`, and "without_reports" leaves them out.
        balanced: whether to raise the pivots until the operator expects no deficit. A lie can then gain an
            agent up to the bill's `cut`.
        time_limit: seconds for all the pivots together.
        threads: how many pivots are solved at once.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        MarketError: if the result is not this market's proved optimum.
        InfeasibleError: if the required valuations cannot be served without some agent.
        TimeLimitError: if the time runs out first. No payment is ever approximate.
    """
    control, threads = Control(seconds(time_limit)), thread_count(threads)
    at_floor = checks.one_of(pivot, PIVOT_RULES, "pivot rule") == "worst_case"
    market, balanced = market_of(market), checks.flag(balanced, "balanced")
    result = _proved(market, checks.instance(result, Result, "result"), control, threads)
    agents = market.agents
    try:
        _warn_unless_monotone(market, control)
    except Stopped:
        raise out_of_time(0, len(agents)) from None
    with bar(len(agents), "pivots", progress) as advance:
        pivots = find_pivots(result, agents, at_floor, control, threads, advance)
    return Bill(result, *balance(result.welfare, pivots)) if balanced else Bill(result, pivots)


def _proved(market: Market, result: Result, control: Control, threads: int) -> Result:
    """The result on this very market, with the engine's memory of solving it."""
    if result.status != "optimal":
        refusal = TimeLimitError if result.status == "time_limit" else MarketError
        raise refusal(f"no payments: they are truthful only at a proved optimum, and the status is {result.status!r}")
    if problem_of(result) is market and warm_start_of(result) is not None:
        return result
    if result.fingerprint != market.fingerprint:
        raise MarketError("no payments: the result's fingerprint is another market's; solve this one")
    # A result from a file or another process is only a claim.
    result = Result.from_dict(result.to_dict(), market)
    verify(market, result)
    again = run(market, control, threads, start=result)
    if again.status != "optimal":
        raise TimeLimitError("no payments: the time ran out while confirming that the result is optimal")
    served = [market.valuations[match.valuation].value for match in (*again.matches, *result.matches)]
    if again.welfare - result.welfare > TOLERANCE * max([abs(again.welfare), *served]):
        raise MarketError(f"no payments: the result claims to be optimal, and {again.welfare:.12g} is possible")
    return Result(market, outcome_of(result), warm_start_of(again))


def _warn_unless_monotone(market: Market, control: Control) -> None:
    content = content_of(market)
    flat = Flat(content.trust.lines.shape, content.amounts.money, content.trust.figures, content.free_disposal)
    for index in may_fall(flat, control):
        if control.is_over():
            raise Stopped
        if content.layout.servable[index] and not content.worth.is_monotone(index):
            warn(
                f"the worth of valuations[{index}] is not monotone: one more success can lower it. "
                "Honesty still pays, but an agent's expected utility may be negative"
            )
            return
