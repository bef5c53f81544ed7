"""What the tests of certificates and their soak do with a market: prove it, and try to prove what is false."""

import math
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from random import Random
from unittest.mock import patch

import oracle
import pytest
import samples

import tbm
from tbm import checker
from tbm._engine import Settings
from tbm._proving import cut_loop, prover, relaxation, tree

SMALL = [
    samples.small_market,
    lambda seed: samples.random_market(seed, reports=True),
    samples.limited_market,
    samples.ruled_market,
    lambda seed: samples.mostly_feasible(
        samples.with_rules(samples.random_market(seed, offers=4, tasks=3, size=2, reports=True), seed, 2), seed
    ),
]
MEDIUM = [samples.medium_market, samples.medium_limited_market, samples.medium_ruled_market]
# Each forces the prover down a path that small markets would not take.
PATHS = {
    "default": [],
    "no cuts": [(cut_loop, "MOST_ROUNDS", 0)],
    "restarts": [(cut_loop, "MOST_ROUNDS", 0), (tree, "RESTART_NODES", 0), (tree, "RESTART_SHARE", 0.95)],
    "sifting": [(prover, "SIFTING_FROM", 0)],
    "sparse factors": [(relaxation, "MOST_DENSE_ROWS", -1)],
    "few pivots": [(relaxation, "SETTINGS", Settings(pivot_limit=2))],
    "wrong prices": [(relaxation, "SETTINGS", Settings(distortion=0.3))],
}
SOUND_PATHS = list(PATHS)[:5]


def sample(makers, seed):
    return makers[seed % len(makers)](seed // len(makers))


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "proof")


def solved(data):
    """None if the market is infeasible."""
    try:
        return tbm.solve(tbm.Market.from_dict(data))
    except tbm.InfeasibleError:
        return None


def certified(result, path="default"):
    """The certificate's text."""
    with scratch() as file, ExitStack() as stack:
        for setting in PATHS[path]:
            stack.enter_context(patch.object(*setting))
        tbm.certify(result.market, result, file, time_limit=60)
        return file.read_text("ascii")


def check(data, claim, text):
    """The welfare."""
    with scratch() as file:
        file.write_bytes(text.encode())
        return checker.check(data, claim, file)[0]


def optimum(data):
    has_terms = "limits" in data
    return (oracle.limited_optimum if has_terms else oracle.optimum)(data)


def restated(result, data):
    """The same allocation, with the figures that it has in a market of other values and costs."""
    claim, terms = result.to_dict(), [-row["cost"] for row in result.fixed_costs]
    for match in claim["matches"]:
        tasks = data["valuations"][match["valuation"]]["tasks"]
        crews = [[row["bid"] for row in match["assignments"] if row["task"] == task] for task in tasks]
        match["expected_value"] = oracle.crewed_weight(data, match["valuation"], crews)
        terms.append(match["expected_value"])
    claim["welfare"] = claim["bound"] = math.fsum(
        terms + [-data["bids"][bid]["cost"] for bid in claim["accepted_bids"]]
    )
    return claim


def with_figure(data, side, position, figure):
    offers = list(data[side])
    offers[position] = {**offers[position], "cost" if side == "bids" else "value": figure}
    return {**data, side: offers}


def is_beaten(data, claim, best):
    """Clearly: by more than the tolerance can be."""
    scale = max([abs(best), *(row["value"] for row in data["valuations"])])
    return best > claim["welfare"] + 1.01e-9 * scale + 1e-13


def assert_refused(data, claim, text):
    """For the certificate's sake, and not the result's."""
    with pytest.raises(checker.Refusal, match="certificate"):
        check(data, claim, text)


def check_worse_results(data, result, text, best_of):
    """Results that are optimal once a winner is dearer, with their own certificates and the optimum's. Counts them."""
    count = 0
    for bid in sorted(set(result.accepted_bids))[:3]:
        other = solved(with_figure(data, "bids", bid, data["bids"][bid]["cost"] + 50))
        if is_beaten(data, claim := restated(other, data), best_of(data)):
            for proof in (text, certified(other)):
                assert_refused(data, claim, proof)
            with scratch() as file, pytest.raises(tbm.MarketError, match="not optimal"):
                tbm.certify(result.market, claim, file)
            count += 1
    return count


def check_cheaper_losers(data, result, text, best_of):
    """Each loser at a cost of 0, and then only just cheap enough to win. Counts those that do win."""
    count, claim = 0, result.to_dict()
    for bid in sorted(set(range(len(data["bids"]))) - set(result.accepted_bids))[:3]:
        best = best_of(free := with_figure(data, "bids", bid, 0))
        if is_beaten(free, claim, best):
            assert_refused(free, claim, text)
            barely = with_figure(data, "bids", bid, max(best - result.welfare - 1e-6, 0))
            if is_beaten(barely, claim, best_of(barely)):
                assert_refused(barely, claim, text)
            count += 1
    return count


