cimport cython

from .control cimport Control
from .factor cimport Basis, Factor, Vector
from .memory cimport Arena
from .native cimport word
from .ratio cimport Breakpoint, Columns, RatioTest
from .settings cimport Settings

cdef enum:  # how a solve ends
    OPTIMAL
    CUT_OFF  # its prices put the objective below the cutoff
    UNFINISHED


@cython.final
cdef class Simplex:
    # Maximises cost . value over columns between finite bounds, each row's columns and slack adding up to 0.
    cdef Arena arena
    cdef Control control
    cdef Settings settings
    cdef Factor factor
    cdef RatioTest ratio
    cdef Basis basis
    cdef Columns state
    cdef int room, entry_room
    cdef double objective
    cdef double* price  # by row, as the last solve left them
    cdef double tolerance  # on gains
    cdef double giant  # a cost above this is out of scale with the rest
    cdef long pivots
    cdef bint unfactored  # whether the factor is not that of the columns with a position
    cdef bint stale  # whether gains and values must be worked out afresh
    cdef bint perturbed
    cdef double* true_cost  # while perturbed
    cdef word seed
    cdef float* merit  # position -> how much it needs to leave
    cdef Vector shift  # by row: moves of columns that the basic values do not reflect yet
    cdef Vector row, column, image, spare

    cdef int build(self, int columns) except -1 nogil
    cdef int make_room(self, int room) except -1 nogil
    cdef int add(self, double cost, const int* rows, int count, float lower, float upper) except -1 nogil
    cdef void set_bounds(self, int column, float lower, float upper) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void suggest(self, int column, bint basic) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef bint is_optimal(self) noexcept nogil
    cdef int solve(self, double cutoff, long limit) except -1 nogil
    cdef int iterate(self, double cutoff, long end) except -1 nogil
    cdef double ray_length(self, double side, double excess, double cutoff) noexcept nogil
    cdef int refresh(self) except -1 nogil
    cdef void perturb(self, double size) noexcept nogil
    cdef void rate(self, int position) noexcept nogil
    cdef void move_to(self, int column, double value) noexcept nogil
    cdef void apply_shift(self) noexcept nogil
    cdef int pivot(self, int position, double side, const Breakpoint* point) except -1 nogil
