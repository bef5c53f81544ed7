cimport cython

from .allocation cimport Allocation
from .branching cimport Record
from .flat cimport Flat, Shape
from .memory cimport Arena
from .problem cimport Problem
from .rows cimport Rows
from .search cimport Search


@cython.final
cdef class Trace:
    # Everything is by the market's own numbers, which do not depend on trust, money or who is absent.
    cdef Arena arena
    cdef Shape shape
    cdef bint listed
    # The allocation.
    cdef char* taken  # by offer
    cdef double* weight  # by offer
    cdef int* pool  # a served valuation's entry -> where it is drawn from
    # The root's solution.
    cdef double* price  # by row
    cdef double* value  # by offer, for those without slots
    # The hyperedges worth keeping: each is its value, in millionths, and then its pools.
    cdef int* first_hyperedge  # by valuation
    cdef int* end_hyperedge
    cdef int* hyperedges
    cdef int used, room
    cdef Record* record  # by decision on an offer

    cdef int build(self, Rows rows) except -1 nogil
    cdef bint suits(self, Flat flat) noexcept
    cdef void store_allocation(self, Allocation allocation) noexcept nogil
    cdef int store_root(self, Search search) except -1 nogil
    cdef bint find_choice(self, Problem problem, int offer, const int* pools, int* choice) noexcept nogil
    cdef int load(self, Search search) except -1 nogil
