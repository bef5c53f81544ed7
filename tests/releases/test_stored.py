"""What each release stored, and a program written for 1.0. `store.py` and `store_1_1.py` made the fixtures."""

import copy
import gzip
import io
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import store
import store_1_1
from samples import FIXTURES

import tbm
from tbm._model.markets.market import content_of

RELEASE = FIXTURES / "release-1.0"
STORES = {"release-1.0": store, "release-1.1": store_1_1}
PICKLES = sorted(FIXTURES.glob("*/*.pickle.gz"))


@pytest.fixture(autouse=True)
def _names_of_numpy_2(monkeypatch):
    """NumPy 2 wrote the stored arrays, and NumPy 1 lacks some or all of its names for these modules."""
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        for name in ("", ".multiarray", ".numeric"):
            monkeypatch.setitem(sys.modules, f"numpy._core{name}", sys.modules[f"numpy.core{name}"])


def described(folder):
    said = json.loads((folder / "described.json").read_text())
    if "balanced bill" in said:  # release 1.1 charged a loser for the others' failures
        said["balanced bill"]["Bill"][1]["dee"] = 0.0
    return said


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        assert_same(list(ours.values()), list(theirs.values()))
    elif isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert ours == (pytest.approx(theirs, abs=1e-9) if isinstance(theirs, float) else theirs)


@pytest.mark.parametrize("file", PICKLES, ids=lambda file: f"{file.parent.name}/{file.name}")
@pytest.mark.parametrize("again", [False, True], ids=["opened", "saved again"])
def test_pickles_open_whole(file, again):
    things = pickle.loads(gzip.decompress(file.read_bytes()))
    if again:
        things = pickle.loads(pickle.dumps(things))
    assert_same({name: store.describe(thing) for name, thing in things.items()}, described(file.parent))
    assert things["result"].market is things["reports"]
    assert content_of(things["replaced trust"]).layout is content_of(things["reports"]).layout


@pytest.mark.parametrize("name", ["_market.Market", "_engine.flat.Shape", "_simulation.History"])
def test_an_old_name_is_found_before_tbm_is_imported(name, tmp_path):
    module, _, kind = f"tbm.{name}".rpartition(".")
    data = f"c{module}\n{kind}\n.".encode()
    subprocess.run([sys.executable, "-c", f"import pickle; pickle.loads({data})"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in STORES for name in STORES[key].markets()])
def test_files_and_fingerprints(release, name):
    folder, stem = FIXTURES / release, name.replace(" ", "-")
    market, built = tbm.read(folder / f"{stem}.market.json"), STORES[release].markets()[name]
    saved = json.loads((folder / f"{stem}.result.json").read_text())
    result = tbm.read_result(folder / f"{stem}.result.json", market)
    assert market.to_dict() == built.to_dict() == json.loads((folder / f"{stem}.market.json").read_text())
    assert market.fingerprint == built.fingerprint == saved["market"]
    assert result.to_dict() == saved
    assert tbm.verify(market, result) == pytest.approx(tbm.solve(market).welfare)
    assert_same(store.describe(built), described(folder)[name])


def inner_names(things):
    pickler = pickle.Pickler(file := io.BytesIO(), 4)
    pickler.dispatch_table = {}  # importing Dask registers its own way to pickle every exception
    pickler.dump(things)
    words = {word for _, word, _ in pickletools.genops(file.getvalue()) if isinstance(word, str)}
    return {word for word in words if word.startswith(("tbm", "_"))} - {"_reconstruct"}  # that one is NumPy's


@pytest.mark.parametrize("source", [None, RELEASE / "used-5.pickle.gz"], ids=["new", "from release 1.0"])
def test_a_pickle_names_nothing_private(source):
    things = store_1_1.things() if source is None else pickle.loads(gzip.decompress(source.read_bytes()))
    store.describe(list(things.values()))  # fills every cache
    assert inner_names(things) == {"tbm", "tbm-pickle/1", "_patience"}


def test_a_copy_of_a_market_gives_no_second_warning():
    with pytest.warns(tbm.MarketWarning):
        market = tbm.Market(store.WANT, store.OFFER, reports=[])
    for twin in (pickle.loads(pickle.dumps(market)), copy.copy(market), copy.deepcopy(market)):
        assert twin == market
        assert np.array_equal(twin.trust_array(), market.trust_array(), equal_nan=True)


def test_an_opened_market_keeps_the_limit_on_doubt():
    market = pickle.loads(gzip.decompress((RELEASE / "new-5.pickle.gz").read_bytes()))["long bundle"]
    with pytest.raises(tbm.MarketError, match="17 tasks"):
        market.replace(trust=0.5)


class Forgetful(tbm.BetaLearner):
    def __getstate__(self):
        return {**vars(self), "log": None}


def test_a_subclass_may_pickle_its_members_itself(market):
    learner = Forgetful(market)
    learner.update(tbm.solve(market).assignments, [])
    twin = pickle.loads(pickle.dumps(learner))
    assert twin.log is None
    assert np.array_equal(twin.trust(None), learner.trust(None), equal_nan=True)


def test_a_program_for_release_1_0_runs(tmp_path):
    subprocess.run([sys.executable, Path(__file__).with_name("program_1_0.py")], cwd=tmp_path, check=True)


def test_a_pickle_with_limits_backups_and_repeats_opens_whole():
    market = tbm.read(FIXTURES / "market-v2.json")
    result = tbm.read_result(FIXTURES / "result-v2.json", market)
    things = pickle.loads(gzip.decompress((FIXTURES / "limits.pickle.gz").read_bytes()))
    assert things[:4] == [market, market.valuations, market.bids, result.assignments]
    assert things[4].to_dict() == result.to_dict()
    assert inner_names(things) == {"tbm", "tbm-pickle/1"}
