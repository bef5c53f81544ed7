"""From a proved result to its bill."""

from .._common import checks
from .._common.errors import warn
from .._common.progress import bar
from .._engine import Control, Flat, Stopped, may_fall
from .._model.markets.hypergraph import Hypergraph, market_of
from .._model.markets.market import Market, content_of
from .._model.results.result import Result
from .._solving.proved import proved
from .._solving.solve import seconds, thread_count
from .balance import balance
from .bill import Bill
from .core import core_pivots, host_of
from .pivots import find_pivots, out_of_time

PIVOT_RULES = ("worst_case", "without_reports")


def payments(
    market: Market | Hypergraph,
    result: Result,
    pivot: str = "worst_case",
    *,
    balanced: bool = False,
    core: bool | str = False,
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
        core: whether to lower the winners' utilities until the host would not rather deal with the losers. The host
            is the agent named here, or else the only requester or the only performer. It needs the `core` extra.
        time_limit: seconds for all the pivots together.
        threads: how many pivots are solved at once.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        MarketError: if the result is not this market's proved optimum, or there are no such payments as are asked for.
        InfeasibleError: if the required valuations cannot be served without some agent.
        TimeLimitError: if the time runs out first. No payment is ever approximate.
    """
    control, threads = Control(seconds(time_limit)), thread_count(threads)
    at_floor = checks.one_of(pivot, PIVOT_RULES, "pivot rule") == "worst_case"
    market, balanced = market_of(market), checks.flag(balanced, "balanced")
    host = host_of(market, core, balanced)
    result = proved(market, result, control, threads, "payments", "truthful")
    agents = market.agents
    try:
        _warn_unless_monotone(market, control)
    except Stopped:
        raise out_of_time(0, len(agents)) from None
    with bar(len(agents), "pivots", progress) as advance:
        pivots = find_pivots(result, agents, at_floor, control, threads, advance, host)
    if host is not None:
        with bar(None, "sets", progress) as advance:
            pivots, found = core_pivots(result, host, pivots, control, advance)
        return Bill(result, pivots, core=found)
    return Bill(result, *balance(result.welfare, pivots)) if balanced else Bill(result, pivots)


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
