cimport cython

from .domain cimport Domain
from .history cimport History
from .memory cimport Ranked
from .problem cimport Problem
from .relaxation cimport Relaxation
from .simplex cimport Simplex

cdef enum:  # in place of a decision
    NOTHING = -1  # the node needs no branching
    AGAIN = -2  # something was decided, and the node must be solved again


cdef struct Record:
    # What a decision has cost so far: the objective lost, in typical weights, for each unit of share moved.
    float total
    float count


@cython.final
cdef class Branching:
    cdef Problem problem
    cdef Domain domain
    cdef Relaxation relaxation
    cdef Simplex simplex
    cdef History history
    cdef Record* record  # by decision
    cdef Record overall[2]
    cdef bint thorough  # whether the search has lasted long enough for longer trials to pay
    cdef Ranked* order

    cdef int build(self) except -1 nogil
    cdef void learn(self, int decision, double share, double loss) noexcept nogil
    cdef void inherit(self, int decision, Record record) noexcept nogil
    cdef double estimate(self, int decision, double share) noexcept nogil
    cdef int choose(self, int level) except -3 nogil
    cdef double attempt(self, int decision, int level, long long* tag) except? -1 nogil
    cdef int plunge(self) noexcept nogil
    cdef int giant(self) noexcept nogil
    cdef int any_open(self) noexcept nogil
