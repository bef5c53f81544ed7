"""Seeded markets for benchmarks and experiments."""

from .._common import checks
from .._common.errors import MarketError
from .._model.markets.market import Market
from .generated import bundles, capacities, matchings, places, schedules, tenders
from .generated.draft import Scenario
from .generated.families import FAMILIES

SCENARIOS = {
    "counter": Scenario(matchings.counter, 1000),
    "crowd": Scenario(matchings.crowd, 9300, least_scale=0.1),
    "swaps": Scenario(matchings.swaps, 630, growth=3),
    "doubles": Scenario(matchings.doubles, 144, least_scale=0.1),
    "menus": Scenario(matchings.menus, 210, least_scale=0.1),
    "clones": Scenario(matchings.clones, 900),
    "lanes": Scenario(places.lanes, 910, free_disposal=True),
    "rides": Scenario(places.rides, 1370),
    "sensing": Scenario(places.sensing, 260, free_disposal=True),
    "towns": Scenario(places.towns, 600),
    "slots": Scenario(schedules.slots, 252, free_disposal=True, least_scale=0.16),
    "shifts": Scenario(schedules.shifts, 456, free_disposal=True, least_scale=0.16),
    "projects": Scenario(bundles.projects, 64, free_disposal=True),
    "panels": Scenario(bundles.panels, 210, least_scale=0.15),
    "race": Scenario(bundles.race, 96, least_scale=0.1),
    "assembly": Scenario(bundles.assembly, 101, least_scale=0.1),
    "packages": Scenario(bundles.packages, 160),
    "depots": Scenario(capacities.depots, 220, least_scale=0.3),
    "fleet": Scenario(capacities.fleet, 600),
    "standby": Scenario(capacities.standby, 160, least_scale=0.15),
    "reviews": Scenario(capacities.reviews, 9200, least_scale=0.1),
    "courses": Scenario(capacities.courses, 1630, least_scale=0.15),
    "cloud": Scenario(capacities.cloud, 540, least_scale=0.1, growth=2),
    "labelling": Scenario(capacities.labelling, 880, least_scale=0.25),
    "towers": Scenario(places.towers, 406, free_disposal=True),
    "routes": Scenario(tenders.routes, 806, least_scale=0.4),
    "catalogue": Scenario(tenders.catalogue, 21000, least_scale=0.1),
    "sourcing": Scenario(tenders.sourcing, 900, least_scale=0.6),
    "plants": Scenario(tenders.plants, 1080),
    "bulk": Scenario(tenders.bulk, 492, free_disposal=True, least_scale=0.5),
}
NAMES = (*FAMILIES, *SCENARIOS)


def generate(family: str, seed: int = 1, *, scale: float = 1) -> Market:
    """A market of a family or a scenario in docs/benchmarks.md: always the same one for the same arguments.

    `scale` multiplies the numbers of agents and, in most, of tasks. A scenario's may be fractional.

    Raises:
        MarketError: for an unknown name, a seed or a family's scale that is not a whole number, or a scale
            that gives too small or too large a market.
    """
    name, seed = checks.one_of(family, NAMES, "family"), checks.whole(seed, "seed")
    if name in FAMILIES:
        return FAMILIES[name].market(seed, checks.whole(scale, "scale", 1))
    scenario, scale = SCENARIOS[name], checks.amount(scale, "scale")
    if scale < scenario.least_scale:
        raise MarketError(f"the scale of {name} must be at least {scenario.least_scale:g}, not {scale:g}")
    return scenario.market(seed, scale)
