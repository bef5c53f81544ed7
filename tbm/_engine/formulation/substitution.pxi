# Substitution of implied variables: ways to state a task's trade with fewer rows than one for each pool.
#
# A bid for one task is needed exactly when its slice is used. If it has its pool to itself it is *substituted*: the
# hyperedges that use the pool pay its cost and take its place in its clique.
# A task that is wanted only on its own can be *transposed*: each valuation has a row, and each slice chooses whom to
# serve. That is the same matching of slices to valuations, seen from the other side. If nothing else then
# limits a valuation, it is served just as often as its row is used, and is substituted too.


@cython.final
@cython.no_gc
cdef class Substitution:
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Symmetry symmetry
    cdef CliqueMerging merging
    cdef char* substituted  # by offer
    cdef int* substituted_bid  # by pool, or -1
    cdef char* transposed  # by task
    cdef Lists options  # task -> its pools or, if it is transposed, the entries of its valuations

    def __init__(self, Symmetry symmetry):
        self.symmetry, self.pools, self.merging = symmetry, symmetry.pools, symmetry.merging
        self.arena, self.shape = symmetry.arena, symmetry.shape

    cdef int build(self, const char* additive) except -1 nogil:
        """`additive` marks the valuations whose weight is a sum over their tasks."""
        cdef int* task_of_option = self.arena.filled(self.shape.entries, -1)
        cdef int* bids_in = self.arena.ints(self.shape.entries)  # by pool
        cdef char* simple = self.find_simple_bids()
        cdef int* pool = self.pools.pool
        cdef int task, n, entry, offer, demands
        cdef int64_t units
        cdef bint sums, all_simple, any_clique, any_merged, apart, fewer
        self.substituted, self.transposed = self.arena.flags(self.shape.offers), self.arena.flags(self.shape.tasks)
        self.substituted_bid = self.arena.filled(self.shape.entries, -1)
        for task in range(self.shape.tasks):
            demands, units, sums, all_simple, any_clique, any_merged = 0, 0, True, True, False, False
            for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1]):
                entry = self.pools.entries.item[n]
                offer = self.shape.owner[entry]
                if not self.symmetry.copies[offer]:
                    continue
                if offer < self.shape.valuations:
                    demands, units = (
                        demands + 1, units + self.symmetry.copies[offer] * (1 + backups_of(self.shape, offer))
                    )
                    sums &= additive[offer]
                elif units:
                    bids_in[pool[entry]] += 1
                    all_simple &= simple[offer]
                    any_clique |= length(&self.merging.cliques, offer) > 0
                    if self.symmetry.copies[offer] > 1 or quantity_of(self.shape, entry) > 1:
                        any_merged |= demands > 1 or self.may_go_unused(entry)
            # A bid with copies or a quantity cannot choose: its slices might choose differently.
            fewer = demands < self.pools.count[task] or (demands == 1 and not self.pools.flat.free_disposal)
            self.transposed[task] = sums and fewer and not (all_simple or any_merged) and is_on(TRANSPOSITION)
            self.pools.control.note(TRANSPOSITION, self.transposed[task])
            # With one taker, pools save nothing. But a choice among equals that have cliques is best left to rows.
            apart = all_simple and units == 1 and (sums or not any_clique or self.pools.count[task] > 1)
            for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1] if units else 0):
                entry = self.pools.entries.item[n]
                offer = self.shape.owner[entry]
                if not self.symmetry.copies[offer]:
                    continue
                if self.transposed[task] or offer < self.shape.valuations:
                    if self.transposed[task] and offer < self.shape.valuations:
                        task_of_option[entry] = task
                        self.substituted[offer] = self.is_slack(offer) and self.pools.control.uses(SUBSTITUTION)
                    continue
                self.substituted[offer] = simple[offer] and (apart or bids_in[pool[entry]] == 1)
                if apart:
                    pool[entry] = entry
                if self.substituted[offer]:
                    self.substituted_bid[pool[entry]] = offer
                    self.pools.control.note(SUBSTITUTION, 1)
                task_of_option[pool[entry]] = task
            self.pools.control.spend(10 * length(&self.pools.entries, task))
        return self.arena.group(&self.options, self.shape.tasks, task_of_option, NULL, self.shape.entries)

    cdef bint may_go_unused(self, int slice) noexcept nogil:
        """A bid whose only slice goes unused had better be rejected, unless a minimum needs it."""
        cdef int bid = self.shape.owner[slice]
        return self.pools.flat.free_disposal and (
            tasks_in(self.shape, bid) > 1 or quantity_of(self.shape, slice) > 1 or self.pools.limits.is_needed(bid)
        )

    cdef bint is_slack(self, int valuation) noexcept nogil:
        """With free disposal it stays, since the cuts that say what must cover it need to mention it."""
        if self.pools.flat.free_disposal or self.symmetry.is_ordered(valuation) or self.pools.limits.touch(valuation):
            return False
        return tasks_in(self.shape, valuation) == 1 and not length(&self.merging.cliques, valuation)

    cdef char* find_simple_bids(self) except NULL nogil:
        """Those that could be substituted: their cluster is at most one clique, and all of it bids on single slices."""
        cdef char* simple = self.arena.flags(self.shape.offers)
        cdef char* spoilt = self.arena.flags(self.shape.offers)  # by cluster
        cdef int bid
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.symmetry.copies[bid]:
                if tasks_in(self.shape, bid) > 1 or length(&self.merging.cliques, bid) > 1:
                    spoilt[self.merging.cluster[bid]] = True
                spoilt[self.merging.cluster[bid]] |= quantity_of(self.shape, self.shape.start[bid]) > 1
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.symmetry.copies[bid] and is_on(SUBSTITUTION):
                simple[bid] = not (spoilt[self.merging.cluster[bid]] or self.symmetry.is_ordered(bid))
                simple[bid] &= not self.pools.limits.touch(bid)  # a candidate takes from one row only
                # A scan of listed hyperedges would lose its precision to one very dear candidate.
                simple[bid] &= not self.pools.flat.listed or self.pools.limits.cost(bid) == 0
        return simple
