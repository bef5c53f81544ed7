"""Seeded markets that mix every feature, and what the tests do with them."""

import math
import tempfile
from contextlib import contextmanager
from pathlib import Path
from random import Random
from statistics import median

import oracle

import tbm
from tbm._engine import Settings, instruction_sets, turn_off
from tbm._solving import solve as solving

ROOT = Path(__file__).parent.parent
FIXTURES = Path(__file__).parent / "fixtures"

# Each forces the engine down a path that small markets would not take.
PATHS = {
    "default": {},
    "sparse factors": {"dense_rows": 0},
    "incremental": {"dense_rows": 0, "incremental_rows": 0},
    "cuts": {"short_steps": 0, "incremental_rows": 0, "off": ["network_simplex"]},
    "restarts": {"short_steps": 0, "plain_steps": 0, "restart_steps": 0, "incremental_rows": 0},
    "auction": {"auction_nodes": 0},
    "secants": {"long_bundle": 2},
    "symmetry breaking": {"merged_hyperedges": 0},
    "column enumeration": {"listed_in_full": 0},
    "rivals": {"rival_after": 0, "listed_in_full": 2},
    "early heuristics": {"short_steps": 0, "heuristics_after": 0},
    "passes": {"short_steps": 1, "plain_steps": 0},
    "shared passes": {"short_steps": 1, "plain_steps": 0, "share_after": 0},
    "perturbed": {"stall": 0, "incremental_rows": 0},
    "no pivots": {"pivot_limit": 0, "off": ["network_simplex"]},
    "few pivots": {"pivot_limit": 2, "incremental_rows": 0, "off": ["network_simplex"]},
    "wrong prices": {"distortion": 0.3, "incremental_rows": 0, "short_steps": 0, "off": ["network_simplex"]},
    **{name: {"kernels": name} for name in instruction_sets()},
}


@contextmanager
def engine(off=(), **choices):
    usual, solving.SETTINGS, usually_off = solving.SETTINGS, Settings(**choices), turn_off(off)
    try:
        yield
    finally:
        solving.SETTINGS = usual
        turn_off(usually_off)


