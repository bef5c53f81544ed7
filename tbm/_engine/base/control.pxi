# Stopping, counting and the log.
#
# Every long loop reports its work here, and is unwound by an exception when it is time to stop.


cdef int64_t WORK_BETWEEN_CHECKS = 50000  # in array elements visited: well under a millisecond
cdef double SECONDS_BETWEEN_POLLS = 0.02
cdef int64_t WORK_PER_STEP = 2000  # where the one must be counted as the other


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
    cdef int64_t next_check  # the work at which the clock is read again
    cdef int64_t spent  # all the work reported, in units of roughly a nanosecond. Budgets count it, and never time
    cdef int64_t steps  # pivots and nodes
    cdef object figures  # gives the best welfare and the bound so far
    cdef int64_t fired[MOST_TECHNIQUES]
    cdef object log  # None, or a function of an event's name and three figures
    cdef bint logging
    cdef const char* finder  # of an allocation that the log has not heard of, or NULL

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

    def counts(self):
        """How often each technique has fired, if at all."""
        return {name: self.fired[n] for n, name in enumerate(TECHNIQUES) if self.fired[n]}

    def add_counts(self, Control other not None):
        cdef int n
        for n in range(MOST_TECHNIQUES):
            self.fired[n] += other.fired[n]

    def report_to(self, log):
        self.log, self.logging = log, log is not None

    cdef inline void note(self, int technique, int64_t times) noexcept nogil:
        self.fired[technique] += times

    cdef inline bint uses(self, int technique) noexcept nogil:
        """For a technique that is about to fire if it is on."""
        self.fired[technique] += is_on(technique)
        return is_on(technique)

    cdef inline void found(self, const char* finder) noexcept nogil:
        """The log hears of it at the next report of work, when the engine's state is whole again."""
        if self.logging:
            self.finder, self.next_check = finder, -1

    cdef inline int tell(self, const char* event, double first, double second, double third) except -1 nogil:
        return self.write(event, first, second, third) if self.logging else 0

    cdef int write(self, const char* event, double first, double second, double third) except -1 with gil:
        cdef const char* finder = self.finder
        if finder != NULL:
            self.finder = NULL
            self.log("found", finder.decode(), 0, 0)
        if event != NULL:
            self.log(event.decode(), first, second, third)
        return 0

    cdef bint has_ended(self, double time) noexcept nogil:
        cdef void* level = <void*>self
        while level != <void*>None:
            if peek(&(<Control>level).cancelled):
                return True
            level = <void*>(<Control>level).parent
        return time >= self.deadline

    cdef int spend(self, int64_t work) except -1 nogil:
        self.spent += work
        return self.check() if self.spent > self.next_check else 0

    cdef int check(self) except -1 nogil:
        cdef double time = now()
        self.next_check = self.spent + WORK_BETWEEN_CHECKS
        if self.has_ended(time):
            with gil:
                raise Stopped
        if self.finder != NULL:
            self.write(NULL, 0, 0, 0)
        if time >= self.next_poll:
            with gil:
                self.poll()
        return 0

    cdef int poll(self) except -1:
        PyErr_CheckSignals()
        if self.watcher is not None and self.figures is not None:
            self.watcher(*self.figures())
        self.tell("poll", 0, 0, 0)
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
