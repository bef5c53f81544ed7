cimport cython

from .allocation cimport Allocation
from .memory cimport Ranked
from .problem cimport Problem
from .relaxation cimport Relaxation


@cython.final
cdef class Rounding:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation
    cdef Ranked* order
    cdef int room

    cdef bint take_whole(self) noexcept nogil
    cdef int take_decided(self) except -1 nogil
    cdef int take_greedily(self, bint guided) except -1 nogil
    cdef bint fits(self, int column) noexcept nogil
    cdef int fill(self, int count) except -1 nogil
