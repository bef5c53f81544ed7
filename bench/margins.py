"""The time of margins and of core payments, each beside the plain way to get the same figures.

python bench/margins.py all [MARKET ...]     every margin, against a cold solve for each
python bench/margins.py agent [MARKET ...]   one agent's margins, in solves of the market
python bench/margins.py core [MARKET ...]    core payments, against the same generation of sets with HiGHS

A market is a name of bench/markets.py, or a file such as a CATS auction.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from random import Random
from statistics import mean, median
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from markets import NAMES, named
from models import arrays
from report import machine
from solvers import highs_on

import tbm
from tbm._formats.programme import Programme
from tbm._mechanism.core import core_utilities, host_of, tolerance_of
from tbm._model.results.result import winners_of


class Figures(NamedTuple):
    ours: float  # seconds
    theirs: float
    finished: bool = True  # whether the plain way did


def timed(work: Callable[..., Any], *given: Any, **settings: Any) -> tuple[float, Any]:
    began = process_time()
    answer = work(*given, **settings)
    return process_time() - began, answer


def changed(market: tbm.Market, row: dict[str, Any]) -> tbm.Market:
    """The market behind one margin, as a user would state it."""
    limits, n = list(market.limits), row["position"]
    if row["kind"] == "limit":
        old = limits.pop(n)
        if "count" not in old and old.keys() & {"task", "group"}:
            most = old.get("at_most", max(1, old.get("at_least", 0))) + 1
            limits.append({key: old[key] for key in old.keys() - {"at_least", "or_none"}} | {"at_most": most})
        return market.replace(limits=limits)
    data = market.to_dict()
    offer = data[f"{row['kind']}s"][n]
    offer["uses"] = {**offer.get("uses", {}), "fate": 1}
    limits.append({"resource": "fate", **({"at_most": 0} if row["chosen"] else {"at_least": 1})})
    return tbm.Market.from_dict({**data, "limits": limits})


def cold_optimum(market: tbm.Market) -> float:
    try:
        return tbm.solve(market).welfare
    except tbm.InfeasibleError:
        return -math.inf


def all_margins(market: tbm.Market, options: argparse.Namespace) -> Figures:
    """The cold solves are a sample of each kind. Stating their markets, and explaining infeasibility, do not count."""
    result = tbm.solve(market)
    ours, why = timed(tbm.explain, market, result, progress=False)
    records, theirs = why.records(), 0.0
    for kind in ("valuation", "bid", "limit"):
        own = [row for row in records if row["kind"] == kind and row["margin"] < math.inf]
        sample = Random(0).sample(own, min(len(own), math.ceil(options.sample * len(own) / len(records))))
        runs = [timed(cold_optimum, changed(market, row)) for row in sample]
        for row, (_, optimum) in zip(sample, runs, strict=True):
            assert abs(abs(optimum - result.welfare) - row["margin"]) <= 4 * tolerance_of(result), row
        theirs += len(own) * mean(seconds for seconds, _ in runs) if runs else 0
    return Figures(ours, theirs)


def one_agent(market: tbm.Market, options: argparse.Namespace) -> Figures:
    """The mean over a sample of agents."""
    solve, result = min((timed(tbm.solve, market) for _ in range(3)), key=lambda run: run[0])
    agents = Random(0).sample(market.agents, min(options.sample, len(market.agents)))
    return Figures(mean(timed(tbm.explain, market, result, agent, progress=False)[0] for agent in agents), solve)


class HighsMarket:
    """One model, kept for all the solves, in which each winner has a column for being in the market."""

    def __init__(self, market: tbm.Market, winners: list[str], seconds: float) -> None:
        data, self.winners, self.deadline = market.to_dict(), winners, process_time() + seconds
        if any(row.get("required") and row["requester"] in winners for row in data["valuations"]):
            raise SystemExit("the model for HiGHS does not waive a winner's requirements")
        if market.fixed_costs:
            raise SystemExit("the model for HiGHS does not say whose a fixed cost is")
        programme = Programme(market)
        self.solver = highs_on(arrays(programme), math.inf).solve.__self__
        self.first, bounds = self.solver.getNumCol(), programme.bounds()
        owners = {f"v{n}": offer.requester for n, offer in enumerate(market.valuations)}
        owners |= {f"b{n}": offer.performer for n, offer in enumerate(market.bids)}
        self.owners = np.array([owners.get(block.name, "") for block in programme.blocks for _ in block.weights])
        numbers = {name: n for n, name in enumerate(owners)}
        self.offers = [numbers.get(block.name, -1) for block in programme.blocks for _ in block.weights]
        self.weights = [weight for block in programme.blocks for weight in block.weights]
        self.columns = np.arange(self.first, self.first + len(winners), dtype=np.int32)
        self.solver.addVars(len(winners), np.zeros(len(winners)), np.ones(len(winners)))
        self.solver.changeColsIntegrality(len(winners), self.columns, np.ones(len(winners), np.uint8))
        for present, agent in zip(self.columns, winners, strict=True):
            for column in np.flatnonzero(self.owners == agent):
                self.solver.addRow(-math.inf, 0, 2, np.array([column, present], np.int32), [1.0, -bounds[column]])
        for n, row in enumerate(programme.rows):
            limit = market.limits[row.meaning[1]] if row.meaning[0] == "limits" and row.most < 0 else {}
            if (agent := limit.get("performer", limit.get("requester"))) in winners:
                self.solver.changeCoeff(n, self.first + winners.index(agent), -row.most)
                self.solver.changeRowBounds(n, -math.inf, 0)

    def optimum(self) -> float:
        self.solver.setOptionValue("time_limit", max(self.deadline - process_time(), 0.0))
        self.solver.run()
        if self.solver.getModelStatus().name == "kTimeLimit":
            raise TimeoutError
        return self.solver.getObjectiveValue()

    def pivot(self, agent: str) -> float:
        self.solver.changeColBounds(column := self.first + self.winners.index(agent), 0, 0)
        pivot = self.optimum()
        self.solver.changeColBounds(column, 0, 1)
        return pivot

    def separate(self, charges: dict[str, float]) -> list[tuple[int, float]]:
        self.solver.changeColsCost(len(charges), self.columns, -np.fromiter(charges.values(), float))
        self.optimum()
        times = np.round(self.solver.getSolution().col_value[: self.first])
        return [(self.offers[n], times[n] * self.weights[n]) for n in np.flatnonzero(times) if self.offers[n] >= 0]


def core_with_highs(result: tbm.Result, seconds: float) -> dict[str, float] | None:
    market = result.market
    winners = winners_of(result) - {host_of(market, True, False)}
    model = HighsMarket(market, [agent for agent in market.agents if agent in winners], seconds)
    try:
        vcg = {agent: result.welfare - model.pivot(agent) for agent in model.winners}
        return core_utilities(result, vcg, model.separate)[0]
    except TimeoutError:
        return None


def core(market: tbm.Market, options: argparse.Namespace) -> Figures:
    """Pivots included. Where a performer's minimum forces a loss there is no core, and it becomes a least order."""
    for module in ("scipy.optimize", "scipy.sparse.csgraph", "highspy"):
        import_module(module)  # so that neither side pays for it

    result = tbm.solve(market)
    try:
        ours, bill = timed(tbm.payments, market, result, core=True, progress=False)
    except tbm.MarketError:
        rows = [row | {"or_none": True} if row.keys() >= {"performer", "at_least"} else row for row in market.limits]
        result = tbm.solve(market := market.replace(limits=rows))
        ours, bill = timed(tbm.payments, market, result, core=True, progress=False)
    theirs, utilities = timed(core_with_highs, result, 1 + options.patience * ours)
    for agent, utility in (utilities or {}).items():
        assert abs(bill.agents[agent].expected_utility - utility) <= 1e-6 * abs(result.welfare), agent
    return Figures(ours, theirs, utilities is not None)


