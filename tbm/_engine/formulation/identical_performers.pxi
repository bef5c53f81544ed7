# Identical performers that each have rows of their own, such as a budget of hours, are merged by patterns.
#
# A *pattern* is a choice of one performer's bids that keeps its own rows and has no room for more (Gilmore and Gomory,
# 1961). If there are few, the first performer's bids stand for those of all, a variable counts the performers who
# follow each pattern, and a bid is chosen no more often than these patterns hold it. Any such choice can be dealt out
# again, since a part of a pattern keeps the rows too.


cdef enum:
    SHARED = -2  # in place of the performer whose own a row is


cdef struct Orbit:
    int count, size  # its performers, and the bids of each
    int* bids  # performer by performer, in the same order
    int patterns, first_variable
    int* times  # pattern by pattern: how often it holds each bid


@cython.final
@cython.no_gc
cdef class IdenticalPerformers:
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Limits limits
    cdef Lists bids  # performer -> those that can win
    cdef int* owner  # limit -> the performer whose own it is, -1 or SHARED
    cdef int* local  # limit -> its number in the description of its performer, from 1
    cdef int locals
    cdef double* text  # the descriptions. Performers with the same can swap all that they get
    cdef int written
    cdef Orbit* orbit
    cdef int* orbit_of  # the first bid of a merged orbit -> that, or -1. NULL if none is merged
    cdef char* apart  # offer -> whether it can win, and is in no merged orbit
    cdef double* room  # by limit, while patterns are listed
    cdef int* times  # the pattern at hand
    cdef int64_t visits

    def __init__(self, Pools pools):
        self.arena, self.shape, self.pools, self.limits = pools.arena, pools.shape, pools, pools.limits

    cdef int build(self) except -1 nogil:
        cdef int agents = self.find_owners(), agent, place
        cdef int* start = self.arena.ints(agents + 1)
        cdef int* table = self.arena.filled(2 * agents, -1)
        cdef int* first = self.arena.filled(agents, -1)
        cdef Lists orbits
        cdef word digest
        cdef size_t room
        self.local, self.orbit = self.arena.ints(self.limits.count), <Orbit*>self.arena.raw(agents * sizeof(Orbit))
        room = 5 * <size_t>self.shape.entries + 8 * <size_t>self.limits.variables
        room += 3 * <size_t>self.limits.terms.start[self.limits.variables]
        self.text = <double*>self.arena.raw(room * sizeof(double))
        for agent in range(agents):
            if self.has_budget(agent):
                digest = self.describe(agent)
                place = place_for(digest, 2 * agents)
                start[agent + 1] = self.written
                while table[place] >= 0 and not self.read_alike(start + table[place], start + agent):
                    place = (place + 1) % (2 * agents)
                first[agent] = table[place] = agent if table[place] < 0 else table[place]
            start[agent + 1] = self.written
        self.pools.control.spend(10 * self.written)
        self.arena.group(&orbits, agents, first, NULL, agents)
        for agent in range(agents):
            if length(&orbits, agent) > 1:
                self.unite(orbits.item + orbits.start[agent], length(&orbits, agent))
        return self.limits.rewrite()

    cdef inline bint read_alike(self, const int* first, const int* second) noexcept nogil:
        cdef int size = first[1] - first[0]
        return size == second[1] - second[0] and not memcmp(
            self.text + first[0], self.text + second[0], size * sizeof(double)
        )

    cdef int find_owners(self) except -1 nogil:
        """Returns how many agents there are."""
        cdef const Matrix* terms = &self.limits.terms
        cdef int* agent = self.arena.filled(self.shape.offers, -1)
        cdef int variable, n, own, agents = 0
        self.owner = self.arena.filled(self.limits.count, -1)
        for variable in range(self.limits.variables):
            own = self.performer_of(variable)
            if variable < self.shape.offers and self.pools.live[variable]:
                agent[variable], agents = own, max(agents, own + 1)
            for n in range(terms.start[variable], terms.start[variable + 1]):
                self.owner[terms.index[n]] = own if self.owner[terms.index[n]] in (-1, own) else SHARED
        self.arena.group(&self.bids, agents, agent, NULL, self.shape.offers)
        return agents

    cdef inline int performer_of(self, int variable) noexcept nogil:
        if variable >= self.shape.offers:
            if self.limits.auxiliary[variable - self.shape.offers].leader < self.shape.valuations:
                return SHARED
            variable = self.shape.indicator_agent[variable - self.shape.offers]
            return SHARED if variable < 0 else variable
        return SHARED if variable < self.shape.valuations else self.shape.agent[variable]

    cdef bint has_budget(self, int agent) noexcept nogil:
        """Limits on tasks and groups alone leave the relaxation whole, and are not worth it."""
        cdef const Matrix* terms = &self.limits.terms
        cdef int n, k
        for n in range(self.bids.start[agent], self.bids.start[agent + 1]):
            for k in range(terms.start[self.bids.item[n]], terms.start[self.bids.item[n] + 1]):
                if self.owner[terms.index[k]] == agent and terms.index[k] >= self.shape.keys:
                    if terms.value[k] != 1 or terms.index[k] >= self.limits.first_link:
                        return True
        return False

    cdef word describe(self, int agent) except? 0 nogil:
        """Puts its bids in an order that does not depend on how they were listed, and returns the text's digest."""
        cdef int* bids = self.bids.item + self.bids.start[agent]
        cdef int size = length(&self.bids, agent), first = self.written, n, k
        cdef Ranked* order = <Ranked*>self.arena.raw(size * sizeof(Ranked))
        cdef word digest
        for n in range(size):
            digest = bits_of(self.limits.cost(bids[n]))
            for k in range(self.shape.start[bids[n]], self.shape.start[bids[n] + 1]):
                digest = mixed(digest, self.shape.task[k])
            order[n] = Ranked(mixed(digest, 0) >> 12, bids[n])
        sort(order, size)
        self.locals = digest = 0
        for n in range(size):
            bids[n] = order[n].item
            self.describe_bid(bids[n])
        for n in range(size):
            for k in range(self.indicators_of(bids[n])):
                self.describe_indicator(self.indicator_of(bids[n], k), agent)
        for n in range(first, self.written):
            digest = mixed(digest, bits_of(self.text[n]))
        return mixed(digest, 0)

    cdef inline int indicators_of(self, int bid) noexcept nogil:
        return length(&self.limits.indicators.led, bid) if self.shape.ruled else 0

    cdef inline int indicator_of(self, int bid, int n) noexcept nogil:
        """Its variable, or -1 if it is substituted or speaks of other agents too."""
        n = self.limits.indicators.led.item[self.limits.indicators.led.start[bid] + n]
        return self.shape.offers + n if self.limits.auxiliary[n].copies and self.shape.indicator_agent[n] >= 0 else -1

    cdef inline void say(self, double figure) noexcept nogil:
        self.text[self.written] = figure
        self.written += 1

    cdef inline void say_own(self, int limit, double high) noexcept nogil:
        if not self.local[limit]:
            self.locals += 1
            self.local[limit] = self.locals
        self.say(-self.local[limit])
        self.say(high)

    cdef void describe_bid(self, int bid) noexcept nogil:
        cdef int slice, group = self.shape.group[bid]
        self.say(tasks_in(self.shape, bid))
        for slice in range(self.shape.start[bid], self.shape.start[bid + 1]):
            self.say(self.shape.task[slice])
            self.say(self.pools.pool[slice])
            self.say(quantity_of(self.shape, slice))
            self.say_own(self.shape.key[slice], self.shape.key_limit[self.shape.key[slice]])
        self.say(2 * (group >= 0) + self.limits.is_needed(bid))
        if group >= 0:
            self.say_own(group, self.shape.key_limit[group])
        self.say(self.limits.cost(bid))
        self.say(self.limits.most[bid])
        self.describe_terms(bid, self.shape.agent[bid])

    cdef void describe_indicator(self, int variable, int agent) noexcept nogil:
        if variable >= 0:
            self.say(self.limits.auxiliary[variable - self.shape.offers].cost)
            self.describe_terms(variable, agent)

    cdef void describe_terms(self, int variable, int agent) noexcept nogil:
        cdef const Matrix* terms = &self.limits.terms
        cdef int n
        self.say(entries_in(terms, variable))
        for n in range(terms.start[variable], terms.start[variable + 1]):
            if self.owner[terms.index[n]] == agent:
                self.say_own(terms.index[n], self.limits.limit[terms.index[n]].high)
            else:
                self.say(terms.index[n])
            self.say(terms.value[n])

    cdef int unite(self, const int* agents, int count) except -1 nogil:
        cdef Orbit* orbit = self.orbit + agents[0]
        cdef int size = length(&self.bids, agents[0]), n
        orbit[0] = Orbit(count, size, self.arena.ints(count * size), 0, 0, NULL)
        for n in range(count):
            memcpy(orbit.bids + n * size, self.bids.item + self.bids.start[agents[n]], size * sizeof(int))
        return self.merge(orbit) if self.can_be_merged(orbit) and self.list_patterns(orbit) else 0

    cdef bint can_be_merged(self, const Orbit* orbit) noexcept nogil:
        """No minimum may need a bid, and the one indicator that a performer may have is of all its bids."""
        cdef int n, k, variable, indicators = 0
        for n in range(orbit.size):
            if self.limits.is_needed(orbit.bids[n]) or self.limits.most[orbit.bids[n]] > MOST_COPIES // orbit.count:
                return False
            for k in range(self.indicators_of(orbit.bids[n])):
                variable = self.indicator_of(orbit.bids[n], k)
                indicators += variable >= 0
                if variable >= 0 and self.limits.indicators.indicator[variable - self.shape.offers].size < orbit.size:
                    return False
        return indicators <= 1 and orbit.size <= LONGEST_PATTERN

    cdef int list_patterns(self, Orbit* orbit) except -1 nogil:
        """False if they are too many."""
        cdef int n
        if self.room == NULL:
            self.room, self.times = self.arena.doubles(self.limits.first_link), self.arena.ints(LONGEST_PATTERN)
            for n in range(self.limits.first_link):
                self.room[n] = self.limits.limit[n].capacity
        orbit.times, self.visits = <int*>self.arena.raw(MOST_PATTERNS * orbit.size * sizeof(int)), 0
        n = self.extend(orbit, 0)
        self.pools.control.spend(20 * self.visits)
        return n

    cdef bint extend(self, Orbit* orbit, int place) noexcept nogil:
        """With each number of the bid at this place, and then of those after it."""
        cdef int n, bid
        cdef bint few = True
        self.visits += 1
        if place == orbit.size:
            for n in reversed(range(orbit.size)):
                if self.times[n] < self.limits.most[orbit.bids[n]] and self.take(orbit.bids[n], 0):
                    return self.visits < PATTERN_VISITS
            if orbit.patterns == MOST_PATTERNS:
                return False
            memcpy(orbit.times + orbit.patterns * orbit.size, self.times, orbit.size * sizeof(int))
            orbit.patterns += 1
            return True
        bid, self.times[place] = orbit.bids[place], 0
        few = self.extend(orbit, place + 1)
        while few and self.times[place] < self.limits.most[bid] and self.take(bid, 0):
            self.take(bid, 1)
            self.times[place] += 1
            few = self.extend(orbit, place + 1)
        self.take(bid, -self.times[place])
        return few

    cdef bint take(self, int bid, int times) noexcept nogil:
        """From its performer's own rows and cliques. Returns whether they then have room for one more."""
        cdef const Matrix* terms = &self.limits.terms
        cdef bint fits = True
        cdef int n, limit
        for n in range(self.shape.start[bid], self.shape.start[bid + 1] + 1):
            limit = self.shape.key[n] if n < self.shape.start[bid + 1] else self.shape.group[bid]
            if limit >= 0:
                self.room[limit] -= times
                fits &= self.room[limit] >= 1
        for n in range(terms.start[bid], terms.start[bid + 1]):
            limit = terms.index[n]
            if self.shape.keys <= limit < self.limits.first_link and self.owner[limit] != SHARED:
                self.room[limit] -= times * terms.value[n]
                fits &= self.room[limit] >= terms.value[n]
        return fits

    cdef int merge(self, Orbit* orbit) except -1 nogil:
        cdef int leader = orbit.bids[0], total = self.limits.add_limit(-INFINITY, orbit.count), n, k, bid, row
        self.pools.control.note(PATTERNS, orbit.patterns)
        if self.orbit_of == NULL:
            self.orbit_of = self.arena.filled(self.shape.offers, -1)
            self.apart = <char*>memcpy(self.arena.raw(self.shape.offers), self.pools.live, self.shape.offers)
        self.orbit_of[leader], orbit.first_variable = orbit - self.orbit, self.limits.variables
        for n in range(orbit.count * orbit.size):
            bid = orbit.bids[n]
            self.limits.most[bid] = self.limits.most[bid] * orbit.count if n < orbit.size else 0
            self.apart[bid] = False
            self.drop_own_rows(bid)
            for k in range(self.indicators_of(bid)):
                row = self.indicator_of(bid, k)
                if row >= 0:
                    self.limits.auxiliary[row - self.shape.offers].copies = orbit.count if n < orbit.size else 0
                if row >= 0 and n < orbit.size:
                    self.limits.limit[total].high = 0
                    self.limits.add_later(row, total, -1)
        for k in range(orbit.patterns):
            self.limits.add_later(self.limits.add_variable(Auxiliary(leader, orbit.count, 0, DETAIL)), total, 1)
        for n in range(orbit.size):
            row = self.limits.add_limit(-INFINITY, 0)
            self.limits.add_later(orbit.bids[n], row, 1)
            for k in range(orbit.patterns):
                if orbit.times[k * orbit.size + n]:
                    self.limits.add_later(orbit.first_variable + k, row, -orbit.times[k * orbit.size + n])
        return 0

    cdef void drop_own_rows(self, int bid) noexcept nogil:
        cdef int n
        for n in range(self.limits.terms.start[bid], self.limits.terms.start[bid + 1]):
            if self.owner[self.limits.terms.index[n]] != SHARED:
                self.limits.limit[self.limits.terms.index[n]].stated = False

    cdef void deal(self, int leader, const int* value, int* chosen, int* bin) noexcept nogil:
        """Shares out what is chosen of the first performer's bids. `value` goes by variable, less the offers."""
        cdef const Orbit* orbit = self.orbit + self.orbit_of[leader]
        cdef const int* start = self.shape.start
        cdef int n, k, left, place, bid, first
        for n in range(orbit.size):
            first, place = orbit.bids[n], n
            left, chosen[first] = chosen[first], 0
            for k in range(orbit.patterns):
                for _ in range(value[orbit.first_variable + k - self.shape.offers]):
                    bid, place = orbit.bids[place], place + orbit.size
                    chosen[bid] = min(left, orbit.times[k * orbit.size + n])
                    left -= chosen[bid]
                    memmove(bin + start[bid], bin + start[first], tasks_in(self.shape, bid) * sizeof(int))
            invariant(not left, "the patterns hold every choice of a merged bid")
