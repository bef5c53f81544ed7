"""Payments and margins are differences from the optimum, and so begin by making sure of it."""

from .._common import checks
from .._common.errors import MarketError, TimeLimitError
from .._engine import Control
from .._model.markets.market import Market
from .._model.results.result import Result, outcome_of, problem_of, warm_start_of
from .._model.results.verify import TOLERANCE, verify
from .solve import run


def proved(market: Market, result: Result, control: Control, threads: int, what: str, merit: str) -> Result:
    """The result on this very market, with the engine's memory of solving it. A refusal says `what` is refused."""
    if checks.instance(result, Result, "result").status != "optimal":
        refusal = TimeLimitError if result.status == "time_limit" else MarketError
        raise refusal(f"no {what}: they are {merit} only at a proved optimum, and the status is {result.status!r}")
    if problem_of(result) is market and warm_start_of(result) is not None:
        return result
    if result.fingerprint != market.fingerprint:
        raise MarketError(f"no {what}: the result's fingerprint is another market's; solve this one")
    # A result from a file or another process is only a claim.
    result = Result.from_dict(result.to_dict(), market)
    verify(market, result)
    again = run(market, control, threads, start=result)
    if again.status != "optimal":
        raise TimeLimitError(f"no {what}: the time ran out while confirming that the result is optimal")
    served = [market.valuations[match.valuation].value for match in (*again.matches, *result.matches)]
    if again.welfare - result.welfare > TOLERANCE * max([abs(again.welfare), *served]):
        raise MarketError(f"no {what}: the result claims to be optimal, and {again.welfare:.12g} is possible")
    return Result(market, outcome_of(result), warm_start_of(again))
