cimport cython

from .memory cimport Arena
from .problem cimport Problem


@cython.final
cdef class Allocation:
    cdef Problem problem
    cdef char* taken  # by offer
    cdef double* weight  # by offer, where taken
    cdef int* choice  # slot -> candidate, where its valuation is taken
    cdef int* usage  # row -> takers - givers

    cdef int build(self, Arena arena) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef void copy(self, Allocation other) noexcept nogil
    cdef bint fits(self, int offer, const int* choice) noexcept nogil
    cdef void add(self, int offer, const int* choice, double weight) noexcept nogil
    cdef void count(self, int offer, int step) noexcept nogil
    cdef void drop_idle_bids(self) noexcept nogil
    cdef double welfare(self) noexcept nogil
