"""What the simplex asks of an inverse basis. `dense_factor` and `sparse_factor` answer."""

from .native cimport padded


cdef int allocate(Vector* vector, Arena arena, int size) except -1 nogil:
    vector[0] = Vector(arena.doubles(padded(size)), arena.ints(padded(size) + 1), 0)
    return 0


cdef class Factor:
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

    cdef int update(self, int position, int entering, Vector* column, const Vector* row, Vector* image) except -1 nogil:
        """Exchanges a basic column, given the entering one as `solve` wrote it and that position's `inverse_row`.

        `image` gets what `solve` would have made of that row before the exchange.
        """

    cdef size_t saved_size(self) noexcept nogil:
        """The bytes that `save` would write now."""

    cdef void save(self, char* to) noexcept nogil:
        """Writes what `restore` needs."""

    cdef bint restore(self, const char* saved) noexcept nogil:
        """Goes back to a saved state, whose basis is in place again. False if that takes a new factorisation."""
