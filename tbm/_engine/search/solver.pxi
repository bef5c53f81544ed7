# The way into the engine: shrink the market, state it as a problem, solve that, and read the allocation back.

@cython.final
@cython.no_gc
cdef class Solver:
    """One solve. Whatever ends `run`, `allocation` is then feasible or None, and `bound` is true."""

    cdef Flat flat
    cdef Shape shape
    cdef Control control
    cdef Settings settings
    cdef Arena arena
    cdef Pools pools
    cdef Worth worth
    cdef Worker worker
    cdef Reading reading
    cdef Trace start
    cdef int threads
    cdef list jobs
    cdef double welfare
    cdef readonly Trace trace
    cdef readonly double bound
    cdef double scale, typical

    def __init__(self, Flat flat, Control control, Settings settings, int threads, Trace start):
        self.flat, self.shape, self.control, self.settings, self.threads = flat, flat.shape, control, settings, threads
        self.start = start if start is not None and start.suits(flat) else None
        self.arena, self.trace, self.bound = Arena(), Trace(flat), INFINITY
        self.welfare = -INFINITY if is_demanding(flat) else 0
        self.pools = Pools(flat, self.arena, control)
        self.worth = Worth(self.pools)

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
            self.shrink()
            self.control.figures = self.figures
            self.take_turns()
        except Stopped:
            return False
        finally:
            self.control.figures, self.trace.effort = None, effort_of(self.control)
            if self.jobs is not None:
                self.bound = self.figures()[1]
                self.welfare = fsum([job.finish() for job in self.jobs])
                self.scale = max([job.scale for job in self.jobs] + [fabs(self.welfare)])
        return True

    cdef int shrink(self) except -1:
        cdef Exclusions exclusions = Exclusions(self.pools)
        cdef Twins twins = Twins(self.pools, exclusions, self.worth)
        cdef Groups groups = Groups(twins)
        cdef Folds folds = Folds(twins)
        cdef Job job
        self.typical = self.flat.typical_amount()
        with nogil:
            self.control.check()
            self.pools.build()
            if self.pools.limits.hopeless:
                return 0
            self.worth.build()
            exclusions.build(self.pools.live)
            twins.build(self.settings.listing)
            groups.build(self.settings.long_bundle, GIANT * self.typical)
            folds.build(groups.additive)
        self.worker = Worker(self.worth, self.control, self.settings, 0)
        self.worker.pricing.build()
        self.reading = Reading(Statement(folds, self.worker.pricing))
        self.reading.statement.build()
        self.reading.build()
        self.trace.build(self.reading.statement.names)
        jobs = [Job(self.reading, self.worker, groups, n, self.typical) for n in range(groups.count)]
        (<Job>jobs[0]).start, (<Job>jobs[0]).trace = self.start, self.trace
        if self.pools.limits.demanding and len(jobs) > 1:
            ceiling = fsum([job.ceiling() for job in jobs])
            for job in jobs:
                job.least_rest, job.most_rest = -INFINITY, ceiling
        self.jobs = jobs
        return 0

    cdef int take_turns(self) except -1:
        cdef long long allowance = FIRST_TURN
        cdef list waiting = self.jobs, unproved
        cdef Job job
        while waiting:
            unproved = []
            for job in waiting:
                job.threads = 1 if unproved else self.threads
                if not job.advance(LLONG_MAX if len(waiting) == 1 else self.control.steps + allowance):
                    unproved.append(job)
                elif job.welfare == -INFINITY:
                    return 0
            waiting, allowance = unproved, allowance + allowance // 4
        return 0

    def figures(self):
        cdef Job job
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
            number = self.reading.first_serving[offer]
            while number >= 0:
                serving = &self.reading.serving[number]
                match, number = [offer, serving.weight], serving.next
                for n in range(serving.count):
                    match.append(self.shape.owner[serving.draws[n].source] - valuations)
                    match.append(self.reading.trust(serving.draws[n]))
                repeat_in(matches, tuple(match), serving.times)
        for offer in range(valuations, 0 if self.jobs is None else self.shape.offers):
            if self.reading.chosen[offer]:
                repeat_in(accepted, offer - valuations, self.reading.chosen[offer])
        return self.welfare, matches, accepted

    def places(self):
        """For each match that uses backups, by its position: the place in the bundle of each attempt's task."""
        cdef Py_ssize_t position = 0
        cdef int offer, number, n
        cdef const Serving* serving
        places = {}
        for offer in range(0 if self.jobs is None else self.shape.valuations):
            number = self.reading.first_serving[offer]
            while number >= 0:
                serving = &self.reading.serving[number]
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
