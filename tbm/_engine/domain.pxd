cimport cython

from .memory cimport Arena
from .native cimport word
from .problem cimport Bitsets, Problem


@cython.final
cdef class Domain:
    # What is decided at a node. A decision is 2 * item + 1 to accept the item, and 2 * item to reject it.
    cdef Problem problem
    cdef word* open  # items not decided. A candidate stays open until it is rejected
    cdef word* accepted  # offers
    cdef word* changed  # offers whose state or candidates changed since the relaxation last looked
    cdef int* room  # row -> capacity + givers not rejected - takers accepted
    cdef int* left  # slot -> open candidates
    cdef int* trail  # the decisions in force, in order
    cdef int depth  # their number
    cdef int propagated

    cdef int build(self, Arena arena) except -1 nogil
    cdef bint decide(self, int decision) noexcept nogil
    cdef void undo(self, int depth) noexcept nogil
    cdef void record(self, int decision) noexcept nogil
    cdef void count(self, int decision, int step) noexcept nogil
    cdef void record_all(self, const Bitsets* sets, int row, bint accept) noexcept nogil
    cdef bint propagate(self) noexcept nogil
