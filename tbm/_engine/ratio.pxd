cimport cython

from .factor cimport Basis, Vector
from .memory cimport Arena


cdef struct Columns:
    # The simplex's state, column by column.
    double* cost
    double* gain  # cost less the prices of its rows; not kept up for fixed columns, slacks aside
    double* value
    float* lower
    float* upper
    float* norm  # of a basic column's row of the inverse, squared
    signed char* move  # 1 at its lower bound, -1 at its upper, 0 if it is basic or fixed


cdef struct Breakpoint:
    double step  # at which the column's gain changes sign
    double rate  # at which its gain moves
    int column


@cython.final
cdef class RatioTest:
    cdef Arena arena
    cdef Basis* basis
    cdef Columns* state
    cdef int room, entry_room
    # The columns that were not fixed at the last `index`, by row.
    cdef int indexed
    cdef int* indexed_column
    cdef char* is_indexed
    cdef int* start
    cdef int* member  # places in `indexed_column`
    cdef double* total

    # The pivot row: its columns and their entries.
    cdef int count
    cdef int* column
    cdef double* entry
    cdef Breakpoint* heap
    cdef Breakpoint* passed  # the first `flips` go to their other bound
    cdef int flips

    cdef int index(self) except -1 nogil
    cdef bint is_current(self, double least_share) noexcept nogil
    cdef int multiply(self, const Vector* row) noexcept nogil
    cdef Breakpoint* choose(self, double side, double excess, double tolerance) noexcept nogil
