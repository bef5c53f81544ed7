cimport cython

from .native cimport Kernels


@cython.final
cdef class Settings:
    cdef const Kernels* kernels
    cdef int dense_rows  # parts with at most this many rows keep a dense inverse
    cdef long patience  # pivots spent on a plain search before it turns to passes
    cdef double share_after  # seconds that a search runs alone before other threads join
    cdef int pivot_limit  # pivots after which the simplex gives up; -1 leaves it to the simplex
    cdef double distortion  # relative error put into the simplex's objective
