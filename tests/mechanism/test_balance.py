import json
import pickle
from random import Random

import pytest
from samples import ROOT, random_market

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._cli import main
from tbm._mechanism.balance import balance

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
EXAMPLE = ROOT / "examples" / "render_farms_csv"


def trade(value=10, cost=4):
    market = Market([Valuation("r", "job", value)], [Bid("p", "job", cost)])
    return market, tbm.solve(market)


def test_a_lone_pair_splits_the_difference():
    bill = tbm.payments(*trade(), balanced=True)
    for each in (bill, pickle.loads(pickle.dumps(bill))):
        assert (each.cut, each.expected_deficit, each.to_dict()["cut"]) == (3, 0, 3)
        assert each.settle([("p", "job")]) == {"r": -7, "p": 7}
        assert "cut of 3," in str(each)
    plain = tbm.payments(*trade())
    assert (plain.cut, list(plain.to_dict())) == (0, ["expected_deficit", "agents"])


@pytest.mark.parametrize("rule", ["worst_case", "without_reports"])
def test_the_cut_is_the_least_that_ends_the_deficit(rule):
    cuts = []
    for seed in range(200):
        market = Market.from_dict(random_market(seed, reports=seed % 2))
        result = tbm.solve(market)
        plain, bill = (tbm.payments(market, result, rule, balanced=balanced) for balanced in (False, True))
        assert bill.expected_deficit == pytest.approx(min(plain.expected_deficit, 0), abs=1e-9)
        for name, account in plain.agents.items():
            gain = account.expected_utility
            assert bill.agents[name].expected_utility == pytest.approx(min(gain, max(gain - bill.cut, 0)), abs=1e-9)
        assert bill.cut <= max([0, *(account.expected_utility for account in plain.agents.values())])
        cuts.append(bill.cut)
    assert 20 < cuts.count(0) < 180


def test_a_lie_gains_no_more_than_the_cut():
    random, cut = Random(1), tbm.payments(*trade(), balanced=True).cut
    gains = []
    for _ in range(100):
        market, result = trade(cost=random.uniform(0, 10))
        gains.append(tbm.payments(market, result, balanced=True).agents["p"].expected_payment - 7)
    assert 0.9 * cut < max(gains) <= cut


def test_a_loss_that_no_cut_covers_is_an_error():
    with pytest.raises(MarketError, match="deficit is 2"):
        balance(-3, {"r": -2, "p": -5})


def test_a_deficit_above_the_welfare_is_pointed_out():
    market = tbm.read(EXAMPLE)
    result = tbm.solve(market)
    assert all(word in str(tbm.payments(market, result)) for word in ("more than", "--balanced", "without_reports"))
    for quiet in (tbm.payments(market, result, "without_reports"), tbm.payments(*trade(0.7, 0.1))):
        assert "more than" not in str(quiet)


def test_the_command_line_settles_by_the_saved_rule(tmp_path, capsys):
    assert main(["solve", str(EXAMPLE), "--balanced", "--json"]) == 0
    (saved := tmp_path / "result.json").write_text(capsys.readouterr().out)
    settle = ["settle", str(EXAMPLE), str(saved), str(ROOT / "examples" / "outcomes.csv"), "--json"]
    assert main(settle) == 2
    assert "without --balanced" in capsys.readouterr().err
    assert main([*settle, "--balanced"]) == 0
    balanced, bill = json.loads(capsys.readouterr().out), json.loads(saved.read_text())["payments"]
    assert bill["expected_deficit"] == pytest.approx(0, abs=1e-9)
    assert balanced["deficit"] == pytest.approx(666.03 - 1597.78, abs=0.02)  # what the outcomes add, under any rule
