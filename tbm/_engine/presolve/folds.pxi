# Ways to state a task's trade with fewer rows than one for each pool.
#
# A bid for one task is needed exactly when its slice is used. If it has its pool to itself it is *folded*: the
# hyperedges that use the pool pay its cost and take its place in its clique.
# A task that is wanted only on its own can be *turned*: each valuation has a row, and each slice chooses whom to
# serve. That is the same matching of slices to valuations, seen from the other side. If nothing else then
# limits a valuation, it is served just as often as its row is used, and is folded too.

@cython.final
@cython.no_gc
cdef class Folds:
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Twins twins
    cdef Exclusions exclusions
    cdef char* folded  # by offer
    cdef int* folded_bid  # by pool, or -1
    cdef char* turned  # by task
    cdef Lists options  # task -> its pools or, if it is turned, the entries of its valuations

    def __init__(self, Twins twins):
        self.twins, self.pools, self.exclusions = twins, twins.pools, twins.exclusions
        self.arena, self.shape = twins.arena, twins.shape

    cdef int build(self, const char* additive) except -1 nogil:
        """`additive` marks the valuations whose weight is a sum over their tasks."""
        cdef int* task_of_option = self.arena.filled(self.shape.entries, -1)
        cdef int* bids_in = self.arena.ints(self.shape.entries)  # by pool
        cdef char* simple = self.find_simple_bids()
        cdef int* pool = self.pools.pool
        cdef int task, n, entry, offer, demands
        cdef long long units
        cdef bint sums, all_simple, any_clique, any_merged, apart, fewer
        self.folded, self.turned = self.arena.flags(self.shape.offers), self.arena.flags(self.shape.tasks)
        self.folded_bid = self.arena.filled(self.shape.entries, -1)
        for task in range(self.shape.tasks):
            demands, units, sums, all_simple, any_clique, any_merged = 0, 0, True, True, False, False
            for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1]):
                entry = self.pools.entries.item[n]
                offer = self.shape.owner[entry]
                if not self.twins.copies[offer]:
                    continue
                if offer < self.shape.valuations:
                    demands, units = demands + 1, units + self.twins.copies[offer] * (1 + backups_of(self.shape, offer))
                    sums &= additive[offer]
                elif units:
                    bids_in[pool[entry]] += 1
                    all_simple &= simple[offer]
                    any_clique |= length(&self.exclusions.cliques, offer) > 0
                    any_merged |= self.twins.copies[offer] > 1 and (
                        demands > 1 or (self.pools.flat.free_disposal and tasks_in(self.shape, offer) > 1)
                    )
            # A bid with copies cannot choose: they might choose differently.
            fewer = demands < self.pools.count[task] or (demands == 1 and not self.pools.flat.free_disposal)
            self.turned[task] = sums and fewer and not (all_simple or any_merged)
            # With one taker, pools save nothing. But a choice among equals that have cliques is best left to rows.
            apart = all_simple and units == 1 and (sums or not any_clique or self.pools.count[task] > 1)
            for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1] if units else 0):
                entry = self.pools.entries.item[n]
                offer = self.shape.owner[entry]
                if not self.twins.copies[offer]:
                    continue
                if self.turned[task] or offer < self.shape.valuations:
                    if self.turned[task] and offer < self.shape.valuations:
                        task_of_option[entry] = task
                        self.folded[offer] = self.is_slack(offer)
                    continue
                self.folded[offer] = simple[offer] and (apart or bids_in[pool[entry]] == 1)
                if apart:
                    pool[entry] = entry
                if self.folded[offer]:
                    self.folded_bid[pool[entry]] = offer
                task_of_option[pool[entry]] = task
            self.pools.control.spend(10 * length(&self.pools.entries, task))
        return self.arena.group(&self.options, self.shape.tasks, task_of_option, NULL, self.shape.entries)

    cdef bint is_slack(self, int valuation) noexcept nogil:
        """With free disposal it stays, since the cuts that say what must cover it need to mention it."""
        if self.pools.flat.free_disposal or self.twins.is_ordered(valuation) or self.pools.limits.touch(valuation):
            return False
        return tasks_in(self.shape, valuation) == 1 and not length(&self.exclusions.cliques, valuation)

    cdef char* find_simple_bids(self) except NULL nogil:
        """Those that could be folded: their cluster is at most one clique, and all of it bids on single tasks."""
        cdef char* simple = self.arena.flags(self.shape.offers)
        cdef char* spoilt = self.arena.flags(self.shape.offers)  # by cluster
        cdef int bid
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.twins.copies[bid]:
                if tasks_in(self.shape, bid) > 1 or length(&self.exclusions.cliques, bid) > 1:
                    spoilt[self.exclusions.cluster[bid]] = True
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.twins.copies[bid]:
                simple[bid] = not (spoilt[self.exclusions.cluster[bid]] or self.twins.is_ordered(bid))
                simple[bid] &= not self.pools.limits.touch(bid)  # a candidate takes from one row only
                # A scan of listed hyperedges would lose its precision to one very dear candidate.
                simple[bid] &= not self.pools.flat.listed or self.pools.flat.money[bid] == 0
        return simple
