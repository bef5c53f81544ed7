# The way into the engine: shrink the market, state it as a problem, solve that, and read the allocation back.

cdef double median_amount(const double* amounts, int count, Ranked* scratch) noexcept nogil:
    """Of those that are positive, the lower one if two are in the middle; infinity if there are none."""
    cdef int n, positive = 0
    for n in range(count):
        scratch[positive] = Ranked(amounts[n], n)
        positive += amounts[n] > 0
    return nth(scratch, positive, (positive - 1) // 2).key if positive else INFINITY


@cython.final
@cython.no_gc
cdef class Solver:
    """One solve. Whatever ends `run`, `allocation` is then feasible and `bound` is true."""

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
            self.control.figures = None
            if self.jobs is not None:
                self.bound = self.figures()[1]
                self.welfare = fsum([job.finish() for job in self.jobs])
                self.scale = max([job.scale for job in self.jobs] + [self.welfare])
        return True

    cdef int shrink(self) except -1:
        cdef Exclusions exclusions = Exclusions(self.pools)
        cdef Twins twins = Twins(self.pools, exclusions, self.worth)
        cdef Groups groups = Groups(twins)
        cdef Folds folds = Folds(twins)
        cdef int valuations = self.shape.valuations
        cdef Ranked* scratch = <Ranked*>self.arena.raw(self.shape.offers * sizeof(Ranked))
        with nogil:
            self.control.check()
            self.pools.build()
            self.worth.build()
            exclusions.build(self.pools.live)
            twins.build(self.settings.listing)
            self.typical = min(
                median_amount(self.flat.money, valuations, scratch),
                median_amount(self.flat.money + valuations, self.shape.offers - valuations, scratch),
            )
            groups.build(self.settings.long_bundle, GIANT * self.typical)
            folds.build(groups.additive)
        self.worker = Worker(self.worth, self.control, self.settings, 0)
        self.worker.pricing.build()
        self.reading = Reading(Statement(folds, self.worker.pricing))
        self.reading.statement.build()
        self.reading.build(self.arena)
        self.trace.build(self.reading.statement.names)
        jobs = [Job(self.reading, self.worker, groups, n, self.typical) for n in range(groups.count)]
        (<Job>jobs[0]).start, (<Job>jobs[0]).trace = self.start, self.trace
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
            waiting, allowance = unproved, allowance + allowance // 4
        return 0

    def figures(self):
        cdef Job job
        figures = [job.figures() for job in self.jobs]
        return fsum([each[0] for each in figures]), fsum([each[1] for each in figures])

    def allocation(self):
        """(welfare, matches, accepted bids). A match is (valuation, weight, bid and trust for each task in turn)."""
        cdef int valuations = self.shape.valuations, offer, entry
        matches, accepted = [], []
        for offer in range(0 if self.jobs is None else self.shape.offers):
            if not self.reading.chosen[offer]:
                continue
            if offer >= valuations:
                accepted.append(offer - valuations)
                continue
            match = [offer, self.reading.weight[offer]]
            for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                match.append(self.shape.owner[self.reading.supplier[entry]] - valuations)
                match.append(self.reading.trust(entry))
            matches.append(tuple(match))
        return self.welfare, matches, accepted
