"""The exact solver for task markets in which performers may fail."""

__version__ = "1.2.0"

try:
    from . import _bulk, _engine  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the tbm in {__path__[0]} has no compiled engine. If that is a source checkout, it hides the installed "
        "package: run from another folder, or build it in place with `pip install -e .`"
    ) from error

from . import plot
from ._common import migration as _migration
from ._common.errors import InfeasibleError, MarketError, MarketWarning, TimeLimitError
from ._formats.model_files import export
from ._formats.reading import read, read_result
from ._formats.tables import from_tables
from ._formats.writing import write_tables
from ._margins.explain import explain
from ._margins.explanation import Explanation
from ._mechanism.bill import Account, Bill
from ._mechanism.payments import payments
from ._model.markets.hypergraph import Hyperedges, Hypergraph, Slice, expand
from ._model.markets.market import Market
from ._model.results.matches import Assignment, Match
from ._model.results.result import Result
from ._model.results.verify import verify
from ._model.stated.offers import Bid, Valuation
from ._proving.certify import certify
from ._simulation.generate import generate
from ._simulation.learning import BetaLearner, Learner
from ._simulation.rounds import History, draw_outcomes, simulate
from ._solving.batch import BatchError, solve_many
from ._solving.solve import solve

__all__ = [
    "Account",
    "Assignment",
    "BatchError",
    "BetaLearner",
    "Bid",
    "Bill",
    "Explanation",
    "History",
    "Hyperedges",
    "Hypergraph",
    "InfeasibleError",
    "Learner",
    "Market",
    "MarketError",
    "MarketWarning",
    "Match",
    "Result",
    "Slice",
    "TimeLimitError",
    "Valuation",
    "certify",
    "draw_outcomes",
    "expand",
    "explain",
    "export",
    "from_tables",
    "generate",
    "payments",
    "plot",
    "read",
    "read_result",
    "simulate",
    "solve",
    "solve_many",
    "verify",
    "write_tables",
]

# A pickle names a class or a function by its module, and this is the only one that will never move.
_public = {name: globals()[name] for name in __all__ if name != "plot"}
for _each in _public.values():
    _each.__module__ = __name__
_migration.install(_public)
