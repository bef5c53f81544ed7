from .control cimport Control
from .memory cimport Arena
from .native cimport Kernels, word
from .problem cimport Problem


cdef class Source:
    # Where the search gets a valuation's hyperedges from.
    cdef Problem problem
    cdef Control control
    cdef const Kernels* kernels
    cdef int* choice  # slot by slot, the candidates of the hyperedge that `best` found
    cdef double magnitude  # of the prices that `best` added up: it sizes the rounding error
    cdef int* pools
    cdef double* scratch

    cdef int build(self, Arena arena) except -1 nogil
    cdef double best(self, int valuation, const double* price, const word* open) except? -1 nogil
    cdef double weight(self, int valuation, const int* choice) noexcept nogil
