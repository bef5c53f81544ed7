"""The benchmark's own tests: that the peers get the same problem, and that the verdicts can go either way."""

import json
import math
import subprocess
import sys
from pathlib import Path
from random import Random

import margins
import pytest
from contest import BUILD, Contest, Rules
from hunt import Duel, duel, summary
from kinds import MOST_COLUMNS, MOST_OFFERS, WITH_TERMS, draw
from markets import SPECIAL, named
from models import Programme, gains
from report import EARLIER, Trial, allocations
from rounds import ROWS, figures
from runner import Run
from scipy.optimize import linear_sum_assignment
from solvers import GENERAL, PEERS

import tbm


def one_task_market(seed):
    random = Random(seed)

    def offers(kind, prefix, most):
        agents = [f"{prefix}{random.randrange(5)}" for _ in range(8)]
        groups = [None, None, "g"] if most else [None]
        return [kind(agent, [random.choice("abc")], random.randint(0, most), random.choice(groups)) for agent in agents]

    def trust(*_):
        return random.choice((0.5, 0.9)) if seed % 3 else 1.0

    valuations, bids = offers(tbm.Valuation, "r", 30), offers(tbm.Bid, "p", 10 if seed % 4 else 0)
    return tbm.Market(valuations, bids, trust, free_disposal=seed % 2 == 0)


def test_the_assignment_matrix_has_the_optimum_of_its_market():
    matrices = [(market, gains(Programme(market))) for market in map(one_task_market, range(300))]
    assert 100 < sum(matrix is not None for _, matrix in matrices) < 300
    for market, matrix in matrices:
        if matrix is not None:
            best = matrix[linear_sum_assignment(matrix, maximize=True)].sum()
            assert best == pytest.approx(tbm.solve(market).welfare)


def test_only_an_assignment_problem_has_a_matrix_and_it_is_compact():
    assert gains(Programme(named("crowd", scale=0.2))).shape == (60, 60)
    assert [gains(Programme(named(name))) for name in ("doubles", "rides", "shifts", "triangles")] == [None] * 4


@pytest.mark.parametrize("name", ["depots", "fleet", "standby", "a loss", "a tender"])
def test_the_general_solvers_get_limits_backups_requirements_and_award_rules(name):
    if name == "a loss":
        jobs = [tbm.Valuation("town", job, 0, required=True) for job in "ab"]
        market = tbm.Market(jobs, [tbm.Bid("p", ["a", "b"], 7), tbm.Bid("q", "a", 1)])
    elif name == "a tender":
        market = tbm.read(Path(__file__).parent.parent / "examples" / "steel_tender.json")
    else:
        market = named(name, scale={"depots": 0.3, "fleet": 0.1, "standby": 0.15}[name])
    with Contest(Rules(all_peers=True, repeat_seconds=0.001)) as contest:
        trial = contest.trial(name, "1", market)
    found = {name: run.welfare for name, run in trial.runs.items() if run.proved}
    assert found == dict.fromkeys(["tbm", *GENERAL], pytest.approx(tbm.solve(market).welfare))


def test_every_solver_finds_the_same_optimum():
    market = named("counter", scale=0.05)
    with Contest(Rules(all_peers=True, earlier=BUILD, repeat_seconds=0.001)) as contest:
        trial = contest.trial("counter", "1", market)
    found = {name: run.welfare for name, run in trial.runs.items() if run.proved}
    assert found == dict.fromkeys(["tbm", EARLIER, *PEERS], pytest.approx(tbm.solve(market).welfare))


def test_a_stopped_solver_reports_its_allocation_and_a_true_bound():
    with Contest(Rules(time_limit=0.01, peer_limit=0.5, peers=GENERAL, all_peers=True)) as contest:
        trial = contest.trial("reverse", "1", named("reverse"))
    assert trial.fault() is None
    assert all(not run.proved and run.megabytes > 10 and run.bound > run.welfare for run in trial.runs.values())
    assert f"{trial.runs['tbm'].bound:.8g}" in allocations([trial])[2]


@pytest.mark.parametrize(
    ("other", "wrong"),
    [(Run(1, True, 9, 9), True), (Run(1, False, 11), True), (Run(1, False, 0, 9), True), (Run(1, False, 9), False)],
)
def test_answers_that_cannot_both_hold_are_a_fault(other, wrong):
    ours = Run(1, True, 10, 10)
    assert bool(Trial("g", "1", 1, {"tbm": ours, "HiGHS": other}).fault()) == wrong
    assert Duel(1, draw(1)[0], ours, other).wrong == wrong


