cimport cython

from .problem cimport Problem
from .search cimport Search
from .settings cimport Settings
from .team cimport Team


@cython.final
cdef class Strategy:
    cdef Problem problem
    cdef Search search
    cdef Team team
    cdef Settings settings
    cdef int threads
    cdef double began
    cdef long credit  # the work that may still go into neighbourhoods
    cdef list helpers  # (thread, search)
    cdef object failure  # of a helper

    cdef int run(self, bint warm) except -1
    cdef int start(self, bint warm) except -1
    cdef int run_passes(self) except -1 nogil
    cdef long run_pass(self, double aspiration) except -1 nogil
    cdef int improve(self, long budget) except -1 nogil
    cdef int share_if_due(self) except -1 nogil
    cdef int recruit(self) except -1
    cdef int dismiss(self) except -1
