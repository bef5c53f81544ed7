"""The scenarios of `tbm.generate`."""

import math
from random import Random

import pytest

import tbm
from tbm._simulation.generate import SCENARIOS
from tbm._simulation.generated.draft import Draft
from tbm._simulation.generated.places import NEIGHBOURS, nearest

DIGESTS = {
    "counter": "4fb06b420d65",
    "crowd": "914adc64fb86",
    "swaps": "f6e101392d56",
    "doubles": "d66dc827a116",
    "menus": "c3f4e7bcce91",
    "clones": "838d9bf02dad",
    "lanes": "4642598bda52",
    "rides": "b04380327918",
    "sensing": "fd195d8430fa",
    "towns": "f129b07988ef",
    "slots": "a49b2087a03f",
    "shifts": "8d90cfd4be51",
    "projects": "c5439f53ae66",
    "panels": "2b34cd6f3779",
    "race": "6ad79fc63fde",
    "assembly": "880305d19527",
    "packages": "8e7d44cbead4",
    "depots": "332e8a1a6856",
    "fleet": "cd624eae2335",
    "standby": "64dae4e879e7",
    "reviews": "a3ecdd391bcb",
    "courses": "7d1f0c3ad7e8",
    "cloud": "9789aa99ef49",
    "labelling": "3a025e5817d1",
    "towers": "7d60be041744",
    "routes": "92377b660443",
    "catalogue": "a4eb394e7647",
    "sourcing": "c58c572f4fb0",
    "plants": "f5a379de9e35",
    "bulk": "79a4588c58f9",
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_seed_keeps_its_scenario(name):
    assert tbm.generate(name, 1).fingerprint.startswith(f"sha256:{DIGESTS[name]}")


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_least_scale_gives_a_market_and_a_smaller_one_an_error(name):
    least = SCENARIOS[name].least_scale
    assert all(tbm.generate(name, seed, scale=least).bids for seed in range(10))
    with pytest.raises(tbm.MarketError, match=f"at least {least}"):
        tbm.generate(name, scale=0.9 * least)


@pytest.mark.parametrize("name", SCENARIOS)
def test_an_oversized_scenario_is_refused_before_any_draw(name, monkeypatch):
    monkeypatch.delattr(Draft, "__init__")
    for scale in (20_000, 1e100):
        with pytest.raises(tbm.MarketError, match="limit of 1,000,000"):
            tbm.generate(name, scale=scale)


@pytest.mark.parametrize(
    ("name", "scale"), [("tiny", 1.5), *(("lanes", s) for s in (math.nan, math.inf, -1, "2", True))]
)
def test_a_scale_that_makes_no_sense_is_refused(name, scale):
    with pytest.raises(tbm.MarketError, match="scale"):
        tbm.generate(name, scale=scale)


@pytest.mark.parametrize("count", [2, 5, 17, 300])
@pytest.mark.parametrize("crowding", [1, 4])
def test_the_grid_finds_the_nearest_points(count, crowding):
    random = Random(count)
    points = [(random.random() ** crowding, random.random() ** crowding) for _ in range(count)]
    for point, found in zip(points, nearest(points), strict=True):
        assert [math.dist(point, points[n]) for n in found] == sorted(math.dist(point, p) for p in points)[1:][
            :NEIGHBOURS
        ]
