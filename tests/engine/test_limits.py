"""Limits, resources, backups and requirements, against brute force on every path of the engine."""

import math
from functools import cache

import oracle
import pytest
from samples import assert_optimal, limited_market

import tbm
from tbm import Market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@cache
def small(seed):
    data = limited_market(seed)
    return Market.from_dict(data), oracle.limited_optimum(data)


def assert_solved(problem, optimum, **options):
    if optimum == -math.inf:
        with pytest.raises(tbm.InfeasibleError):
            tbm.solve(problem, **options)
    else:
        assert_optimal(problem, tbm.solve(problem, **options), optimum)


def test_small_markets_and_their_graphs_agree_with_brute_force(path):
    for seed in range(150):
        market, optimum = small(seed)
        for problem in (market, tbm.expand(market)):
            assert_solved(problem, optimum, threads=2 if path == "shared passes" else 1)
