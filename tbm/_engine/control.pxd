cimport cython


@cython.final
cdef class Control:
    cdef Control parent
    cdef object watcher
    cdef double deadline
    cdef double next_poll
    cdef int cancelled
    cdef long credit  # work left before the clock is read again
    # For the watcher: the best welfare and the bound so far, of the part at hand and of all the others.
    cdef double welfare, bound, other_welfare, other_bound

    cdef bint has_ended(self, double time) noexcept nogil
    cdef void note(self, double welfare, double bound) noexcept nogil
    cdef int spend(self, long work) except -1 nogil
    cdef int check(self) except -1 nogil
    cdef int poll(self) except -1
