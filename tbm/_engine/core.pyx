"""The engine, as one unit so that the compiler can inline across its parts. docs/algorithm.md has the map."""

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
from libc.limits cimport INT_MAX, LONG_MAX
from libc.math cimport INFINITY, exp, expm1, fabs, floor, log, log10, pow, rint, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcmp, memcpy, memset

include "base/native.pxi"
include "base/memory.pxi"
include "base/control.pxi"
include "base/settings.pxi"
include "base/flat.pxi"

include "presolve/pools.pxi"
include "presolve/rows.pxi"
include "presolve/problem.pxi"

include "pricing/form.pxi"
include "pricing/stated.pxi"
include "pricing/diagram.pxi"
include "pricing/worth.pxi"
include "pricing/box.pxi"
include "pricing/diagram_search.pxi"
include "pricing/parts_pricer.pxi"
include "pricing/source.pxi"
include "pricing/on_demand.pxi"
include "pricing/listed.pxi"

include "proof/domain.pxi"
include "proof/bound.pxi"
include "proof/allocation.pxi"
include "proof/team.pxi"

include "lp/factor.pxi"
include "lp/dense_factor.pxi"
include "lp/elimination.pxi"
include "lp/sparse_factor.pxi"
include "lp/ratio.pxi"
include "lp/simplex.pxi"
include "lp/history.pxi"
include "lp/relaxation.pxi"
include "lp/estimate.pxi"

include "heuristics/rounding.pxi"
include "heuristics/greedy.pxi"
include "heuristics/repair.pxi"

include "search/branching.pxi"
include "search/search.pxi"
include "search/strategy.pxi"
include "search/trace.pxi"
include "search/solver.pxi"
