# What the simplex asks of an inverse basis. `dense_factor` and `sparse_factor` answer.


cdef struct Basis:
    # A matrix by column, and which columns are basic. Column i < rows is row i's slack.
    int rows
    int columns
    int* start
    int* row
    float* coefficient
    int* head  # position -> its basic column
    int* position  # column -> its position, or -1


cdef struct Vector:
    # `value` is 0 everywhere but at the `count` places in `index`.
    double* value
    int* index
    int count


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
        value = vector.value[row] + times * basis.coefficient[n]
        vector.value[row] = value if value != 0 else 1e-300  # not 0, since the place is listed


cdef inline void exchange(Basis* basis, int position, int entering) noexcept nogil:
    basis.position[basis.head[position]] = -1
    basis.position[entering] = position
    basis.head[position] = entering


cdef int allocate(Vector* vector, Arena arena, int size) except -1 nogil:
    vector[0] = Vector(arena.doubles(padded(size)), arena.ints(padded(size) + 1), 0)
    return 0


cdef class Factor:
    # The inverse of the basis, in some form. Its methods use up their input, and leave it empty.
    cdef Arena arena
    cdef Control control
    cdef const Kernels* kernels
    cdef Basis* basis
    cdef int updates  # since the last factorisation
    cdef bint worn  # whether it is time for the next

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef int build(self) except -1 nogil:
        """Allocates, once `basis` and `kernels` are set."""

    cdef int factorise(self) except -1 nogil:
        """Makes a basis of as many as possible of the columns that have a position, and slacks. Positions change."""

    cdef void solve(self, Vector* by_row, Vector* by_position) noexcept nogil:
        """Writes a column in terms of the basic ones."""

    cdef void inverse_row(self, int position, Vector* by_row) noexcept nogil:
        """One row of the inverse."""

    cdef void prices(self, const double* cost, double* price) noexcept nogil:
        """The row prices at which every basic column breaks even. Slacks cost nothing."""

    cdef void solve_entering(self, Vector* by_row, Vector* column, const Vector* row, double* image) noexcept nogil:
        """As `solve`, for the column that is to take the position of which `row` is the `inverse_row`.

        Once `update` has followed, `image` has at the column's places what `solve` would have made of that row.
        """
        self.solve(by_row, column)

    cdef int update(self, int position, int entering, Vector* column, const Vector* row, double* image) except -1 nogil:
        """Exchanges a basic column, after `solve_entering`."""

    cdef void pin(self) noexcept nogil:
        """Asks for the present state to be quick to restore, however many factorisations come between."""

    cdef size_t saved_size(self) noexcept nogil:
        """The bytes that `save` would write now."""

    cdef void save(self, char* to) noexcept nogil:
        """Writes what `restore` needs."""

    cdef bint restore(self, const char* saved) noexcept nogil:
        """Goes back to a saved state, whose basis is in place again. False if that takes a new factorisation."""
