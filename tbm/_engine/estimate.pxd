cimport cython

from .problem cimport Problem
from .relaxation cimport Relaxation
from .simplex cimport Simplex


@cython.final
cdef class Estimate:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Simplex simplex
    cdef double balance  # of price steps to value steps, in money
    cdef int room
    cdef double* column_step
    cdef double* mean_value
    cdef double* row_step
    cdef double* usage
    cdef double* mean_price

    cdef int run(self, bint warm) except -1 nogil
    cdef int iterate(self, int count) except -1 nogil
    cdef void price_at_cost(self) noexcept nogil
    cdef int thin_out(self, double loss) except -1 nogil