def random_market(seed, *, offers=5, tasks=4, agents=4, size=3, reports=False, monotone=False):
    """In JSON form, with up to `offers` on each side. Agents play both roles."""
    random = Random(seed)
    names, jobs = [f"a{n}" for n in range(agents)], [f"t{n}" for n in range(random.randint((tasks + 1) // 2, tasks))]
    style = random.choice(["whole", "whole", "cents", "real", "near ties"])
    levels = random.choice([[1], [0, 1], [0.5, 1], [0, 0.25, 0.9, 1], None, None])

    def money(most):
        if style == "near ties":
            return random.randint(0, most) * (1 + random.randint(0, 9) * 1e-8)
        return {"whole": random.randint(0, most), "cents": random.randint(0, 100 * most) / 100}.get(
            style, random.uniform(0, most)
        )

    def chance(floor=0):
        return max(floor, random.choice(levels) if levels else random.random() ** 0.4)

    def offer(role, amount, each):
        bundle = random.sample(jobs, random.randint(1, min(size, len(jobs))))
        row = {role: random.choice(names), "tasks": bundle, amount: money(each * len(bundle))}
        return {**row, "group": random.choice("gh")} if random.random() < 0.3 else row

    def count():
        return random.randint(0 if random.random() < 0.1 else (offers + 1) // 2, offers)

    valuations = [offer("requester", "value", 10) for _ in range(count())]
    bids = [offer("performer", "cost", random.choice([0, 2, 3, 5])) for _ in range(count())]
    for n, valuation in enumerate(valuations):
        whole = valuation["tasks"]
        if monotone:  # one requester's valuations are parts of each other
            valuation["requester"] = names[n % agents] if n < agents else f"r{n}"
        if len(whole) > 1 and random.random() < 0.5:
            most = 1 if monotone else random.choice([1, len(whole) - 1])
            parts = {tuple(sorted(random.sample(whole, random.randint(1, most)))) for _ in range(3)}
            valuation["partial"] = [
                {"tasks": list(part), "value": valuation["value"] / 4 if monotone else money(random.choice([3, 30]))}
                for part in sorted(parts)
            ]
    market = {"valuations": valuations, "bids": bids, "free_disposal": random.random() < 0.5}

    def rows(keys, figure, draw, share):
        combinations = [{}]
        for key, values in keys.items():
            combinations = [{**row, key: value} for row in combinations for value in values]
        kept = [row for row in combinations if random.random() < share]
        return [{**{k: v for k, v in row.items() if v is not None}, figure: draw()} for row in kept]

    floor = random.choice([0, 0, 0.25]) if reports else 0
    share = random.choice([0, 0.03] if reports else [0, 0.1, 0.5, 1])
    who, what = random.choice([[None], [None, *names]]), random.choice([[None], [None, *jobs]])
    market["trust"] = rows({"requester": who, "performer": names, "task": what}, "probability", chance, share)
    if market["trust"] or random.random() < 0.7:
        market["default_trust"] = chance(floor)
    if reports:
        reporters = [*names, "watcher"]
        keys = {"reporter": reporters, "performer": names, "task": jobs}
        market["reports"] = rows(keys, "probability", lambda: chance(floor), random.choice([0, 0.2, 0.7]))
        keys = {"requester": [None, *names], "reporter": reporters}
        market["weights"] = rows(keys, "weight", lambda: random.choice([0, 0.5, 3]), random.choice([0, 0.3]))
        market["report_floor"] = floor
    return market


def structured_market(seed, *, kinds=3, copies=2, tasks=4, most=6):
    """Agents copied from a few kinds, with round prices, and bundles of two that close odd cycles."""
    random = Random(seed)
    jobs = [f"t{n}" for n in range(random.randint(3, tasks))]
    levels, trust = random.choice([[1], [0.9], [0.5, 1], [0.6, 0.8, 1]]), []

    def side(role, amount, each):
        offers, sizes = [], random.choice([[1], [2], [2], [1, 2], [1, 2, 3]])
        for kind in range(random.randint(1, kinds) * (3 if random.random() < 0.3 else 1)):
            group, level = random.choice([{}, {"group": "one"}]), random.choice(levels)
            bundles = [random.sample(jobs, random.choice(sizes)) for _ in range(random.choice([1, 1, 2, 3, 5]))]
            menu = [(bundle, len(bundle) * each + random.choice([0, 0, 1, 2])) for bundle in bundles]
            for name in (f"{role[0]}{kind}.{n}" for n in range(random.randint(1, copies))):
                random.shuffle(menu)
                offers += [{role: name, "tasks": random.sample(b, len(b)), amount: x, **group} for b, x in menu]
                trust.extend([{"performer": name, "probability": level}] if role == "performer" else [])
        return offers[:most]

    valuations = side("requester", "value", 5)
    if random.random() < 0.3:
        bids = [{"performer": "seller", "tasks": [job], "cost": 0} for job in jobs]
    else:
        bids = side("performer", "cost", random.choice([0, 1, 2]))
    disposal = random.random() < 0.4
    return {"valuations": valuations, "bids": bids, "trust": trust, "default_trust": 1, "free_disposal": disposal}


def small_market(seed):
    """Small enough for brute force."""
    return structured_market(seed) if seed % 2 else random_market(seed)


def medium_market(seed):
    """Too large for brute force, and large enough for pricing and branching."""
    random = Random(-seed)
    if seed % 2:
        return structured_market(seed, kinds=6, copies=random.choice([1, 3, 6]), tasks=11, most=60)
    return random_market(seed, offers=random.choice([20, 28, 36]), tasks=12, agents=random.choice([8, 14]))


def with_limits(market, seed, most=3, hairline=True):
    """The market with a random mix of limits, resources, backups and requirements.

    `hairline` allows amounts that miss their limit by less than a general solver's tolerance.
    """
    random, limits = Random(f"limits {seed}"), {}
    repeats, uses, backups, required = (
        random.choice(shares) for shares in ([0, 0.5, 1], [0, 0, 0.8], [0, 0.5], [0, 0.2])
    )
    unit = random.choice([1, 1, 0.1, 1.234567, 123456789.000001] if hairline else [1, 0.1])
    market = {**market, **{side: [dict(offer) for offer in market[side]] for side in ("valuations", "bids")}}

    def limit(*key, at_most):
        limits.setdefault(key, {**dict(key), "at_most": at_most})

    def amount(largest):
        return round(random.randint(0, largest) * unit + hairline * random.choice([0, 0, 0, 1e-6]), 6)

    for side, role in (("valuations", "requester"), ("bids", "performer")):
        for offer in market[side]:
            own, usual = (role, offer[role]), random.randint(2, most)
            if random.random() < repeats:
                for name in [("task", task) for task in offer["tasks"]] + [("group", offer.get("group"))]:
                    if name[1] is not None:
                        limit(own, name, at_most=usual if random.random() < 0.85 else random.randint(0, most))
            if random.random() < uses:
                resource = random.choice(["hours", "fuel"])
                offer["uses"] = {resource: amount(4)}
                limit(*[own][: resource == "hours"], ("resource", resource), at_most=amount(8))
            if side == "valuations" and random.random() < backups:
                offer["backups"] = random.choice([1, 1, 2, 3])
            if side == "valuations" and random.random() < required:
                offer["required"] = True
                offer["value"] *= random.choice([0, 1, 1])
    return {**market, "limits": list(limits.values())}


def limited_market(seed):
    """Small enough for brute force."""
    if seed % 2:
        return with_limits(structured_market(seed, most=4), seed, most=2)
    return with_limits(random_market(seed, offers=4, tasks=3, size=2 + (seed % 6 == 0)), seed)


def medium_limited_market(seed):
    """Too large for brute force, and with few enough hyperedges for HiGHS."""
    random = Random(seed)
    while True:
        own = random.randrange(10**9)
        if seed % 2:
            market = structured_market(own, kinds=4, copies=random.choice([1, 3]), tasks=7, most=18)
        else:
            market = random_market(own, offers=random.choice([8, 12, 16]), tasks=7, agents=random.choice([5, 10]))
        market = with_limits(market, own, random.choice([2, 4, 30]), hairline=False)
        if tbm.Market.from_dict(market).allocations < 3000:
            return market


def with_rules(market, seed, most=3):
    """The market, which may have limits, with a random mix of every award rule. Figures go up to `most`."""
    random = Random(f"rules {seed}")
    minimums, wholes, stars, counts, charges, quantities = (random.choice([0, 0.2, 0.6]) for _ in range(6))
    market = {**market, **{side: [dict(offer) for offer in market[side]] for side in ("valuations", "bids")}}
    limits = {oracle.scope(row): dict(row) for row in market.get("limits", [])}
    fixed_costs = {}

    def row_on(scope, rows=limits):
        return rows.setdefault(oracle.scope(scope), dict(scope))

    def narrowed(offer):
        names = [("task", task) for task in offer["tasks"]] + [("resource", name) for name in offer.get("uses", {})]
        return random.choice([{}, dict([random.choice([*names, ("group", offer.get("group") or "g")])])])

    def add_minimum(row, unit=1):
        row["at_least"] = min(round(unit * random.randint(1, most), 6), row.get("at_most", math.inf))
        if "count" not in row:
            row["or_none"] = random.random() < 0.7

    for side, role in (("valuations", "requester"), ("bids", "performer")):
        for offer in market[side]:
            own = {role: offer[role]}
            if "uses" not in offer and random.random() < minimums:
                offer["uses"] = {"tonnes": random.randint(0, 6) / 2}
            if random.random() < wholes and oracle.scope(own) not in limits:
                row_on(own)["at_most"] = random.randint(0, most)
            if random.random() < stars:
                row_on({**own, "task": "*"})["at_most"] = random.randint(random.random() < 0.9, most)
            if random.random() < minimums:
                scope = narrowed(offer)
                amount = offer.get("uses", {}).get(scope.get("resource"), 1)
                shared = "resource" in scope and random.random() < 0.3
                add_minimum(
                    row_on(scope if shared else own | scope),
                    min(amount, 1e8) * random.choice([1, 0.7]) if "resource" in scope else 1,
                )
            if (
                random.random() < counts / 2
                and oracle.scope(scope := {"count": f"{role}s", **narrowed(offer)}) not in limits
            ):
                least = random.choice([0, 0, 1, 1, 2])
                row_on(scope).update(
                    random.choice(
                        [
                            {"at_least": least},
                            {"at_least": least, "at_most": least + random.randint(0, 1)},
                            {"at_most": random.randint(1, most)},
                        ]
                    )
                )
            if side == "bids" and random.random() < charges:
                row_on(own | narrowed(offer), fixed_costs)["cost"] = random.choice([0, 1, 2, 2.5, 7])
            if side == "bids" and random.random() < quantities:
                offer["quantity"] = random.choice(
                    [random.randint(1, most), {offer["tasks"][0]: random.randint(2, most)}]
                )
    return {**market, "limits": list(limits.values()), "fixed_costs": list(fixed_costs.values())}


def mostly_feasible(market, seed):
    """With only the first few of its requirements, and of the minimums that force a trade."""
    kept = 2 * (seed % 3 == 1)
    for valuation in [row for row in market["valuations"] if row.get("required")][kept:]:
        del valuation["required"]
    for row in [row for row in market["limits"] if row.get("at_least") and not row.get("or_none")][max(kept, 1) :]:
        row.update({"at_least": 0} if "count" in row else {"or_none": True})
    return market


def ruled_market(seed):
    """Small enough for brute force."""
    plain = structured_market(seed, most=4) if seed % 2 else random_market(seed, offers=4, tasks=3, size=2)
    market = with_rules(with_limits(plain, seed, most=2, hairline=False) if seed % 5 else plain, seed, most=2)
    return mostly_feasible(market, seed) if seed % 7 else market


def medium_ruled_market(seed):
    """Too large for brute force, and with few enough hyperedges for HiGHS."""
    return mostly_feasible(with_rules(medium_limited_market(seed), seed, Random(seed).choice([2, 4, 12])), seed)


def packing_market(seed, performers=3, tasks=3):
    """Performers of a few models, with budgets of their own, for tasks that mostly take the same of each."""
    random, jobs = Random(f"packing {seed}"), [f"t{n}" for n in range(tasks)]
    market = {"valuations": [], "bids": [], "trust": [], "limits": [], "fixed_costs": []}
    sizes = {job: {name: random.randint(1, 7) for name in ("hours", "fuel")[: 1 + (seed % 4 == 0)]} for job in jobs}
    repeats, alike = random.choice([1, 1, 2]), random.random() < 0.5
    menus = [
        [([job], random.choice([0, 1, 2.5])) for job in jobs] + [(jobs[:2], 3)] * (random.random() < 0.2)
        for _ in range(random.randint(1, 2))
    ]
    models = [
        (menu, random.choice([1, 1, 0.8]), random.choice([0, 0, 2]), random.choice([0, 0, 0, 3]), random.randint(5, 12))
        for menu in menus
    ]
    for name in (f"p{n}" for n in range(random.randint(2, performers))):
        menu, trust, fixed, least, most = random.choice(models)
        own, most = {"performer": name}, most if alike else random.randint(4, 12)
        market["bids"] += [
            {**own, "tasks": bundle, "cost": cost, "uses": sizes[bundle[0]]}
            for bundle, cost in random.sample(menu, len(menu) - (not alike and random.random() < 0.3))
        ]
        market["trust"].append({**own, "probability": trust})
        market["limits"] += [{**own, "resource": resource, "at_most": most} for resource in sizes[jobs[0]]]
        market["limits"][-1].update({"at_least": least, "or_none": True} if least else {})
        market["limits"] += [{**own, "task": "*", "at_most": repeats}] * (repeats > 1)
        market["fixed_costs"] += [{**own, "cost": fixed}] * (fixed > 0)
    for job in jobs:
        bundle = sorted({job, random.choice(jobs) if random.random() < 0.2 else job})
        row = {"requester": f"r{job}", "tasks": bundle, "value": random.randint(2, 12)}
        market["valuations"].append(row | random.choice([{}, {}, {}, {}, {"required": True}, {"backups": 1}]))
        market["limits"] += [{"requester": f"r{job}", "task": "*", "at_most": random.randint(1, repeats)}]
    market["limits"] += [{"count": "performers", "at_most": 1 + performers // 3}] * (random.random() < 0.2)
    return {**market, "free_disposal": random.random() < 0.4}


def covering_market(seed, bids=4, tasks=3):
    """One buyer wants each task alone, perhaps many times, and slices may go unused."""
    random, jobs = Random(f"covering {seed}"), [f"t{n}" for n in range(tasks)]
    lot, levels = random.choice([1, 1, 2]), random.sample([0, 0.5, 0.8, 0.9, 1], random.randint(2, 4))
    market = {"valuations": [], "bids": [], "trust": [], "limits": [], "free_disposal": True}
    for name in (f"p{n}" for n in range(bids)):
        bundle = random.sample(jobs, random.randint(1, 3))
        quantity = {"quantity": {bundle[0]: lot * random.randint(1, 2)}} if lot > 1 or random.random() < 0.2 else {}
        market["bids"].append({"performer": name, "tasks": bundle, "cost": random.randint(1, 9), **quantity})
        market["trust"].append({"performer": name, "probability": random.choice(levels)})
    for job in jobs:
        row = {"requester": "town", "tasks": [job], "value": random.randint(0, 9)}
        market["valuations"].append({**row, "required": random.random() < 0.1})
        most = lot * random.randint(1, 2) if random.random() < 0.5 else 1
        market["limits"].append({"requester": "town", "task": job, "at_most": most})
        market["limits"][-1].update({"at_least": random.randint(1, most)} if random.random() < 0.2 else {})
    return market


def loaded_market(seed):
    """Small enough for brute force."""
    return packing_market(seed // 2, 2 + (seed % 8 == 1), 2 + (seed % 8 != 1)) if seed % 2 else covering_market(seed)


def medium_loaded_market(seed):
    return packing_market(seed // 2, 9, 8) if seed % 2 else covering_market(seed, 30, 14)


def assignment_market(seed, performers=3, tasks=4):
    """Generalised assignment: each performer has its own sizes for the tasks, and the quicker are the dearer."""
    random, jobs = Random(f"assignment {seed}"), [f"t{n}" for n in range(tasks)]
    largest, unit, required = random.choice([9, 30, 90]), random.choice([1, 1, 0.37]), random.random() < 0.4
    market = {"bids": [], "limits": [], "fixed_costs": [], "free_disposal": random.random() < 0.3}
    for own in ({"performer": f"p{n}"} for n in range(random.randint(2, performers))):
        sizes = [random.randint(2, largest) for _ in jobs]
        for job, size in zip(jobs, sizes, strict=True):
            cost, bundle = (largest - size + random.randint(0, 5)) * unit, {job, random.choice(jobs)}
            bundle = sorted(bundle) if random.random() < 0.1 else [job]
            market["bids"].append({**own, "tasks": bundle, "cost": cost * len(bundle), "uses": {"hours": size}})
        most = max(int(sum(sizes) * random.uniform(0.8, 1.4) / performers), 2)
        bound = {"at_most": most} if random.random() < 0.85 else {"at_least": most}
        market["limits"].append({**own, "resource": "hours", **bound})
        market["fixed_costs"] += [{**own, "cost": largest * unit}] * (seed % 3 == 0)
    values = [largest * unit * random.randint(1, 3) for _ in jobs]
    wanted = [{"requester": "r", "tasks": [job], "value": value} for job, value in zip(jobs, values, strict=True)]
    return {**market, "valuations": [row | {"required": required} for row in wanted], "default_trust": 1}


def medium_assignment_market(seed):
    return assignment_market(seed, 4, 16)


def auction(bids, goods, seed=1, size=(3, 12)):
    random = Random(seed)
    bundles = [random.sample(range(goods), random.randint(*size)) for _ in range(bids)]
    return tbm.Market(
        [tbm.Valuation(f"b{n}", map(str, b), len(b) * random.uniform(1, 1.5)) for n, b in enumerate(bundles)],
        [tbm.Bid("seller", [str(good)], 0) for good in range(goods)],
    )


def highs_optimum(market, suffix=".mps"):
    import highspy

    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        tbm.export(market, path := f"{folder}/model{suffix}")
        assert highs.readModel(path) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return -math.inf
    assert highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
    return highs.getObjectiveValue()


def promised_tolerance(market, scale):
    positive = [[amount for amount in side if amount > 0] for side in (market.values, market.costs)]
    typical = min((median(side) for side in positive if side), default=math.inf)
    return max(1e-14 * scale, min(1e-9 * scale, 1e-5 * typical))


def assert_optimal(problem, result, optimum, tolerance=0):
    """As promised, where the scale is at least what the result serves; or to this share of that scale."""
    served = [max(result.market.values[match.valuation], match.expected_value) for match in result.matches]
    scale = max([abs(optimum), 1e-4 * (not served), *served])
    assert result.status == "optimal"
    assert abs(result.welfare - optimum) <= max(tolerance * scale, promised_tolerance(result.market, scale))
    assert result.bound == result.welfare
    tbm.verify(problem, result)


def assert_solved(problem, optimum, tolerance=0, **options):
    """An optimum of minus infinity stands for a market that is infeasible."""
    try:
        result = tbm.solve(problem, **{"time_limit": 60, **options})
    except tbm.InfeasibleError:
        assert optimum == -math.inf
    else:
        assert optimum > -math.inf
        assert_optimal(problem, result, optimum, tolerance)
