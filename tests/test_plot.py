import shutil
import subprocess
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from samples import FIXTURES, ROOT

import tbm

LONG = tbm.Market(
    [tbm.Valuation("W" * 90, ["M" * 80, "$x$"], 1e14)], [tbm.Bid("_$\\bad{$" + "W" * 70, ["M" * 80, "$x$"], 1e13)]
)


@pytest.mark.parametrize("size", [(11, 12), (6.4, 4.8)])
@pytest.mark.parametrize(
    "market",
    [
        tbm.read(ROOT / "examples" / "render_farms.json"),
        tbm.generate("wide"),
        tbm.generate("deep"),
        tbm.generate("depots"),
        tbm.generate("standby", scale=0.3),
        LONG,
        tbm.Market([], []),
    ],
)
def test_labels_neither_collide_nor_leave_the_figure(market, size):
    figure = Figure(figsize=size)
    ax = figure.add_subplot()
    assert tbm.plot.market(market, tbm.solve(market), ax=ax) is ax
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_large_market_shows_its_winners_only():
    market = tbm.generate("paper")
    assert sum(len(bid.tasks) for bid in market.bids) > 60
    result = tbm.solve(market)
    ax = tbm.plot.market(market, result, ax=Figure(figsize=(11, 8)).add_subplot())
    assert "winners only" in ax.get_title()
    assert sum(text.get_text().endswith("%") for text in ax.texts) == len(result.assignments)
    for arguments in ((market,), (LONG, result)):
        with pytest.raises(tbm.MarketError):
            tbm.plot.market(*arguments)


def test_repeats_are_drawn_once_with_their_number():
    market = tbm.read(FIXTURES / "market-v2.json")
    labels = {
        text.get_text()
        for text in tbm.plot.market(market, tbm.solve(market), ax=Figure(figsize=(11, 4)).add_subplot()).texts
    }
    assert {
        "town: plough  100.00, required",
        "plough  50%",
        "town: grit  3 \u00d7 10.00",
        "ann  3 \u00d7 2.00",
    } <= labels


def test_a_history_is_drawn_round_by_round():
    history = tbm.simulate(tbm.generate("tiny"), rounds=7, rng=1)
    lines = {line.get_label(): line.get_ydata() for line in tbm.plot.history(history, ax=Figure().add_subplot()).lines}
    assert (lines["realised"] == history.realised_welfare).all()
    assert (lines["expected"] == history.expected_welfare).all()


def test_two_histories_have_two_colours():
    market, ax = tbm.generate("tiny"), Figure().add_subplot()
    tbm.plot.history(tbm.simulate(market, rounds=3, rng=1), ax=ax)
    drifting = tbm.simulate(market, rounds=3, rng=1, rates_by_round=[1, 0.9, 0.8])
    tbm.plot.history(drifting, ax=ax, label="_$1 or $2")
    realised, expected, _, realised_too, expected_too, optimum = ax.lines
    assert realised.get_color() == expected.get_color() != expected_too.get_color() == realised_too.get_color()
    assert (optimum.get_ydata() == drifting.optimum_by_round).all()
    assert [text.get_text() for text in ax.get_legend().get_texts()][3:] == ["regret", r" _\$1 or \$2"]


def drawn(names, trust=1):
    market = tbm.Market([tbm.Valuation(n, [n], 9) for n in names], [tbm.Bid(n, [n], 1) for n in names], trust)
    return tbm.plot.market(market, tbm.solve(market), ax=Figure(figsize=(11, 12)).add_subplot())


@pytest.mark.parametrize(("trust", "text"), [(0.996, "99.6%"), (0.99999, "99.999%"), (1, "100%"), (0.5, "50%")])
def test_doubt_is_not_rounded_away(trust, text):
    assert f"a  {text}" in [each.get_text() for each in drawn(["a"], trust).texts]


@pytest.mark.parametrize("count", [8, 9, 70])
def test_each_winner_has_its_own_colour(count):
    labels = [text for text in drawn([f"n{n}" for n in range(count)]).texts if ":" in text.get_text()]
    assert len({text.get_color() for text in labels}) == count


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", ["\u210a\u2980", "東京"])  # matplotlib's own STIX fonts have the first
def test_a_font_is_found_for_what_the_usual_one_lacks(name):
    if name == "東京" and not (shutil.which("fc-list") and subprocess.check_output(["fc-list", ":charset=6771"])):
        pytest.skip("no CJK font is installed")
    ax = drawn([name])
    FigureCanvasAgg(ax.figure).draw()
    assert len(ax.texts[0].get_fontfamily()) > 1


def test_a_slice_shows_its_quantity():
    market = tbm.Market([tbm.Valuation("r", "a", 9)], [tbm.Bid("p", ["a", "b"], 1, quantity={"a": 1200})])
    assert {"1,200 \u00d7 a", "b"} <= {text.get_text() for text in tbm.plot.market(market).texts}
