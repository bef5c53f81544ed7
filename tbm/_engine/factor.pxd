from .control cimport Control
from .memory cimport Arena
from .native cimport Kernels


cdef struct Basis:
    # A matrix of zeros and ones by column, and which columns are basic. Column i < rows is row i's slack.
    int rows
    int columns
    int* start
    int* row
    int* head  # position -> its basic column
    int* position  # column -> its position, or -1


cdef struct Vector:
    # `value` is 0 everywhere but at the `count` places in `index`.
    double* value
    int* index
    int count


cdef class Factor:
    # The inverse of the basis, in some form. Its methods use up their input, and leave it empty.
    cdef Arena arena
    cdef Control control
    cdef const Kernels* kernels
    cdef Basis* basis
    cdef int updates  # since the last factorisation
    cdef bint worn  # whether it is time for the next

    cdef int build(self) except -1 nogil
    cdef int factorise(self) except -1 nogil
    cdef void solve(self, Vector* by_row, Vector* by_position) noexcept nogil
    cdef void inverse_row(self, int position, Vector* by_row) noexcept nogil
    cdef void prices(self, const double* cost, double* price) noexcept nogil
    cdef int update(self, int position, int entering, Vector* column, const Vector* row, Vector* image) except -1 nogil
    cdef size_t saved_size(self) noexcept nogil
    cdef void save(self, char* to) noexcept nogil
    cdef bint restore(self, const char* saved) noexcept nogil


cdef int allocate(Vector* vector, Arena arena, int size) except -1 nogil


cdef inline void clear(Vector* vector) noexcept nogil:
    cdef int n
    for n in range(vector.count):
        vector.value[vector.index[n]] = 0
    vector.count = 0


cdef inline void put(Vector* vector, int place, double value) noexcept nogil:
    # Fills a place that is still empty, unless the value is mere rounding.
    cdef bint matters = (value > 1e-13) | (value < -1e-13)
    vector.value[place] = value * matters
    vector.index[vector.count] = place
    vector.count += matters


cdef inline void add_column(Vector* vector, const Basis* basis, int column, double times) noexcept nogil:
    cdef int n, row
    cdef double value
    for n in range(basis.start[column], basis.start[column + 1]):
        row = basis.row[n]
        vector.index[vector.count] = row
        vector.count += vector.value[row] == 0
        value = vector.value[row] + times
        vector.value[row] = value if value != 0 else 1e-300  # not 0, since the place is listed


cdef inline void exchange(Basis* basis, int position, int entering) noexcept nogil:
    basis.position[basis.head[position]] = -1
    basis.position[entering] = position
    basis.head[position] = entering
