# Pooling: which offers can win at all, and which slices of a task are interchangeable and so share a row.
#
# Swapping two slices that every requester trusts alike changes no weight, so only their number matters.


@cython.final
@cython.no_gc
cdef class Pools:
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Limits limits
    cdef char* live  # offer -> whether it can be part of an allocation
    cdef int* wanted  # task -> live valuations that name it
    cdef Lists entries  # task -> the entries that name it, live or not
    cdef int* pool  # slice -> its pool, which goes by the entry of its first slice; -1 if nobody can use it
    cdef int* count  # task -> its pools
    cdef int* depth  # pool -> how many members of one crew it can give, in a market with limits or backups

    def __init__(self, Flat flat, Arena arena, Control control):
        self.flat, self.shape, self.arena, self.control = flat, flat.shape, arena, control
        self.limits = Limits(flat, arena, control)

    cdef int build(self) except -1 nogil:
        cdef int* lines = self.arena.ints(self.shape.lines)
        cdef char* seen = self.arena.flags(self.shape.lines)
        cdef int* table = self.arena.ints(2 * (self.shape.entries - self.shape.first_slice))
        cdef int* own = NULL  # supply -> the pool that it has to itself
        cdef int task, n, entry, views, places, supply
        cdef bint backed, pooling = is_on(POOLING)
        self.arena.group(&self.entries, self.shape.tasks, self.shape.task, NULL, self.shape.entries)
        self.limits.find_most()
        self.drop_unservable()
        self.limits.build(self.live, self.wanted)
        if self.shape.limited:
            self.depth, own = self.arena.ints(self.shape.entries), self.arena.filled(self.shape.keys, -1)
        self.pool, self.count = self.arena.filled(self.shape.entries, -1), self.arena.ints(self.shape.tasks)
        for task in range(self.shape.tasks):
            if not self.wanted[task]:
                continue
            views, places = 0, 2 * (self.shape.first_supply[task + 1] - self.shape.first_supply[task])
            memset(table, -1, places * sizeof(int))
            backed = False
            for n in range(self.entries.start[task], self.entries.start[task + 1]):
                entry = self.entries.item[n]
                if not self.live[self.shape.owner[entry]]:
                    continue
                backed |= backups_of(self.shape, self.shape.owner[entry]) > 0
                if entry >= self.shape.first_slice:
                    supply = self.shape.key[entry]
                    if self.flat.listed:  # listed weights may depend on the bid, so their slices stay apart
                        self.pool[entry] = entry
                    elif backed and (quantity_of(self.shape, entry) > 1 or not is_exclusive(self.shape, supply)):
                        # A crew must not get two of its slices.
                        self.pool[entry] = own[supply] = entry if own[supply] < 0 else own[supply]
                        self.depth[own[supply]] = 1
                    else:
                        self.pool[entry] = self.find_like(entry, lines, views, table, places) if pooling else entry
                        self.control.note(POOLING, self.pool[entry] != entry)
                        if backed:
                            self.depth[self.pool[entry]] += 1
                    self.count[task] += self.pool[entry] == entry
                elif not seen[self.shape.line[entry]]:
                    seen[self.shape.line[entry]] = True
                    lines[views] = self.shape.line_start[self.shape.line[entry]] - self.shape.first_supply[task]
                    views += 1
                self.control.spend(4 + 4 * views)
        return 0

    cdef int split_for_crews(self, const int* copies) except -1 nogil:
        """Where one crew at the most draws on a pool, each performer gets its own again. `copies` are symmetry's.

        A pool's row lets the relaxation take half of a crew that has one bid twice, and only branching would mend
        that. Among several crews, the pool saves more by hiding who is in which. A bid that is merged into another
        keeps its old pool, which no longer counts.
        """
        cdef int* own = self.arena.filled(self.shape.keys, -1)  # supply -> its new pool
        cdef char* split = self.arena.flags(self.shape.entries)  # by old pool
        cdef int task, n, entry, offer, pool, supply
        cdef int64_t servings
        for task in range(self.shape.tasks):
            servings = 0
            for n in range(self.entries.start[task], self.entries.start[task + 1]):
                entry = self.entries.item[n]
                offer, pool = self.shape.owner[entry], self.pool[entry]
                if entry < self.shape.first_slice:
                    servings += copies[offer]
                    continue
                if pool == entry and self.depth[pool] > 1 and servings == 1:
                    split[pool] = self.control.uses(POOL_SPLITTING)
                    self.count[task] -= split[pool]
                if pool >= 0 and split[pool] and copies[offer]:
                    supply = self.shape.key[entry]
                    if own[supply] < 0:
                        own[supply], self.count[task] = entry, self.count[task] + 1
                    # A performer's slices exclude each other, so only those that it is merged with can join it.
                    self.pool[entry], self.depth[own[supply]] = own[supply], copies[offer]
        return self.control.spend(4 * self.shape.entries)

    cdef int drop_unservable(self) except -1 nogil:
        """Drops a valuation with a task that nobody offers, and a bid with a slice that could go nowhere.

        Under free disposal a bid goes only if none of its slices is wanted, and no minimum needs it: it could but
        add cost.
        """
        cdef int offers = self.shape.offers, valuations = self.shape.valuations
        cdef int* offered = self.arena.ints(self.shape.tasks)
        cdef int* idle = self.arena.ints(offers)
        cdef int* closed = self.arena.ints(self.shape.tasks)
        cdef int* counts
        cdef int offer, entry, task, n, pending = 0
        self.wanted = self.arena.ints(self.shape.tasks)
        self.live = self.arena.flags(offers)
        for offer in range(offers):
            if self.flat.takes_part(offer) and self.limits.most[offer]:
                self.live[offer] = True
                counts = self.wanted if offer < valuations else offered
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    counts[self.shape.task[entry]] += 1
        for task in range(self.shape.tasks):
            if not (offered[task] and self.wanted[task]):
                closed[pending] = task
                pending += 1
        while pending:
            pending -= 1
            task = closed[pending]
            for n in range(self.entries.start[task], self.entries.start[task + 1]):
                offer = self.shape.owner[self.entries.item[n]]
                idle[offer] += 1
                if not self.live[offer]:
                    continue
                if self.flat.free_disposal and offer >= valuations:
                    if idle[offer] < tasks_in(self.shape, offer) or self.limits.is_needed(offer):
                        continue
                self.live[offer] = False
                counts = self.wanted if offer < valuations else offered
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    if counts[self.shape.task[entry]] == 1:
                        if offered[self.shape.task[entry]] and self.wanted[self.shape.task[entry]]:
                            closed[pending] = self.shape.task[entry]
                            pending += 1
                    counts[self.shape.task[entry]] -= 1
            self.control.spend(length(&self.entries, task))
        return 0

    cdef int find_like(self, int entry, const int* lines, int views, int* table, int places) noexcept nogil:
        """The first slice that every requester trusts as it does this one: swapping the two changes no weight."""
        cdef const double* trust = self.flat.trust
        cdef int supply = self.shape.key[entry], place, n
        cdef word digest = 0
        for n in range(views):
            digest = mixed(digest, bits_of(trust[lines[n] + supply]))
        place = place_for(mixed(digest, 0), places)
        while table[place] >= 0:
            for n in range(views):
                if trust[lines[n] + supply] != trust[lines[n] + self.shape.key[table[place]]]:
                    break
            else:
                return table[place]
            place = (place + 1) % places
        table[place] = entry
        return entry


