cimport cython

from .control cimport Control
from .flat cimport Shape
from .memory cimport Arena, Lists
from .pools cimport Pools


@cython.final
cdef class Rows:
    # The rules of the whole market. Rows are numbered pools, then keys, then one for each valuation.
    # Each reads: accepted takers <= capacity + accepted givers. Only pools have givers.
    cdef Arena arena
    cdef Control control
    cdef Pools pools
    cdef Shape shape
    cdef int count
    cdef int* capacity
    cdef char* traded  # row -> whether it has givers, or takers that choose it among others
    cdef char* kept
    cdef char* folded  # bid -> whether it has become a unit of capacity
    cdef char* chooses  # valuation -> whether it has more than one hyperedge
    cdef Lists taken  # offer -> the rows that all its hyperedges take from
    cdef Lists takers  # row -> those offers
    cdef int part_count
    cdef Lists parts  # independent part -> its offers

    cdef int build(self) except -1 nogil
    cdef int fold_free_bids(self) except -1 nogil
    cdef int list_takers(self) except -1 nogil
    cdef bint is_implied(self, int row) noexcept nogil
    cdef int split(self) except -1 nogil
