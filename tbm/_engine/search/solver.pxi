# The way into the engine: shrink the market, solve its parts one by one, and split the pools into slices.


@cython.final
cdef class Solver:
    """One solve. Whatever ends `run`, `allocation` is then feasible and `bound` is true."""

    cdef Flat flat
    cdef Shape shape
    cdef Control control
    cdef Settings settings
    cdef Arena arena
    cdef Pools pools
    cdef Rows rows
    cdef Worth worth
    cdef Trace start
    cdef bint free_disposal
    cdef int threads
    cdef int* local_row
    cdef Ranked* order  # the parts, smallest first, so that a hard one does not keep the easy ones waiting
    cdef double* ceiling  # n -> a bound on the parts from order[n] on
    cdef readonly Trace trace
    cdef readonly double bound
    cdef readonly long nodes, expanded

    def __init__(self, Flat flat, bint free_disposal, Control control, Settings settings, int threads, Trace start):
        self.flat, self.shape, self.free_disposal = flat, flat.shape, free_disposal
        self.control, self.settings, self.threads = control, settings, threads
        self.start = start if start is not None and start.suits(flat) else None
        self.arena, self.trace, self.bound = Arena(), Trace(flat), INFINITY
        self.pools = Pools(flat, self.arena, control)
        self.rows, self.worth = Rows(self.pools), Worth(self.pools)

    def run(self):
        """True once the optimum is proved, and False if the control ends it first."""
        cdef int n
        try:
            with nogil:
                self.shrink()
            self.bound = self.ceiling[0]
            for n in range(self.rows.part_count):
                self.solve_part(n)
        except Stopped:
            return False
        return True

    cdef int shrink(self) except -1 nogil:
        cdef int count, part, n, k
        self.control.check()
        self.pools.build(self.free_disposal)
        self.rows.build()
        self.worth.build()
        self.trace.build(self.rows)
        count = self.rows.part_count
        self.local_row, self.ceiling = self.arena.filled(self.rows.count, -1), self.arena.doubles(count + 1)
        self.order = <Ranked*>self.arena.take(count * sizeof(Ranked))
        for part in range(count):
            self.order[part] = Ranked(length(&self.rows.parts, part), part)
        sort(self.order, count)
        for n in reversed(range(count)):
            self.ceiling[n], part = self.ceiling[n + 1], self.order[n].item
            for k in range(self.rows.parts.start[part], self.rows.parts.start[part + 1]):
                if self.rows.parts.item[k] < self.shape.valuations:
                    self.ceiling[n] += max(self.worth.form[self.rows.parts.item[k]].ceiling, 0.0)
        return 0

    cdef int solve_part(self, int n) except -1:
        cdef Arena arena = Arena()
        cdef Problem problem = Problem(self.rows, self.worth, arena)
        cdef Team team = Team(problem, self.rows.part_count)
        cdef double solved = self.control.other_welfare
        cdef bint warm = self.start is not None
        self.control.other_bound = solved + self.ceiling[n + 1]
        self.control.note(0, self.ceiling[n] - self.ceiling[n + 1])
        with nogil:
            self.control.spend(2000)
            problem.build(self.order[n].item, self.local_row, self.free_disposal)
            team.build(arena)
        cdef Search search = Search(team, arena, self.control, self.settings, 0)
        cdef Strategy strategy = Strategy(search, self.settings, self.threads)
        try:
            with nogil:
                search.build()
                if warm:
                    self.start.load(search)
            strategy.run(warm)
            team.tighten(team.welfare)
        finally:
            strategy.dismiss()
            self.trace.store_allocation(team.incumbent)
            self.bound = self.control.other_bound + max(team.bound, team.proof_threshold(0))
            self.control.other_welfare += team.welfare
            self.nodes += search.nodes
            self.expanded += search.relaxation.expanded
        return self.trace.store_root(search)

    def allocation(self):
        """(welfare, matches, accepted bids). A match is (valuation, weight, bid and trust for each task in turn)."""
        cdef Shape shape = self.shape
        cdef int valuations = shape.valuations, offer, entry, pool, given
        cdef long double welfare = 0
        cdef bint folded
        matches, accepted = [], []
        if self.trace.taken == NULL:
            return 0.0, matches, accepted
        cdef int* first = self.arena.filled(self.pools.sources, -1)
        cdef int* following = self.arena.ints(shape.entries)
        cdef char* used = self.arena.flags(shape.offers)
        # Each pool gives out the slices of its accepted bids, and only then those of the folded ones.
        for folded in (True, False):
            for entry in reversed(range(shape.first_slice, shape.entries)):
                if (self.rows.folded if folded else self.trace.taken)[shape.owner[entry]]:
                    pool = self.pools.pool[self.pools.source(entry)]
                    if pool >= 0:
                        following[entry], first[pool] = first[pool], entry
        for offer in range(valuations):
            if self.trace.taken[offer]:
                match = [offer, self.trace.weight[offer]]
                welfare += self.trace.weight[offer]
                for entry in range(shape.start[offer], shape.start[offer + 1]):
                    given = first[self.trace.pool[entry]]
                    first[self.trace.pool[entry]], used[shape.owner[given]] = following[given], True
                    match.append(shape.owner[given] - valuations)
                    match.append(trust_in(self.flat, entry, shape.key[given]))
                matches.append(tuple(match))
        for offer in range(valuations, shape.offers):
            if used[offer]:
                accepted.append(offer - valuations)
                welfare -= self.flat.money[offer]
        return <double>welfare, matches, accepted