cdef void connect_indicators(Connectivity* graph, Limits limits, int offer) noexcept nogil:
    """It is tied to the rows of its indicators, and to their other members."""
    cdef const Lists* holding = &limits.indicators.holding
    cdef int tasks = limits.shape.tasks, place, variable, n
    for place in range(holding.start[offer], holding.start[offer + 1]):
        variable = limits.shape.offers + holding.item[place]
        connect(graph, offer, tasks + limits.first_link + 2 * holding.item[place])
        for n in range(limits.terms.start[variable], limits.terms.start[variable + 1]):
            connect(graph, offer, tasks + limits.terms.index[n])


cdef int find_market_components(Pools pools, int* label) except -1 nogil:
    """Labels and counts the sets of offers that tasks, groups and limits tie together. Those that cannot win get -1."""
    cdef const Matrix* limits = &pools.limits.terms
    cdef int tasks = pools.shape.tasks, offer, n
    cdef Connectivity graph
    begin_connecting(&graph, pools.arena, pools.shape.offers, tasks + pools.limits.count)
    for offer in range(pools.shape.offers):
        label[offer] = 0 if pools.live[offer] else -1
        if pools.live[offer]:
            for n in range(pools.shape.start[offer], pools.shape.start[offer + 1]):
                connect(&graph, offer, pools.shape.task[n])
            if pools.shape.group[offer] >= 0:
                connect(&graph, offer, tasks + pools.shape.group[offer])
            for n in range(limits.start[offer], limits.start[offer + 1]):
                connect(&graph, offer, tasks + limits.index[n])
            if pools.shape.ruled:
                connect_indicators(&graph, pools.limits, offer)
    return label_components(&graph, label)
