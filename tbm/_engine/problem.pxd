cimport cython

from .control cimport Control
from .flat cimport Flat, Shape
from .memory cimport Arena, Lists
from .native cimport word
from .pools cimport Pools
from .rows cimport Rows
from .worth cimport Worth

cdef enum:
    GIANT = 10000  # times the typical weight


cdef struct Bitsets:
    # Set n keeps only its words that are not empty: bits[k] is word number at[k], for k in start[n]:start[n + 1].
    int* start
    int* at
    word* bits


@cython.final
cdef class Problem:
    # One independent part, numbered from 0 and read-only once built.
    # A valuation with several hyperedges has a slot for each task, and a slot has a candidate for each pool.
    # Items, which the search accepts or rejects, are the offers (valuations first) and then the candidates.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef Rows market
    cdef Worth worth
    cdef int valuations, offers, items, slots, rows, longest
    cdef double ceiling  # no welfare exceeds this
    cdef double typical  # a valuation's weight, outliers aside
    cdef bint has_giants  # valuations that dwarf the typical one
    cdef double hyperedges  # of the valuations with slots
    cdef double grain  # every welfare is a multiple of this, if it is not 0

    cdef const int* origin  # offer -> its number in the market
    cdef double* weight  # offer -> its weight: minus a bid's cost; at most this for a valuation with slots
    cdef Lists takes  # offer -> rows. For a valuation with slots, the first admits one taker
    cdef Lists gives  # offer -> rows
    cdef Lists touches  # offer -> both
    cdef int* first_slot  # by offer
    cdef int* slot_owner
    cdef int* first_candidate  # by slot, as an item. Its candidates rise in trust
    cdef int* slot  # item -> its slot, for candidates
    cdef int* pool  # item -> its row, for candidates

    # Accepted takers - accepted givers lies between floor and capacity.
    cdef int* row_origin  # row -> its number in the market
    cdef int* capacity
    cdef int* floor
    cdef int* giver_count
    cdef char* firm  # row -> whether its floor is a rule, and not just what the givers allow
    cdef char* of_bids  # row -> whether its takers are bids
    cdef Bitsets takers  # row -> items, candidates included
    cdef Bitsets givers

    cdef int build(self, int part, int* local_row, bint free_disposal) except -1 nogil
    cdef int number_row(self, int row, int* local_row) noexcept nogil
    cdef int list_rows(self, int* local_row) except -1 nogil
    cdef int list_candidates(self, int* local_row) except -1 nogil
    cdef int index_rows(self, Bitsets* sets, const Lists* rows_of, int items) except -1 nogil
    cdef int weigh_offers(self) except -1 nogil
    cdef void find_typical(self) noexcept nogil
    cdef double find_grain(self) noexcept nogil


cdef inline int slot_count(Problem problem, int offer) noexcept nogil:
    return problem.first_slot[offer + 1] - problem.first_slot[offer]
