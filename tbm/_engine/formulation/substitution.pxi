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
    cdef int* taker  # task -> the entry of its one valuation, if that has nested levels; or -1. NULL if none has
    cdef int* lot  # by such a task
    cdef Lists options  # task -> its pools or, if it is transposed, the entries of its valuations

    def __init__(self, Symmetry symmetry):
        self.symmetry, self.pools, self.merging = symmetry, symmetry.pools, symmetry.merging
        self.arena, self.shape = symmetry.arena, symmetry.shape

    cdef int build(self, const char* additive, bint nesting) except -1 nogil:
        """`additive` marks the valuations whose weight is a sum over their tasks."""
        cdef int* task_of_option = self.arena.filled(self.shape.entries, -1)
        cdef int* bids_in = self.arena.ints(self.shape.entries)  # by pool
        cdef char* simple = self.find_simple_bids()
        cdef int* pool = self.pools.pool
        cdef int task, n, entry, offer, demands
        cdef int64_t units, servings
        cdef bint sums, all_simple, any_clique, any_merged, apart, fewer, backed
        self.substituted, self.transposed = self.arena.flags(self.shape.offers), self.arena.flags(self.shape.tasks)
        self.substituted_bid = self.arena.filled(self.shape.entries, -1)
        for task in range(self.shape.tasks):
            demands, units, sums, all_simple, any_clique, any_merged = 0, 0, True, True, False, False
            servings, backed = 0, False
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
                    servings, backed = servings + self.symmetry.copies[offer], backed or backups_of(self.shape, offer)
                elif units:
                    bids_in[pool[entry]] += 1
                    all_simple &= simple[offer]
                    any_clique |= length(&self.merging.cliques, offer) > 0
                    if self.symmetry.copies[offer] > 1 or quantity_of(self.shape, entry) > 1:
                        any_merged |= demands > 1 or self.may_go_unused(entry)
            # A bid with copies or a quantity cannot choose: its slices might choose differently.
            fewer = demands < self.pools.count[task] or (demands == 1 and not self.pools.flat.free_disposal)
            self.transposed[task] = sums and fewer and not (all_simple or any_merged) and is_on(TRANSPOSITION)
            if nesting and demands == 1 and sums and not all_simple and self.nest(task):
                self.transposed[task] = False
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
                if backed and bids_in[pool[entry]] == 1 and self.has_one_limit(offer, servings):
                    self.substituted[offer] = True
                self.substituted[offer] &= not self.is_levelled(entry)
                if apart:
                    pool[entry] = entry
                if self.substituted[offer]:
                    self.substituted_bid[pool[entry]] = offer
                    self.pools.control.note(SUBSTITUTION, 1)
                task_of_option[pool[entry]] = task
            self.pools.control.spend(10 * length(&self.pools.entries, task))
        return self.arena.group(&self.options, self.shape.tasks, task_of_option, NULL, self.shape.entries)

    cdef bint has_one_limit(self, int bid, int64_t servings) noexcept nogil:
        """Whether that is all that can stop it, and counts it once. A serving takes no bid twice."""
        cdef const Matrix* terms = &self.pools.limits.terms
        if entries_in(terms, bid) != 1 or tasks_in(self.shape, bid) > 1 or length(&self.merging.cliques, bid):
            return False
        if self.pools.flat.listed or self.symmetry.following[bid] >= 0 or self.symmetry.preceding[bid] >= 0:
            return False
        cdef int limit = terms.index[terms.start[bid]]
        return (
            limit < self.pools.limits.first_requirement and self.pools.limits.limit[limit].indicator < 0
            and terms.value[terms.start[bid]] == 1 == quantity_of(self.shape, self.shape.start[bid])
            and servings <= self.symmetry.copies[bid] and not self.pools.limits.is_needed(bid) and is_on(SUBSTITUTION)
        )

    cdef int nest(self, int task) except -1 nogil:
        """Returns whether the task's one valuation, whose weight is a sum, is to have nested levels."""
        cdef const Lists* entries = &self.pools.entries
        cdef int n, entry, taker = -1, valuation = -1
        cdef int64_t lot = 0
        for n in range(entries.start[task], entries.start[task + 1]):
            entry = entries.item[n]
            if entry < self.shape.first_slice and self.symmetry.copies[self.shape.owner[entry]]:
                taker, valuation = entry, self.shape.owner[entry]
                lot = self.symmetry.copies[valuation]
            elif self.symmetry.copies[self.shape.owner[entry]]:
                lot = common_divisor(lot, quantity_of(self.shape, entry))
        if tasks_in(self.shape, valuation) > 1 or self.pools.limits.charge(valuation):
            return False
        if not self.is_unhindered(valuation):
            return False
        if not (1 < self.pools.count[task] <= MOST_LEVELS and self.pools.control.uses(NESTED_LEVELS)):
            return False
        if self.taker == NULL:
            self.taker, self.lot = self.arena.filled(self.shape.tasks, -1), self.arena.ints(self.shape.tasks)
        self.taker[task], self.lot[task] = taker, <int>lot
        return True

    cdef bint is_unhindered(self, int valuation) noexcept nogil:
        """Whether to serve it once more breaks no row but its task's."""
        cdef const Matrix* terms = &self.pools.limits.terms
        cdef int n
        for n in range(terms.start[valuation], terms.start[valuation + 1]):
            if terms.value[n] != (1 if self.pools.limits.limit[terms.index[n]].high == INFINITY else -1):
                return False
        return not (length(&self.merging.cliques, valuation) or self.symmetry.is_ordered(valuation))

    cdef inline bint is_levelled(self, int entry) noexcept nogil:
        return self.taker != NULL and self.taker[self.shape.task[entry]] >= 0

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
        if self.pools.flat.forcing:  # only a variable can be forced
            return False
        if self.pools.limits.charge(valuation):
            return False
        return tasks_in(self.shape, valuation) == 1 and not length(&self.merging.cliques, valuation)

    cdef char* find_contested(self) except NULL nogil:
        """The tasks for which a crew vies with other valuations.

        To branch on who joins which would move the bound far less than to branch on whether a bid wins at all.
        """
        cdef char* contested = self.arena.flags(self.shape.tasks)
        cdef int entry, valuation
        for entry in range(self.shape.first_slice if self.shape.limited else 0):
            valuation = self.shape.owner[entry]
            if self.symmetry.copies[valuation] and backups_of(self.shape, valuation):
                contested[self.shape.task[entry]] |= self.pools.wanted[self.shape.task[entry]] > 1
        return contested

    cdef char* find_simple_bids(self) except NULL nogil:
        """Those that could be substituted: their cluster is at most one clique, and all of it bids on single slices."""
        cdef char* simple = self.arena.flags(self.shape.offers)
        cdef char* spoilt = self.arena.flags(self.shape.offers)  # by cluster
        cdef char* contested = self.find_contested()
        cdef int bid
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.symmetry.copies[bid] and self.merging.cluster[bid] >= 0:
                if tasks_in(self.shape, bid) > 1 or length(&self.merging.cliques, bid) > 1:
                    spoilt[self.merging.cluster[bid]] = True
                spoilt[self.merging.cluster[bid]] |= quantity_of(self.shape, self.shape.start[bid]) > 1
                spoilt[self.merging.cluster[bid]] |= contested[self.shape.task[self.shape.start[bid]]]
        for bid in range(self.shape.valuations, 0 if self.pools.flat.forcing else self.shape.offers):
            if self.symmetry.copies[bid] and self.merging.cluster[bid] >= 0 and is_on(SUBSTITUTION):
                simple[bid] = not (spoilt[self.merging.cluster[bid]] or self.symmetry.is_ordered(bid))
                simple[bid] &= not self.pools.limits.touch(bid)  # a candidate takes from one row only
                # A scan of listed hyperedges would lose its precision to one very dear candidate.
                simple[bid] &= not self.pools.flat.listed or self.pools.limits.cost(bid) == 0
        return simple
