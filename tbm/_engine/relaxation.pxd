cimport cython

from .allocation cimport Allocation
from .bound cimport Bound
from .domain cimport Domain
from .memory cimport Arena
from .problem cimport Problem
from .simplex cimport Simplex
from .source cimport Source
from .team cimport Team

cdef enum:  # how a node's relaxation ends
    CLOSED  # the bound shows that nothing here is worth having
    SOLVED
    FAILED  # the bound holds, but the simplex's values mean nothing


cdef struct Column:
    int offer
    int next  # column of the same offer, or -1
    int first_choice  # in `choices`
    double weight


@cython.final
cdef class Relaxation:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef Source source
    cdef Simplex simplex
    cdef Bound bound
    cdef Team team
    cdef double aspiration
    cdef Column* column  # numbered as in the simplex
    cdef int* choices
    cdef int first  # of the offers' columns. Each row's slack, and then each row's stand-in, come before
    cdef int room, choice_room, choice_count
    cdef int* first_column  # by offer, or -1
    cdef int* rows
    cdef long expanded  # valuation hyperedges built

    cdef double* share  # item -> how much of it the solution takes, for those listed in `fractional`
    cdef int* fractional
    cdef int fractional_count

    cdef int build(self) except -1 nogil
    cdef int add(self, int offer, const int* choice) except -1 nogil
    cdef int add_all(self) except -1 nogil
    cdef int keep_only(self, const double* wanted) except -1 nogil
    cdef void start_from_prices(self) noexcept nogil
    cdef bint is_usable(self, int column) noexcept nogil
    cdef double gain(self, int column, const double* price) noexcept nogil
    cdef double threshold(self, double served) noexcept nogil
    cdef void follow_domain(self) noexcept nogil
    cdef int expand(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int longest_open_bid(self) noexcept nogil
    cdef int find_fractional(self) noexcept nogil
    cdef void forget_fractional(self) noexcept nogil
    cdef void gather(self, bint candidates) noexcept nogil
    cdef void place(self, int column, Allocation allocation) noexcept nogil