def test_a_folder_of_markets_is_compared_and_other_files_are_left_out(tmp_path):
    tbm.generate("tiny").write(tmp_path / "one.json")
    (tmp_path / "answers.json").write_text("{}")
    command = [sys.executable, Path(__file__).with_name("compare.py"), "--json", tmp_path, "--peers", "HiGHS"]
    done = subprocess.run([*command, "--out", tmp_path / "out"], capture_output=True, text=True, check=True)
    assert "answers.json" in done.stderr
    (trial,) = json.loads((tmp_path / "out/runs.json").read_text())
    assert trial["runs"]["HiGHS"]["welfare"] == pytest.approx(tbm.solve(tbm.generate("tiny")).welfare)


@pytest.mark.parametrize("name", SPECIAL)
def test_a_special_market_grows_with_its_scale(name):
    assert named(name, scale=0.1).allocations < named(name, scale=0.2).allocations


def test_the_hunt_draws_markets_within_its_limits_and_always_the_same():
    drawn = [draw(seed) for seed in range(60)]
    assert len({kind for kind, _ in drawn}) == 60
    assert drawn[7] == draw(7)
    for _, market in drawn:
        assert len(market.valuations) + len(market.bids) <= MOST_OFFERS
        assert len(Programme(market).weights()) <= MOST_COLUMNS + len(market.bids)


def test_later_seeds_draw_limits_backups_and_award_rules():
    drawn = [draw(WITH_TERMS + seed) for seed in range(60)]
    assert drawn[7] == draw(WITH_TERMS + 7)
    assert draw(30478)[1].fingerprint.startswith("sha256:ee7b8f2f12b9")
    forms = [market.to_dict() for _, market in drawn]
    keys = {
        key for form in forms for part in ("valuations", "bids", "limits") for row in form.get(part, ()) for key in row
    }
    assert keys >= {"backups", "required", "uses", "quantity", "count", "at_least", "or_none"}
    assert any("fixed_costs" in form for form in forms)


def test_a_quantity_is_no_assignment_problem():
    assert gains(Programme(tbm.Market([tbm.Valuation("r", "a", 9)], [tbm.Bid("p", "a", 1, quantity=2)]))) is None


def test_the_hunt_counts_its_losses():
    kind, proved = draw(1)[0], Run(0.01, True, 5, 5)
    ours = [Run(0.001, True, 5, 5), Run(0.03, True, 5, 5), Run(0.5, False, 4, math.inf), proved]
    lines = summary([Duel(seed, kind, run, proved) for seed, run in enumerate(ours)])
    assert lines[1] == "HiGHS is faster on 2 (50.0%), over 10 times on 1; the worst is seed 2, over 50x"
    assert not any(duel(seed, 0.2).wrong for seed in range(10))


def test_rounds_are_held_against_their_targets():
    inf, faster, cheap = float("inf"), ROWS["limited"], ROWS["flows"]
    assert figures(faster, [[1, 2], [1, 32]], 60) == ["1,000.000", "8,000.000", "8.00x", "4x", "yes"]
    assert figures(faster, [[1, 2]], 60)[-1] == figures(faster, [[inf, inf]], 60)[-1] == "no"
    assert figures(faster, [[30, inf]], 60)[2:] == ["> 2.00x", "4x", "unknown"]
    assert [figures(cheap, [times], 60)[-1] for times in ([9, 1], [11, 1])] == ["yes", "no"]


def test_every_job_of_a_round_runs():
    here = Path(__file__).parent
    options = [
        "--against",
        Path(tbm.__file__).parent.parent,
        "--markets",
        "tiny",
        "--seeds",
        "1",
        "--turns",
        "1",
        "--repeat-seconds",
        "0",
    ]
    table = subprocess.check_output([sys.executable, here / "rounds.py", *options], text=True)
    assert table.count("| tiny |") == len(ROWS)


def test_the_ablation_names_the_market_on_which_a_technique_fires():
    options = ["--techniques", "pooling", "blossom", "shared_root", "--families", "reputation"]
    table = subprocess.check_output([sys.executable, Path(__file__).with_name("ablation.py"), *options], text=True)
    fires = {line.split("`")[1]: "`reputation`" in line for line in table.splitlines() if line.startswith("| `")}
    assert fires == {"pooling": True, "blossom": False, "shared_root": True}


@pytest.mark.parametrize(
    ("job", "market"),
    [
        ("all", "tiny"),
        ("all", "steel_tender.json"),
        ("agent", "tiny"),
        ("core", "spectrum.json"),
        ("core", "winter_tender"),
    ],
)
def test_margins_and_the_core_are_timed_beside_a_peer_that_agrees(job, market, capsys):
    example = Path(__file__).parent.parent / "examples" / market
    margins.main([job, str(example) if example.exists() else market, "--seeds", "1"])
    name, *figures = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert name == Path(market).stem
    assert min(map(float, figures)) > 0
