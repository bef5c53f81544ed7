cimport cython

from .search cimport Search


@cython.final
cdef class Repair:
    cdef Search search
    cdef int room
    cdef signed char* step  # column -> what flipping it adds to its rows
    cdef long* rested  # column -> the turn from which it may flip again
    cdef double* loss  # column -> what flipping it loses, with the rows that must balance at the root's prices
    cdef int* level  # row -> the sum of its columns
    cdef int* low
    cdef int* high
    cdef double* urgency
    cdef int* broken  # the rows out of range
    cdef int* place  # row -> its place among those, or -1
    cdef int broken_count

    cdef int run(self, long turns) except -1 nogil
    cdef int begin(self) except -1 nogil
    cdef int sign(self, int column) noexcept nogil
    cdef int excess(self, int row, int level) noexcept nogil
    cdef void review(self, int row) noexcept nogil
    cdef void flip(self, int column) noexcept nogil
    cdef int best_flip(self, int row, long turn) except -2 nogil
    cdef int submit(self) except -1 nogil
