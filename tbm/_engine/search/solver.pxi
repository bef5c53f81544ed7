# The way into the engine: formulate the market as a problem, solve that, and read the allocation back.


@cython.final
@cython.no_gc
cdef class Solver:
    """One solve. Whatever ends `run`, `allocation` is then feasible or None, and `bound` is true."""

    cdef Flat flat
    cdef Shape shape
    cdef Control control
    cdef Settings settings
    cdef Worker worker
    cdef Postsolve postsolve
    cdef WarmStart start
    cdef int threads
    cdef list jobs
    cdef double welfare
    cdef readonly WarmStart next_start
    cdef readonly double bound
    cdef double scale, typical

    def __init__(self, Flat flat, Control control, Settings settings, int threads, WarmStart start):
        self.flat, self.shape, self.control, self.settings, self.threads = flat, flat.shape, control, settings, threads
        self.start = start if start is not None and start.suits(flat) and control.uses(WARM_START) else None
        self.next_start, self.bound = WarmStart(flat), INFINITY
        self.welfare = -INFINITY if flat.demanding else 0

    @property
    def nodes(self):
        return 0 if self.worker is None else self.worker.nodes

    @property
    def expanded(self):
        return 0 if self.worker is None else self.worker.expanded

    @property
    def coarseness(self):
        """The tolerance, as far as the allocation shows it, in typical amounts."""
        return tolerance_at(self.scale, self.typical) / self.typical if self.scale else 0.0

    def run(self):
        """True once the optimum is proved, and False if the control ends it first."""
        cdef Job job
        try:
            self.formulate()
            self.control.figures = self.figures
            self.take_turns()
            self.control.tell(NULL, 0, 0, 0)
        except Stopped:
            return False
        finally:
            self.control.figures, self.next_start.effort = None, effort_of(self.control)
            self.next_start.cut_rounds = self.control.fired[CUT_ROUNDS]
            if self.jobs is not None:
                self.bound = self.figures()[1]
                self.welfare = fsum([job.finish() for job in self.jobs])
                self.scale = max([job.scale for job in self.jobs] + [fabs(self.welfare)])
        return True

    cdef int formulate(self) except -1:
        cdef Pipeline pipeline = Pipeline(self.flat, self.control, self.settings, ONE_SOLVE)
        cdef Job job
        if pipeline.formulation is None:
            return 0
        self.worker, self.typical, self.postsolve = pipeline.worker, pipeline.typical, Postsolve(pipeline.formulation)
        self.postsolve.build()
        self.next_start.build(pipeline.formulation.names)
        jobs = (
            [Job(self.postsolve, self.worker, pipeline.groups, n, self.typical) for n in range(pipeline.groups.count)]
        )
        (<Job>jobs[0]).start, (<Job>jobs[0]).next_start = self.start, self.next_start
        if self.flat.demanding and len(jobs) > 1:
            ceiling = fsum([job.ceiling() for job in jobs])
            for job in jobs:
                job.least_rest, job.most_rest = -INFINITY, ceiling
        self.jobs = jobs
        return 0

    cdef int take_turns(self) except -1:
        cdef int64_t allowance = FIRST_TURN
        cdef list waiting = self.jobs, unproved
        cdef Job job
        while waiting:
            unproved = []
            for job in waiting:
                job.threads = 1 if unproved else self.threads
                if not job.advance(INT64_MAX if len(waiting) == 1 else self.control.steps + allowance):
                    unproved.append(job)
                elif job.welfare == -INFINITY:
                    return 0
            waiting, allowance = unproved, allowance + allowance // 4
        return 0

    def figures(self):
        """The best welfare and the bound so far."""
        cdef Job job
        if self.jobs is None:
            return self.welfare, INFINITY
        figures = [job.figures() for job in self.jobs]
        return fsum([each[0] for each in figures]), fsum([each[1] for each in figures])

    def allocation(self):
        """(welfare, matches, accepted bids), or None if none that meets the requirements is known.

        A match is (valuation, weight, bid and trust for each attempt in turn).
        """
        cdef int valuations = self.shape.valuations, offer, number, n
        cdef const Serving* serving
        if self.welfare == -INFINITY:
            return None
        matches, accepted = [], []
        for offer in range(0 if self.jobs is None else valuations):
            number = self.postsolve.first_serving[offer]
            while number >= 0:
                serving = &self.postsolve.serving[number]
                match, number = [offer, serving.weight], serving.next
                for n in range(serving.count):
                    match.append(self.shape.owner[serving.draws[n].source] - valuations)
                    match.append(self.postsolve.trust(serving.draws[n]))
                repeat_in(matches, tuple(match), serving.times)
        for offer in range(valuations, 0 if self.jobs is None else self.shape.offers):
            if self.postsolve.chosen[offer]:
                repeat_in(accepted, offer - valuations, self.postsolve.chosen[offer])
        return self.welfare, matches, accepted

    def places(self):
        """For each match that uses backups, by its position: the place in the bundle of each attempt's task."""
        cdef Py_ssize_t position = 0
        cdef int offer, number, n
        cdef const Serving* serving
        places = {}
        for offer in range(0 if self.jobs is None else self.shape.valuations):
            number = self.postsolve.first_serving[offer]
            while number >= 0:
                serving = &self.postsolve.serving[number]
                if serving.count > tasks_in(self.shape, offer):
                    own = tuple([serving.draws[n].entry - self.shape.start[offer] for n in range(serving.count)])
                    places.update(dict.fromkeys(range(position, position + serving.times), own))
                position, number = position + serving.times, serving.next
        return places or None


cdef inline int repeat_in(list items, item, int times) except -1:
    if times == 1:
        items.append(item)
    else:
        items.extend([item] * times)
    return 0
