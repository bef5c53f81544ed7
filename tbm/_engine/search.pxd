cimport cython

from .branching cimport Branching
from .control cimport Control
from .domain cimport Domain
from .history cimport History
from .memory cimport Arena
from .native cimport word
from .problem cimport Problem
from .relaxation cimport Relaxation
from .rounding cimport Rounding
from .simplex cimport Simplex
from .team cimport Team


cdef enum Mode:
    PLUNGE  # down to the first allocation, without weighing the branches
    PROBE  # within a budget
    PROVE  # to the end, giving subtrees to threads that have none


cdef struct Frame:
    # A node on the path, at which the search has branched.
    int decision  # the side being searched
    bint pending  # whether the other side is still this thread's to search
    int depth  # of the trail
    long long tag  # of the simplex's state
    double bound
    double objective
    double share  # of the item, or 0 if there is nothing to learn from this branch


@cython.final
cdef class Search:
    cdef Arena arena
    cdef Control control
    cdef Problem problem
    cdef Team team
    cdef Domain domain
    cdef Simplex simplex
    cdef History history
    cdef Relaxation relaxation
    cdef Branching branching
    cdef Rounding rounding
    cdef Frame* path
    cdef int path_room
    cdef int level  # frames in use
    cdef bint entering  # whether the node at hand is still to be visited
    cdef double node_bound
    cdef long nodes
    cdef long long root_tag
    cdef int root_columns
    cdef double* root_value  # by column
    cdef double* root_price
    cdef double* root_share  # by offer
    cdef int* job
    cdef word seed
    cdef double keeping  # the share of the incumbent that a neighbourhood holds fixed

    cdef int build(self) except -1 nogil
    cdef long work(self) noexcept nogil
    cdef int solve_root(self) except -1 nogil
    cdef int keep_root(self) except -1 nogil
    cdef void go_to_root(self, double aspiration) noexcept nogil
    cdef int visit(self, Mode mode) except -3 nogil
    cdef int explore(self, Mode mode, long budget) except -1 nogil
    cdef int branch(self, int decision) except -1 nogil
    cdef bint backtrack(self) noexcept nogil
    cdef void donate(self) noexcept nogil
    cdef int improve(self) except -1 nogil
    cdef int assist(self, bint until_done) except -1 nogil
