# Stopping. Every long loop reports its work here, and is unwound by an exception when it is time to stop.


cdef long WORK_BETWEEN_CHECKS = 50000  # in array elements visited: well under a millisecond
cdef double SECONDS_BETWEEN_POLLS = 0.02
cdef long WORK_PER_STEP = 2000  # where the one must be counted as the other


class Stopped(Exception):
    """The time limit has passed, or the solve was cancelled."""


@cython.final
@cython.no_gc
cdef class Control:
    """One thread's leave to go on. It ends after `seconds`, or when it or one above it is cancelled or ends."""

    cdef Control parent
    cdef object watcher
    cdef double deadline
    cdef double next_poll
    cdef int cancelled
    cdef long long next_check  # the work at which the clock is read again
    cdef long long spent  # all the work reported, in units of roughly a nanosecond. Budgets count it, and never time
    cdef long long steps  # pivots and nodes
    cdef object figures  # gives the watcher the best welfare and the bound so far

    def __init__(self, double seconds=INFINITY, watcher=None, Control parent=None):
        cdef double began = now()
        self.parent = parent
        self.watcher = watcher
        self.deadline = began + seconds if parent is None else min(began + seconds, parent.deadline)
        self.next_poll = began + SECONDS_BETWEEN_POLLS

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

    cdef int spend(self, long work) except -1 nogil:
        self.spent += work
        return self.check() if self.spent > self.next_check else 0

    cdef int check(self) except -1 nogil:
        cdef double time = now()
        self.next_check = self.spent + WORK_BETWEEN_CHECKS
        if self.has_ended(time):
            with gil:
                raise Stopped
        if time >= self.next_poll:
            with gil:
                self.poll()
        return 0

    cdef int poll(self) except -1:
        PyErr_CheckSignals()
        if self.watcher is not None and self.figures is not None:
            self.watcher(*self.figures())
        self.next_poll = now() + SECONDS_BETWEEN_POLLS
        return 0


cdef inline double effort_of(Control control) noexcept nogil:
    """In a small problem, most of a step's time is not counted as work."""
    return control.spent + <double>WORK_PER_STEP * control.steps


@cython.final
@cython.no_gc
cdef class Lock:
    # It costs nothing until `arm` is called, before a second thread starts.
    cdef PyThread_type_lock lock

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef int arm(self) except -1:
        if self.lock == NULL:
            self.lock = PyThread_allocate_lock()
            if self.lock == NULL:
                raise MemoryError
        return 0

    cdef inline void enter(self) noexcept nogil:
        if self.lock != NULL:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)

    cdef inline void leave(self) noexcept nogil:
        if self.lock != NULL:
            PyThread_release_lock(self.lock)
