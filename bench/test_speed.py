"""`pytest bench` times expansion, pricing and solving. Save a run with --benchmark-autosave to compare builds."""

import pytest

import tbm
from tbm._simulation.generated.families import FAMILIES

EXPANDABLE = ["tiny", "paper", "paper-xor", "wide", "reputation"]


@pytest.mark.benchmark(group="expansion")
@pytest.mark.parametrize("family", EXPANDABLE)
def test_expansion(benchmark, family):
    market = tbm.generate(family)
    assert len(benchmark(tbm.expand, market).valuations) == market.allocations


@pytest.mark.benchmark(group="pricing")
@pytest.mark.parametrize(("family", "seed"), [("tiny", 1), ("paper-xor", 1), ("wide", 5), ("deep", 2), ("city", 1)])
def test_pricing(benchmark, family, seed):
    """These markets are proved at the root, so all their time goes into prices and the hyperedges they call for."""
    assert benchmark(tbm.solve, tbm.generate(family, seed)).stats["nodes"] == 1


@pytest.mark.benchmark(group="solving on demand")
@pytest.mark.parametrize("family", FAMILIES)
def test_solving(benchmark, family):
    assert benchmark(tbm.solve, tbm.generate(family, 4)).status == "optimal"


@pytest.mark.benchmark(group="solving a full graph")
@pytest.mark.parametrize("family", EXPANDABLE)
def test_solving_a_graph(benchmark, family):
    assert benchmark(tbm.solve, tbm.expand(tbm.generate(family, 4))).status == "optimal"
