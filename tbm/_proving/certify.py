"""`tbm.certify`."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import checker
from .._common import checks
from .._common.errors import MarketError, TimeLimitError
from .._common.files import PathLike, replacing
from .._common.progress import bar
from .._engine import Control, Stopped
from .._model.markets.market import Market
from .._model.results.result import Result
from .._model.results.verify import verify
from .._solving.solve import seconds
from .programme import programme_of
from .prover import Beaten, Prover
from .transcript import Transcript


def certify(
    market: Market,
    result: Result | Mapping[str, Any],
    path: PathLike,
    *,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> None:
    """Writes a proof that no allocation beats the result by more than the tolerance, whole or not at all.

    `tbm.verify` checks it, and so does a copy of `tbm/checker.py` without the package. `time_limit` is in seconds.
    `progress` turns the bar on or off; by default it shows on a terminal.

    Raises:
        MarketError: if the result is not feasible or not optimal, or the market is beyond the checker's limits.
        TimeLimitError: if time runs out first.
        OSError: if the file cannot be written.
    """
    control = Control(seconds(time_limit))
    checks.instance(market, Market, "the market of a certificate")
    verify(market, result)
    with replacing(path) as file, bar(100, "%", progress) as advance:
        try:
            programme = programme_of(market, control)
            claim = result.to_dict() if isinstance(result, Result) else Result.from_dict(result, market).to_dict()
            file.write(_prove(programme, claim, control, _in_percent(advance)))
        except checker.Refusal as refusal:
            raise MarketError(f"no certificate: {refusal}") from None
        except Stopped:
            raise TimeLimitError(f"no certificate: the proof was not finished in {time_limit:g} s") from None


def _prove(
    programme: checker.Programme, result: dict[str, Any], control: Control, advance: Callable[[float], None]
) -> bytearray:
    """An allocation that is better, but within the tolerance, makes it start again from that one."""
    point, welfare = checker.point_of(programme, result)
    best, witness = point, point
    while True:
        proof = Transcript(programme, point, welfare, control)
        if programme.scale_at(witness) > proof.scale:
            proof.show_witness(witness)
        gain = sum(programme.gains[variable] * count for variable, count in best.items()) - welfare
        if gain > programme.market.tolerance(proof.scale) * 999 / 1000 and best is not point:
            better = float(gain * programme.market.unit)
            raise MarketError(f"no certificate: the result is not optimal, as an allocation is better by {better:.6g}")
        try:
            Prover(proof, best, advance).run()
        except Beaten as beaten:
            best, witness = beaten.point, max(witness, beaten.point, key=programme.scale_at)
        else:
            return proof.text


def _in_percent(advance: Callable[[int], object]) -> Callable[[float], None]:
    done = 0.0

    def add(share: float) -> None:
        nonlocal done
        before, done = done, min(done + 100 * share, 100)
        if int(done) > int(before):
            advance(int(done) - int(before))

    return add
