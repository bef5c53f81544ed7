"""Checks tbm against a folder of reference tools and known optima: known_answers.py FOLDER [--all]

Without --all it leaves out the markets that take seconds.
"""

import json
import math
import sys
import warnings
from pathlib import Path

import tbm
from tbm._simulation.generate import SCENARIOS

folder, everything = Path(sys.argv[1]), "--all" in sys.argv
sys.path[:0] = [str(folder / "tools"), str(Path(__file__).parent.parent / "tests")]
sys.dont_write_bytecode = True
warnings.simplefilter("ignore", tbm.MarketWarning)

import markets  # noqa: E402
import referee  # noqa: E402
import scenarios  # noqa: E402
from samples import random_market  # noqa: E402

checked = []


def agree(what, ours, theirs):
    if not math.isclose(ours, theirs, rel_tol=1e-8, abs_tol=1e-6):
        sys.exit(f"{what}: tbm has {ours}, and the reference {theirs}")
    checked.append(what)


def solved(what, market, data, optimum):
    result = tbm.solve(market)
    agree(what, result.welfare, optimum)
    agree(f"{what}, refereed", result.welfare, referee.Referee(data).welfare(result.to_dict()))
    return result


for family, optima in json.loads((folder / "data/optima.json").read_text()).items():
    for seed, optimum in list(optima.items())[: 1 if family == "certain" and not everything else None]:
        data, market = markets.generate(markets.FAMILIES[family], int(seed)), tbm.generate(family, int(seed))
        if market.to_dict() != data:
            sys.exit(f"{family} {seed}: tbm.generate gives another market")
        solved(f"{family} {seed}", market, data, optimum)
        if family in ("tiny", "paper", "paper-xor", "wide", "reputation"):
            solved(f"{family} {seed} in full", tbm.expand(market), data, optimum)

for name in SCENARIOS:
    for seed, scale in [
        (1, 1),
        (2, 1),
        (3, max(0.2, SCENARIOS[name].least_scale)),
        (4, 0.75),
        (5, 2),
        *([(6, 1), (7, 5)] if everything else []),
    ]:
        data, market = scenarios.generate(name, seed, scale), tbm.generate(name, seed, scale=scale)
        theirs = tbm.Market.from_dict(data)
        if market.to_dict() != theirs.to_dict() or market != theirs:
            sys.exit(f"{name} {seed} at scale {scale}: tbm.generate gives another market")
        checked.append(name)

for listing in sorted(folder.glob("data/cats/*/optima.json")):
    for name, optimum in json.loads(listing.read_text()).items():
        if everything or "arbitrary-100-500" not in name:
            market = tbm.read(listing.with_name(name))
            solved(name, market, market.to_dict(), optimum)

for name, answer in json.loads((folder / "data/field/answers.json").read_text()).items():
    if name.startswith("required-"):
        market = tbm.read(folder / "data/field" / name)
        solved(name, market, market.to_dict(), answer["optimum"])

market = tbm.read(folder / "data/worked.json")
bill = tbm.payments(market, solved("worked case", market, market.to_dict(), 104.325))
for agent, pivot in {"v1": 81.725, "v2": 53.1, "v3": 104.325, "c1": 51.225, "c2": 53.1, "c3": 81.725}.items():
    agree(f"worked case, {agent}", bill.agents[agent].pivot, pivot)

market = tbm.read(folder / "data/cats/public/mechlib-easy0000.txt")
bill = tbm.payments(market, tbm.solve(market))
for bid, price in {1: 798.446, 3: 907.544, 5: 1656.076, 6: 754.196}.items():
    agree(f"published VCG payment of bid {bid}", -bill.agents[f"bid{bid}"].expected_payment, price)

for seed in range(400 if everything else 40):
    data, rule = random_market(seed, offers=8, reports=seed % 3), ("worst_case", "without_reports")[seed % 2]
    market = tbm.Market.from_dict(data)
    for agent, account in tbm.payments(market, tbm.solve(market), rule).agents.items():
        agree(f"seed {seed}, pivot of {agent}", account.pivot, referee.pivot(data, agent, rule))

print(f"{len(checked)} figures agree with the reference")
