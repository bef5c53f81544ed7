"""The engine, as one unit so that the compiler can inline across its parts. docs/algorithm.md has the map."""

from heapq import heappop, heappush
from math import fsum
from threading import Thread

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.float cimport DBL_EPSILON
from libc.limits cimport INT_MAX, LLONG_MAX
from libc.math cimport INFINITY, ceil, exp, expm1, fabs, floor, frexp, ldexp, log, log10, pow, rint, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memchr, memcmp, memcpy, memmove, memset

include "base/native.pxi"
include "base/tools.pxi"
include "base/memory.pxi"
include "base/control.pxi"
include "base/settings.pxi"
include "base/flat.pxi"

include "pricing/form.pxi"
include "pricing/stated.pxi"
include "pricing/diagram.pxi"
include "pricing/box.pxi"
include "pricing/diagram_search.pxi"
include "pricing/parts_pricer.pxi"
include "pricing/worth.pxi"

include "proof/problem.pxi"

include "pricing/sweep.pxi"
include "pricing/listed.pxi"
include "pricing/crews.pxi"
include "pricing/pricing.pxi"

include "proof/domain.pxi"
include "proof/allocation.pxi"
include "proof/incumbent.pxi"
include "proof/cuts.pxi"
include "proof/derivation.pxi"
include "proof/lifting.pxi"
include "proof/conflicts.pxi"
include "proof/bound.pxi"
include "proof/clique_search.pxi"

include "presolve/limits.pxi"
include "presolve/pools.pxi"
include "presolve/exclusions.pxi"
include "presolve/twins.pxi"
include "presolve/folds.pxi"
include "presolve/statement.pxi"
include "presolve/repeats.pxi"
include "presolve/chords.pxi"
include "presolve/reading.pxi"
include "presolve/dominance.pxi"
include "presolve/partition.pxi"

include "lp/factor.pxi"
include "lp/dense_factor.pxi"
include "lp/elimination.pxi"
include "lp/sparse_factor.pxi"
include "lp/ratio.pxi"
include "lp/simplex.pxi"
include "lp/history.pxi"
include "lp/columns.pxi"
include "lp/relaxation.pxi"
include "lp/estimate.pxi"
include "lp/network.pxi"
include "lp/flows.pxi"

include "separation/zero_half.pxi"
include "separation/packing.pxi"
include "separation/tableau.pxi"
include "separation/knapsacks.pxi"
include "separation/rounds.pxi"

include "heuristics/rounding.pxi"
include "heuristics/greedy.pxi"
include "heuristics/draft.pxi"
include "heuristics/repair.pxi"
include "heuristics/tabu.pxi"

include "search/records.pxi"
include "search/worker.pxi"
include "search/branching.pxi"
include "search/search.pxi"
include "search/team.pxi"
include "search/split.pxi"

include "search/auction.pxi"

include "heuristics/neighbourhood.pxi"
include "heuristics/outline.pxi"
include "heuristics/improver.pxi"

include "search/opening.pxi"
include "search/passes.pxi"
include "search/strategy.pxi"
include "search/trace.pxi"
include "search/survey.pxi"
include "search/job.pxi"
include "search/solver.pxi"

include "pivots/stakes.pxi"
include "pivots/detours.pxi"
include "pivots/reweighing.pxi"
include "pivots/ledger.pxi"
include "pivots/root.pxi"
