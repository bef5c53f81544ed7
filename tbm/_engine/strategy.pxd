cimport cython

from .estimate cimport Estimate
from .search cimport Search
from .settings cimport Settings
from .team cimport Team


@cython.final
cdef class Strategy:
    cdef Search search
    cdef Estimate estimate
    cdef Team team
    cdef Settings settings
    cdef int threads
    cdef double began
    cdef list helpers  # (thread, search)
    cdef object failure  # of a helper

    cdef int run(self, bint warm) except -1 nogil
    cdef int run_passes(self) except -1 nogil
    cdef int run_pass(self, double aspiration) except -1 nogil
    cdef int improve(self, long budget) except -1 nogil
    cdef int recruit(self) except -1
    cdef int dismiss(self) except -1
    cdef void say(self, const char* what) noexcept nogil
