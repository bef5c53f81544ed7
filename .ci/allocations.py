"""Prints a line for each of many markets, with what must be the same on every platform: allocations.py FOLDER

The first run leaves its random markets in the folder for the others, since they are drawn with the C library's `pow`.
"""

import hashlib
import json
import sys
import warnings
from pathlib import Path

import tbm
from tbm._simulation.generate import FAMILIES, SCENARIOS

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
warnings.simplefilter("ignore", tbm.MarketWarning)

from samples import random_market  # noqa: E402


def markets():
    for path in sorted((ROOT / "examples").iterdir(), key=lambda path: path.name):
        if path.suffix in ("", ".json") and not path.name.startswith("_"):
            yield path.name, tbm.read(path)
    for name in FAMILIES:
        yield name, tbm.generate(name, 1)
    for name, scenario in SCENARIOS.items():  # in full, some take minutes
        yield name, tbm.generate(name, 1, scale=max(scenario.least_scale, 0.5 / scenario.growth))
    for seed in range(300):
        if not (path := Path(sys.argv[1], f"random-{seed}.json")).exists():
            path.write_text(json.dumps(random_market(seed, offers=8 + seed % 20, reports=seed % 3)))
        yield path.name, tbm.read(path)


for name, market in markets():
    result = tbm.solve(market, time_limit=300)
    if result.status != "optimal":
        sys.exit(f"{name} takes too long")
    allocation = hashlib.sha256(repr(result.matches).encode()).hexdigest()[:16]
    print(name, market.fingerprint, allocation, f"{result.welfare:.12g}", result.stats["nodes"])
