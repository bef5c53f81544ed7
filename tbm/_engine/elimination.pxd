cimport cython

from .control cimport Control
from .factor cimport Basis
from .memory cimport Arena


cdef struct Entry:
    int first
    int second
    double value


cdef struct Entries:
    Entry* entry
    int count
    int room


@cython.final
cdef class Elimination:
    cdef Arena arena
    cdef Control control
    cdef Basis* basis
    # The result. The basis gets the steps as its positions.
    cdef int steps
    cdef int* step_of_row
    cdef int* row_of_step
    cdef double* reciprocal  # of each step's pivot
    cdef Entries lower  # (row, step, multiplier)
    cdef Entries upper  # (step, column, entry), also of columns that got no step

    # The part not yet eliminated. Its columns are numbered apart from the basis's.
    cdef int room
    cdef int* origin
    cdef int* begin  # in `active`
    cdef int* size  # -1 once the column is done
    cdef Entries active  # (row, -, entry)
    cdef Entries links  # (column, next link, -): the lists that start in `row_list` and `size_list`
    cdef int* row_list  # row -> its columns, done ones included
    cdef int* size_list  # size -> columns that had that size at some time
    cdef int smallest
    cdef int* row_size
    cdef int* lonely  # rows that were down to one entry
    cdef int lonely_count
    cdef int* found  # row -> its place in the column being updated, or -1

    cdef int build(self, Basis* basis) except -1 nogil
    cdef int run(self) except -1 nogil
    cdef int load(self) except -1 nogil
    cdef int append(self, Entries* entries, int first, int second, double value) except -1 nogil
    cdef int file(self, int column) except -1 nogil
    cdef void leave_row(self, int row) noexcept nogil
    cdef void step(self, int row, int column, double pivot) noexcept nogil
    cdef int pivot(self, int column, int place) except -1 nogil
    cdef int subtract(self, int column, double times, int first) except -1 nogil
