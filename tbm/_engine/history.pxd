cimport cython

from .simplex cimport Simplex


cdef struct Snapshot:
    long long tag  # of the state held, or 0
    size_t room
    char* data
    int columns
    double objective
    double tolerance


@cython.final
cdef class History:
    cdef Simplex simplex
    cdef Snapshot* snapshot
    cdef int count
    cdef long long saves

    cdef int build(self) except -1 nogil
    cdef Snapshot* at(self, int level) noexcept nogil
    cdef long long save(self, int level) except -1 nogil
    cdef void restore(self, int level, long long tag) noexcept nogil
    cdef char* copy(self, char* data, int columns, bint saving) noexcept nogil