def altered(text, kind, random):
    """With one seeded change to a line of that kind. None if it has none."""
    lines = text.splitlines()
    places = [place for place, line in enumerate(lines) if line.split()[0] == kind]
    if not places:
        return None
    place = random.choice(places)
    words = lines[place].split()
    at = random.choice([n for n, word in enumerate(words) if n and word != "<="])
    *position, figure = map(int, words[at].split(":"))
    change = random.choice(["figure", "figure", "figure", "position", "term", "line", "twice", "swap"])
    if change == "figure":
        figure = random.choice([figure + 1, figure - 1, -figure, 2 * figure, figure // 2, 0, figure << 64])
    elif change == "position" and position:
        position[0] += random.choice([-1, 1, -position[0] - 1])
    words[at] = "" if change == "term" else ":".join(map(str, [*position, figure]))
    lines[place : place + 1] = [" ".join(words)] * {"line": 0, "twice": 2}.get(change, 1)
    if change == "swap" and place > 1:
        lines[place - 1 : place + 1] = lines[place], lines[place - 1]
    return "\n".join(lines)


def follows(data, claim, text):
    """The rules of docs/certificates.md for the lines, as plainly as they can be read."""
    programme = checker.Programme(checker.Market(data))
    start = checker.Proof(programme, *checker.point_of(programme, claim))

    def plain(row):
        return dict(zip(row.variables.tolist(), row.coefficients, strict=True)), row.limit, row.is_equation

    def slack(terms, limit):
        return limit - sum(min(a * bounds[v][0], a * bounds[v][1]) for v, a in terms.items())

    def tightened(terms, limit):
        room, new = max(slack(terms, limit), 0), list(bounds)
        for v, a in terms.items():
            low, high = bounds[v]
            if a:
                new[v] = (low, min(high, low + room // a)) if a > 0 else (max(low, high - room // -a), high)
        return new

    rows, bounds, cases = list(map(plain, start.rows)), [(0, most) for most in programme.most], []
    lines = [line.split() for line in text.splitlines()[1:-1]]
    for place, (kind, *words) in enumerate(lines, 1):
        pairs = [tuple(map(int, word.split(":"))) for word in words if ":" in word]
        terms, known = dict(pairs), bounds if kind == "case" else rows
        if not pairs or len(terms) < len(pairs) or not all(0 <= n < len(known) for n in terms):
            return False
        if kind == "case":
            if words[-2] != "<=":
                return False
            cases.append((len(rows), bounds))
            rows.append((terms, int(words[-1]), False))
            bounds = tightened(*rows[-1][:2])
            continue
        if any(times < 0 and not rows[n][2] for n, times in pairs):
            return False
        total, limit = {}, sum(rows[n][1] * times for n, times in pairs)
        for n, times in pairs:
            for v, a in rows[n][0].items():
                total[v] = total.get(v, 0) + a * times
        if kind == "tighten":
            before, bounds = bounds, tightened(total, limit)
            if bounds == before:
                return False
        elif slack(total, limit) >= 0 or not cases:
            return slack(total, limit) < 0 and place == len(lines)
        else:
            position, bounds = cases.pop()
            rows[position:] = [({v: -a for v, a in rows[position][0].items()}, -rows[position][1] - 1, False)]
            bounds = tightened(*rows[-1][:2])
    return False


def check_altered_lines(data, result, text, seed, tries):
    """A changed certificate is accepted just if every step still holds. Returns the kinds that were refused."""
    random, claim, refused = Random(seed), result.to_dict(), []
    for kind in ("case", "tighten", "close") * tries * ("witness" not in text):
        if (forged := altered(text, kind, random)) is None:
            continue
        if follows(data, claim, forged):
            check(data, claim, forged)
        else:
            assert_refused(data, claim, forged)
            refused.append(kind)
    return refused


def check_market(data, seed, small):
    """Everything above. Returns how many were accepted, and how many of each kind of forgery were refused."""
    if (result := solved(data)) is None:
        return []
    paths = list(PATHS) if small else SOUND_PATHS
    best_of = optimum if small else lambda other: solved(other).welfare
    text = certified(result, paths[seed // 8 % len(paths)])
    assert check(data, result.to_dict(), text) == pytest.approx(best_of(data), rel=1e-8, abs=1e-7)
    return [
        "accepted",
        *["worse result"] * check_worse_results(data, result, text, best_of),
        *["cheaper loser"] * check_cheaper_losers(data, result, text, best_of),
        *check_altered_lines(data, result, text, seed, 2),
    ]
