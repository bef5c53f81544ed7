# Stopping. Every long loop reports its work here, and is unwound by an exception when it is time to stop.


cdef long WORK_BETWEEN_CHECKS = 50000  # in array elements visited: well under a millisecond
cdef double SECONDS_BETWEEN_POLLS = 0.02


class Stopped(Exception):
    """The time limit has passed, or the solve was cancelled."""


@cython.final
cdef class Control:
    """One thread's leave to go on. It ends after `seconds`, or when it or one above it is cancelled or ends."""

    cdef Control parent
    cdef object watcher
    cdef double deadline
    cdef double next_poll
    cdef int cancelled
    cdef long credit  # work left before the clock is read again
    # For the watcher: the best welfare and the bound so far, of the part at hand and of all the others.
    cdef double welfare, bound, other_welfare, other_bound

    def __init__(self, double seconds=INFINITY, watcher=None, Control parent=None):
        cdef double began = now()
        self.parent = parent
        self.watcher = watcher
        self.deadline = began + seconds if parent is None else min(began + seconds, parent.deadline)
        self.next_poll = began + SECONDS_BETWEEN_POLLS
        self.bound = INFINITY

    def cancel(self):
        post(&self.cancelled, True)

    def is_over(self):
        return self.has_ended(now())

    cdef bint has_ended(self, double time) noexcept nogil:
        cdef void* level = <void*>self
        while level != <void*>None:
            if peek(&(<Control>level).cancelled):
                return True
            level = <void*>(<Control>level).parent
        return time >= self.deadline

    cdef void note(self, double welfare, double bound) noexcept nogil:
        self.welfare, self.bound = welfare, bound

    cdef int spend(self, long work) except -1 nogil:
        self.credit -= work
        return self.check() if self.credit < 0 else 0

    cdef int check(self) except -1 nogil:
        cdef double time = now()
        self.credit = WORK_BETWEEN_CHECKS
        if self.has_ended(time):
            with gil:
                raise Stopped
        if time >= self.next_poll:
            with gil:
                self.poll()
        return 0

    cdef int poll(self) except -1:
        PyErr_CheckSignals()
        if self.watcher is not None:
            self.watcher(self.other_welfare + self.welfare, self.other_bound + max(self.bound, self.welfare))
        self.next_poll = now() + SECONDS_BETWEEN_POLLS
        return 0
