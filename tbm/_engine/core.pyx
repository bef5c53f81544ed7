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
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN, ceil, fabs, floor, frexp, isnan, ldexp, rint, sqrt
from libc.stdint cimport INT64_MAX, int16_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, llabs, malloc
from libc.string cimport memchr, memcmp, memcpy, memmove, memset

include "base/native.pxi"
include "base/tools.pxi"
include "base/memory.pxi"
include "base/heap.pxi"
include "base/connectivity.pxi"
include "base/techniques.pxi"
include "base/control.pxi"
include "base/settings.pxi"
include "base/market_arrays.pxi"

include "worth/form.pxi"
include "worth/stated_parts.pxi"
include "worth/decision_diagram.pxi"
include "worth/box.pxi"
include "worth/worth.pxi"

include "problem/problem.pxi"
include "problem/propagation.pxi"
include "problem/allocation.pxi"
include "problem/cut_pool.pxi"

include "pricing/diagram_search.pxi"
include "pricing/parts_pricer.pxi"
include "pricing/parametric_sweep.pxi"
include "pricing/full_graph.pxi"
include "pricing/crews.pxi"
include "pricing/pricing.pxi"
include "pricing/simplification.pxi"

include "proof/weighing.pxi"
include "proof/incumbent.pxi"
include "proof/cut_derivation.pxi"
include "proof/lifting.pxi"
include "proof/conflict_graph.pxi"
include "proof/implied_bounds.pxi"
include "proof/lagrangian_bound.pxi"
include "proof/incremental_bound.pxi"
include "proof/knapsack_bound.pxi"
include "proof/clique_search.pxi"
include "proof/odd_sets.pxi"

include "state/pseudo_costs.pxi"
include "state/worker.pxi"

include "formulation/indicators.pxi"
include "formulation/subset_sums.pxi"
include "formulation/limits.pxi"
include "formulation/pools.pxi"
include "formulation/identical_performers.pxi"
include "formulation/surrogates.pxi"
include "formulation/clique_merging.pxi"
include "formulation/symmetry.pxi"
include "formulation/substitution.pxi"
include "formulation/formulation.pxi"
include "formulation/repeats.pxi"
include "formulation/levels.pxi"
include "formulation/secants.pxi"
include "formulation/pipeline.pxi"
include "formulation/postsolve.pxi"

include "presolve/dominance.pxi"
include "presolve/components.pxi"

include "lp/factor.pxi"
include "lp/dense_factor.pxi"
include "lp/lu_elimination.pxi"
include "lp/sparse_factor.pxi"
include "lp/ratio_test.pxi"
include "lp/dual_simplex.pxi"
include "lp/snapshots.pxi"
include "lp/columns.pxi"
include "lp/relaxation.pxi"
include "lp/pdhg.pxi"
include "lp/network_simplex.pxi"
include "lp/residual_network.pxi"
include "lp/auction.pxi"
include "lp/flows.pxi"
include "lp/blossom.pxi"

include "separation/zero_half_cuts.pxi"
include "separation/clique_cuts.pxi"
include "separation/gomory_cuts.pxi"
include "separation/knapsack_cuts.pxi"
include "separation/flow_covers.pxi"
include "separation/cut_loop.pxi"

include "heuristics/whole_solution.pxi"
include "heuristics/rounding.pxi"
include "heuristics/greedy.pxi"
include "heuristics/rounded_point.pxi"
include "heuristics/beam_search.pxi"
include "heuristics/tabu_search.pxi"

include "search/branching.pxi"
include "search/branch_and_bound.pxi"
include "search/work_sharing.pxi"
include "search/component_search.pxi"
include "search/set_packing.pxi"
include "search/large_neighbourhoods.pxi"
include "search/row_aggregation.pxi"
include "search/heuristic_scheduler.pxi"
include "search/outliers.pxi"
include "search/root.pxi"
include "search/aspiration.pxi"
include "search/strategy.pxi"
include "search/warm_start.pxi"
include "search/column_enumeration.pxi"
include "search/job.pxi"
include "search/solver.pxi"

include "reoptimisation/shared_formulation.pxi"
include "reoptimisation/item_map.pxi"
include "reoptimisation/shortest_paths.pxi"
include "reoptimisation/reweighing.pxi"
include "reoptimisation/budget.pxi"
include "reoptimisation/subtrees.pxi"
include "reoptimisation/shared_root.pxi"
include "reoptimisation/shared_tree.pxi"

include "standalone/linear_programme.pxi"
