cimport cython

from .allocation cimport Allocation
from .native cimport word
from .problem cimport Problem
from .relaxation cimport Relaxation


@cython.final
cdef class Greedy:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation
    cdef word* open
    cdef double* price
    cdef int* bought

    cdef int run(self) except -1 nogil
    cdef int serve(self, int valuation) except -1 nogil
    cdef int cheapest_bid(self, int row) except -2 nogil
