cimport cython

from .native cimport word

cdef enum:
    LARGEST_TABLE = 16  # tasks in a bundle whose worth is tabulated


@cython.final
cdef class Shape:
    # A market's structure. Offers are the valuations and then the bids; an entry is one task of one offer.
    cdef object arrays
    cdef int valuations, offers, entries, tasks, keys, lines
    cdef int first_slice  # the bids' entries are the slices, and begin here
    cdef const int* start  # offer -> its first entry
    cdef const int* agent  # offer -> who made it
    cdef const int* group  # offer -> the key of its group, or -1
    cdef const int* owner  # entry -> offer
    cdef const int* task  # entry -> task
    cdef const int* key  # entry -> the key of its (agent, role, task). Offers that share a key exclude each other
    cdef const int* first_supply  # task -> its first supply. Supplies, (performer, task), are the lowest keys
    cdef const int* line  # a valuation's entry -> its line: the requester's trust in each supply of the task
    cdef const int* line_start  # line -> its first figure
    cdef const int* first_partial  # valuation -> its first `partial` entry
    cdef const int* partial_tasks  # `partial` entry -> bits for the positions in its bundle
    cdef const double* partial_value


@cython.final
cdef class Flat:
    # One market to solve: a shape with its figures.
    cdef Shape shape
    cdef object arrays
    cdef const double* money  # offer -> value or cost
    cdef const double* trust
    cdef int absent  # the agent whose offers are left out, or -1
    cdef bint listed  # whether the hyperedges below are given; if not they are expanded on demand
    cdef const int* first_hyperedge  # by valuation. Its hyperedges run through the slices, the last task fastest
    cdef const double* weight
    cdef const word* slices  # `words` for each hyperedge
    cdef int words


cdef inline double trust_in(Flat flat, int entry, int supply) noexcept nogil:
    return flat.trust[
        flat.shape.line_start[flat.shape.line[entry]] + supply - flat.shape.first_supply[flat.shape.task[entry]]
    ]
