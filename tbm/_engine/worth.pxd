cimport cython

from .control cimport Control
from .flat cimport Flat, Shape
from .memory cimport Arena, Lists, Ranked
from .native cimport word
from .pools cimport Pools


cdef struct Form:
    # A valuation's weight, given the trust in each task, in one of two forms.
    const double* table  # the worth of every subset of the tasks; if NULL, the weight is
    double joint  # this (never negative) times the product of the trusts,
    const double* single  # plus these times the trusts, task by task
    double ceiling  # no weight exceeds this


cdef struct Part:
    int tasks  # bits for the positions in the bundle
    int group
    double value


@cython.final
cdef class Worth:
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef Form* form  # by valuation
    cdef int table_size  # of the largest table
    cdef Lists led_by  # key -> the valuations whose first entry has it
    cdef int* position  # key -> its place in the bundle at hand, from 1
    cdef word* hidden  # the subsets of that bundle that have a `partial` entry
    cdef Part* parts
    cdef Ranked* by_group
    cdef double* before
    cdef int* slice_count  # task -> its slices, and
    cdef int* slice_rank  # slice -> its place among them, where hyperedges are listed

    cdef int build(self) except -1 nogil
    cdef double weight(self, int valuation, const int* pools, double* scratch) noexcept nogil
    cdef bint is_certain(self, int valuation, char* known) noexcept nogil
    cdef int find_parts(self, int valuation) except -1 nogil
    cdef bint add_up(self, int valuation, int count, double* single) noexcept nogil
    cdef int tabulate(self, int valuation, int count) except -1 nogil
