"""What a release may not break: stored files, public names, and the markets behind the seeds."""

import inspect
import json
import subprocess
import sys

import pytest
from samples import FIXTURES

import tbm


def signature(function):
    stated = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in stated.parameters.values()]
    return str(stated.replace(parameters=bare, return_annotation=stated.empty))


def surface():
    """A line for each public name. Classes that only tbm builds have no public constructor."""
    for name in [*tbm.__all__, *(f"plot.{name}" for name in tbm.plot.__all__)]:
        thing = getattr(tbm.plot if "." in name else tbm, name.removeprefix("plot."))
        built_by_users = name in ("Market", "Valuation", "Bid", "BetaLearner") or hasattr(thing, "_fields")
        yield name + (signature(thing) if inspect.isfunction(thing) or built_by_users else "")
        if inspect.isclass(thing):
            for member in sorted({*vars(thing), *inspect.get_annotations(thing)}):
                if not member.startswith("_"):
                    value = getattr(thing, member, None)
                    yield f"{name}.{member}" + (
                        signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else ""
                    )


def test_public_names_and_signatures():
    assert list(surface()) == (FIXTURES / "public-names.txt").read_text().splitlines()
    assert issubclass(tbm.MarketError, ValueError)


def test_version_1_files_open_whole(market):
    saved = json.loads((FIXTURES / "result-v1.json").read_text())
    result, bill = tbm.read_result(FIXTURES / "result-v1.json", market), saved.pop("payments")
    assert market.to_dict() == json.loads((FIXTURES / "market-v1.json").read_text("utf-8"))
    assert result.to_dict() == saved
    assert market.fingerprint == saved["market"]
    assert tbm.verify(market, result) == pytest.approx(0.9 * (0.72 * 1200.5 + 0.28 * 400) + 0.75 * 150 - 380)
    assert tbm.payments(market, result).expected_deficit == pytest.approx(bill["expected_deficit"])


def test_a_reweighted_graph_keeps_its_fingerprint(market):
    assert tbm.expand(market).with_weights([1, 2, 3, 4]).fingerprint[:23] == "sha256:12c782c2cbcba20f"


@pytest.mark.parametrize(
    ("family", "digest"),
    [
        ("tiny", "4539915b0ad0"),
        ("paper", "de2d8702d6f4"),
        ("paper-xor", "36ebfbcd7019"),
        ("wide", "486cb7e989e4"),
        ("reputation", "b51ca2c8bde9"),
        ("certain", "6113c27e8ca1"),
        ("deep", "399813956418"),
        ("city", "18ca7c933122"),
    ],
)
def test_a_seed_keeps_its_market(family, digest):
    assert tbm.generate(family, 1).fingerprint.startswith(f"sha256:{digest}")


def test_importing_loads_no_extra(tmp_path):
    program = "import sys, tbm; tbm.solve_many([tbm.generate('tiny')]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()
    assert not {"polars", "python_calamine", "xlrd", "xlsxwriter"} & set(loaded)
    assert not {"matplotlib", "pandas", "dask", "distributed", "mesa", "highspy", "tqdm"} & set(loaded)
