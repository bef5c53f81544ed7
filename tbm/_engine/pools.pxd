cimport cython

from .control cimport Control
from .flat cimport Flat, Shape
from .memory cimport Arena, Lists


@cython.final
cdef class Pools:
    # A source is a supply, or a slice where hyperedges are listed. A pool goes by the number of its first source.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef int sources
    cdef char* live  # offer -> whether it can be part of an allocation
    cdef int* wanted  # task -> live valuations that name it
    cdef Lists entries  # task -> the entries that name it, live or not
    cdef Lists of_task  # task -> its pools
    cdef int* pool  # source -> its pool, or -1 if nobody can use it

    cdef int build(self, bint free_disposal) except -1 nogil
    cdef int drop_unservable(self, bint free_disposal) except -1 nogil
    cdef int merge_equals(self, int task, int* lines, int count, int* table) except -1 nogil
    cdef int source(self, int entry) noexcept nogil
    cdef int first_of(self, int task) noexcept nogil
    cdef bint has_choice(self, int valuation) noexcept nogil