JOBS = {
    "all": (all_margins, ["paper", "depots", "routes", "sourcing"], "cold solves"),
    "agent": (one_agent, ["city"], "one solve"),
    "core": (core, ["routes", "sourcing"], "with HiGHS"),
}


def markets_of(name: str, seeds: list[int]) -> Iterator[tbm.Market]:
    return (named(name, seed) for seed in seeds) if name in NAMES else iter([tbm.read(name)])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("markets", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--sample", type=int, default=40, help="cold solves, or agents, for each market")
    parser.add_argument("--patience", type=float, default=20, help="HiGHS stops after so many times tbm's time")
    options = parser.parse_intermixed_args(arguments)
    job, usual, peer = JOBS[options.job]
    warnings.simplefilter("ignore", tbm.MarketWarning)
    print(f"{machine()}\n\n| market | tbm, s | {peer}, s | ratio: median | least | most |\n{'| --- ' * 6}|")
    for name in options.markets or usual:
        runs = [job(market, options) for market in markets_of(name, options.seeds)]
        ratios = [ours / theirs if job is one_agent else theirs / ours for ours, theirs, _ in runs]
        figures = median(run.theirs for run in runs), median(ratios), min(ratios), max(ratios)
        mark = "" if all(run.finished for run in runs) else ">= "
        cells = [Path(name).stem, f"{median(run.ours for run in runs):.3g}", *(f"{mark}{each:.3g}" for each in figures)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
