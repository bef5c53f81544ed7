cimport cython
from cpython.pythread cimport PyThread_type_lock

from .allocation cimport Allocation
from .memory cimport Arena
from .problem cimport Problem


@cython.final
cdef class Team:
    cdef Problem problem
    cdef PyThread_type_lock lock  # NULL while one thread works alone
    cdef Allocation incumbent
    cdef double welfare  # the incumbent's
    cdef double bound  # proved so far
    cdef double aspiration  # the current pass looks only for allocations worth more than this
    cdef double slack  # the share of a served valuation's value that counts as no difference

    cdef int* job  # the decisions that lead to a subtree which one thread has given up to the others
    cdef int job_length
    cdef int posted  # whether `job` is waiting
    cdef int hungry  # threads waiting for a job
    cdef int busy  # subtrees of this pass that are not finished
    cdef int improving  # whether idle threads should look for a better incumbent

    cdef int build(self, Arena arena) except -1 nogil
    cdef int share(self, Arena arena) except -1 nogil
    cdef void enter(self) noexcept nogil
    cdef void leave(self) noexcept nogil
    cdef double proof_threshold(self, double served) noexcept nogil
    cdef bint is_proved(self) noexcept nogil
    cdef void tighten(self, double bound) noexcept nogil
    cdef bint submit(self, Allocation allocation) noexcept nogil
    cdef void read(self, Allocation allocation) noexcept nogil
    cdef void adjust(self, int* counter, int step) noexcept nogil
    cdef bint give(self, const int* decisions, int count, int last) noexcept nogil
    cdef int take(self, int* decisions) noexcept nogil
