cimport cython

from .domain cimport Domain
from .memory cimport Arena
from .problem cimport Problem
from .source cimport Source


@cython.final
cdef class Bound:
    cdef Problem problem
    cdef Domain domain
    cdef Source source
    cdef char* anchor  # row -> whether it is the first row of a valuation with slots
    cdef double value  # no allocation at the node is worth more
    cdef double served  # the largest value of an accepted valuation
    cdef double* gain  # offer not rejected -> at least its best gain at the prices
    cdef double* error  # offer -> by how much that may be too high
    cdef int* choice  # slot -> the candidate of its valuation's best hyperedge

    cdef int build(self, Arena arena) except -1 nogil
    cdef int compute(self, double* price) except -1 nogil
    cdef bint fix(self, double threshold) noexcept nogil
