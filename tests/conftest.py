import os

import pytest
from samples import FIXTURES, PATHS, engine

import tbm

os.environ["MPLBACKEND"] = "Agg"  # where there is a desktop, pictures would open windows


@pytest.fixture(params=PATHS)
def path(request):
    with engine(**PATHS[request.param]):
        yield request.param


@pytest.fixture
def market():
    """Every kind of row, in the version 1 format."""
    return tbm.read(FIXTURES / "market-v1.json")
