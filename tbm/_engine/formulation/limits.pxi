# How often each offer can be chosen, and the rows that a market's limits, requirements and rules add to its cliques.
#
# A capacity whose offers are all members of an indicator is multiplied by it: at 0, none of them is chosen anyway.

cdef enum:
    PLENTY = 1 << 30  # slices: more than any limit admits


cdef struct Limit:
    double low, high
    double capacity  # its high limit, when any indicator by which that is multiplied is 1
    int agent  # with whom it leaves the market, or -1. Any other row holds whoever is absent
    int indicator  # by which its capacity is multiplied, or -1
    bint stated


cdef struct Auxiliary:
    # A variable that is no offer.
    int leader  # an offer that can win, with which it is stated; or -1
    int copies  # 0 if it is not stated
    double cost
    Priority priority


cdef struct LimitTerm:
    int variable, limit
    double amount


@cython.final
@cython.no_gc
cdef class Limits:
    # They are numbered as the keys, the resources, the requirements, the rules, and then twice as the indicators:
    # first the row that makes it 1 if a member is chosen, and then the row that makes it 0 if none is.
    # The rows that later reductions add come last. The variables are the offers, the indicators, and theirs.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Indicators indicators  # None in a market without rules
    cdef int count, first_requirement, first_rule, first_link, added
    cdef int variables, auxiliary_room
    cdef Auxiliary* auxiliary  # by variable, less the offers
    cdef Lists led  # offer -> the auxiliaries that are stated with it, if there are any at all
    cdef char* priority  # by offer, in a market with limits
    cdef LimitTerm* later  # terms that the next `rewrite` adds
    cdef int waiting, later_room
    cdef Limit* limit
    cdef int* most  # offer -> how often it can be chosen
    cdef int* demand  # task -> the most slices that its valuations can take, or PLENTY
    cdef Matrix terms  # variable -> its limits that can bind, cliques aside
    cdef int listed  # the variables that those are of
    cdef int* place  # limit -> its latest place among the terms
    cdef bint weighted  # whether the offers that can win use any resource in unequal amounts
    cdef bint infeasible  # whether a requirement or a minimum is out of reach of the offers that can win

    def __init__(self, Flat flat, Arena arena, Control control):
        self.flat, self.shape, self.arena, self.control = flat, flat.shape, arena, control
        self.indicators = Indicators(flat, arena) if self.shape.ruled else None
        self.first_requirement = self.shape.keys + self.shape.resources
        self.first_rule = self.first_requirement + self.shape.requirements
        self.first_link = self.first_rule + self.shape.rules
        self.count = self.added = self.first_link + 2 * self.shape.indicators
        self.variables = self.shape.offers
        if self.shape.resources or self.shape.indicators:
            self.count += 2 * (self.shape.offers - self.shape.valuations) + self.shape.resources

    cdef int find_most(self) except -1 nogil:
        """By each limit alone."""
        cdef int offer, n
        cdef double most
        self.most = self.arena.filled(self.shape.offers, 1)
        for offer in range(self.shape.offers if self.shape.limited else 0):
            most = INFINITY if self.shape.group[offer] < 0 else self.shape.key_limit[self.shape.group[offer]]
            for n in range(self.shape.start[offer], self.shape.start[offer + 1]):
                most = min(most, <double>self.shape.key_limit[self.shape.key[n]])
            for n in range(self.shape.first_use[offer], self.shape.first_use[offer + 1]):
                most = min(most, <double>(
                    <int64_t>self.shape.resource_limit[self.shape.use_row[n]] // <int64_t>self.shape.use_amount[n]
                ))
            self.most[offer] = <int>most
        return self.indicators.find_needed() if self.shape.ruled else 0

    cdef inline bint is_needed(self, int offer) noexcept nogil:
        return self.flat.forcing or (self.shape.ruled and self.indicators.needed[offer])

    cdef inline double charge(self, int offer) noexcept nogil:
        return self.indicators.charge[offer] if self.shape.ruled else 0

    cdef inline double cost(self, int bid) noexcept nogil:
        return self.flat.money[bid] + self.charge(bid)

    cdef int build(self, const char* live, int* wanted) except -1 nogil:
        """`wanted` counts each task's live valuations."""
        self.terms.start, self.demand = self.arena.ints(self.shape.variables + 1), wanted
        if self.shape.limited:
            self.narrow_by_trade(live)
            self.priority = self.arena.flags(self.shape.offers)
            if self.shape.ruled:
                self.add_indicators(live)
            self.list_terms(live)
            self.choose_rows()
            if self.weighted or self.shape.indicators:
                self.review_capacities()
            self.write_anew()
        return 0

    cdef int add_indicators(self, const char* live) except -1 nogil:
        cdef int n
        cdef double cost
        self.indicators.build(live, self.most, self.control)
        for n in range(self.shape.indicators):
            cost = self.shape.indicator_cost[n]
            self.add_variable(Auxiliary(self.indicators.leader[n], self.indicators.is_stated(n), cost, INDICATOR))
        return 0

    cdef int add_variable(self, Auxiliary auxiliary) except -1 nogil:
        cdef int count = self.variables - self.shape.offers
        if count == self.auxiliary_room:
            self.auxiliary_room = narrow(2 * <size_t>count + 16)
            self.arena.grow(&self.auxiliary, sizeof(Auxiliary), count, self.auxiliary_room)
        self.auxiliary[count], self.variables = auxiliary, self.variables + 1
        return self.variables - 1

    cdef int add_limit(self, double low, double high) noexcept nogil:
        invariant(self.added < self.count, "there are names for the rows that reductions add")
        self.limit[self.added], self.added = Limit(low, high, high, -1, -1, True), self.added + 1
        return self.added - 1

    cdef int add_later(self, int variable, int limit, double amount) except -1 nogil:
        if self.waiting == self.later_room:
            self.later_room = narrow(2 * <size_t>self.waiting + 64)
            self.arena.grow(&self.later, sizeof(LimitTerm), self.waiting, self.later_room)
        self.later[self.waiting], self.waiting = LimitTerm(variable, limit, amount), self.waiting + 1
        return 0

    cdef int narrow_by_trade(self, const char* live) except -1 nogil:
        """A valuation needs a slice of each task, and a bid a taker for each slice.

        Under free disposal a copy of a bid could but add cost, unless one of its slices has a taker or a minimum
        needs it.
        """
        cdef int* supply = self.arena.ints(self.shape.tasks)
        cdef int offer, entry, task, least, most, copies
        cdef int64_t slices
        self.demand = self.arena.ints(self.shape.tasks)
        for entry in reversed(range(self.shape.entries)):
            offer, task = self.shape.owner[entry], self.shape.task[entry]
            if live[offer] and offer >= self.shape.valuations:
                slices = supply[task] + <int64_t>self.most[offer] * quantity_of(self.shape, entry)
                supply[task] = <int>min(slices, <int64_t>PLENTY)
            elif live[offer]:
                self.most[offer] = min(self.most[offer], supply[task])
        for entry in range(self.shape.first_slice):
            offer, task = self.shape.owner[entry], self.shape.task[entry]
            if live[offer]:
                most = self.most[offer] * (1 + self.shape.backups[offer])
                self.demand[task] = min(self.demand[task] + most, <int>PLENTY)
        for offer in range(self.shape.valuations, self.shape.offers):
            least, most = PLENTY, 0
            for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                copies = self.demand[self.shape.task[entry]]
                if 0 < copies < PLENTY:
                    copies = 1 + (copies - 1) // quantity_of(self.shape, entry)
                least, most = min(least, copies), max(most, copies)
            if not (self.flat.free_disposal and self.is_needed(offer)):
                self.most[offer] = min(self.most[offer], most if self.flat.free_disposal else least)
        return 0

    cdef int list_terms(self, const char* live) except -1 nogil:
        cdef size_t room = <size_t>self.shape.entries + 2 * self.shape.offers + self.shape.first_use[self.shape.offers]
        cdef int n, variable
        for n in range(self.shape.indicators):
            variable = self.shape.offers + n
            room += (2 + self.shape.first_term[variable + 1] - self.shape.first_term[variable]) * (
                1 + <size_t>self.indicators.indicator[n].size
            )
        room += self.shape.first_term[self.shape.offers] if self.shape.ruled else 0
        self.arena.reserve(&self.terms, self.shape.variables, room)
        self.place, self.listed = self.arena.filled(self.count, -1), self.variables
        for variable in range(self.shape.variables):
            self.terms.start[variable + 1], n = self.terms.start[variable], variable - self.shape.offers
            if n < 0 and live[variable]:
                self.list_offer(variable)
            elif n >= 0 and self.indicators.is_stated(n):
                self.list_rules(variable, variable)
                self.list_links(variable, n, -self.indicators.indicator[n].reach, 1)
        return 0

    cdef void list_offer(self, int offer) noexcept nogil:
        cdef int n, key
        for n in range(self.shape.start[offer], self.shape.start[offer + 1] + 1):
            key = self.shape.key[n] if n < self.shape.start[offer + 1] else self.shape.group[offer]
            if key >= 0 and self.shape.key_limit[key] > 1:
                self.add_term(offer, key, 1)
        for n in range(self.shape.first_use[offer], self.shape.first_use[offer + 1]):
            self.add_term(offer, self.shape.keys + self.shape.use_row[n], self.shape.use_amount[n])
            self.weighted |= self.shape.use_amount[n] > 1
        n = requirement_on(self.flat, offer)
        if n >= 0:
            self.add_term(offer, self.first_requirement + n, 1)
        if not self.shape.ruled:
            return
        self.list_rules(offer, offer)
        for n in range(self.indicators.holding.start[offer], self.indicators.holding.start[offer + 1]):
            if self.indicators.is_stated(self.indicators.holding.item[n]):
                self.list_links(offer, self.indicators.holding.item[n], 1, -1)
            else:
                self.list_rules(offer, self.shape.offers + self.indicators.holding.item[n])

    cdef void list_rules(self, int variable, int source) noexcept nogil:
        """Gives one variable the terms that another has in the rules."""
        cdef int n
        for n in range(self.shape.first_term[source], self.shape.first_term[source + 1]):
            if is_in_force(self.flat, self.shape.term_row[n]):
                self.add_term(variable, self.first_rule + self.shape.term_row[n], self.shape.term_amount[n])

    cdef void list_links(self, int variable, int indicator, double first, double second) noexcept nogil:
        if self.indicators.indicator[indicator].hurts:
            self.add_term(variable, self.first_link + 2 * indicator, first)
        if self.indicators.indicator[indicator].helps:
            self.add_term(variable, self.first_link + 2 * indicator + 1, second)

    cdef inline void add_term(self, int variable, int limit, double amount) noexcept nogil:
        cdef int* end = self.terms.start + variable + 1
        if self.place[limit] >= self.terms.start[variable]:
            self.terms.value[self.place[limit]] += amount
        else:
            self.terms.index[end[0]], self.terms.value[end[0]], self.place[limit] = limit, amount, end[0]
            end[0] += 1

    cdef int choose_rows(self) except -1 nogil:
        """Leaves out each limit that its variables keep however often they are chosen."""
        cdef double* total = self.arena.doubles(self.count)
        cdef int n, variable, rule
        cdef Limit* limit
        self.limit = <Limit*>self.arena.raw(self.count * sizeof(Limit))
        for n in range(self.added):
            limit, rule = self.limit + n, n - self.first_rule
            limit[0] = Limit(-INFINITY, 0, 0, -1, -1, False)
            if n < self.shape.keys:
                limit.high = self.shape.key_limit[n]
            elif n < self.first_requirement:
                limit.high = self.shape.resource_limit[n - self.shape.keys]
            elif 0 <= rule < self.shape.rules and is_in_force(self.flat, rule):
                limit.high, limit.agent = self.shape.rule_limit[rule], self.shape.rule_agent[rule]
        for variable in range(self.shape.valuations):
            n = requirement_on(self.flat, variable)
            if n >= 0:
                self.limit[self.first_requirement + n] = Limit(1, INFINITY, 0, self.shape.agent[variable], -1, False)
        for variable in range(self.shape.variables):
            for n in range(self.terms.start[variable], self.terms.start[variable + 1]):
                total[self.terms.index[n]] += max(self.terms.value[n], 0.0) * self.most_of(variable)
                self.limit[self.terms.index[n]].stated |= self.terms.value[n] != 0
        for n in range(self.added):
            limit = self.limit + n
            limit.capacity = limit.high
            self.infeasible |= not (limit.stated or limit.low <= 0 <= limit.high)
            limit.stated &= total[n] > limit.high or limit.low > 0
        return 0

    cdef inline int most_of(self, int variable) noexcept nogil:
        cdef int n = variable - self.shape.offers
        return self.most[variable] if n < 0 else self.auxiliary[n].copies

    cdef int review_capacities(self) except -1 nogil:
        cdef word* sums = <word*>self.arena.raw(LARGEST_SUM // 8)
        cdef Matrix members
        cdef Limit* limit
        cdef int n, first, size
        self.arena.transpose(&members, self.count, &self.terms, NULL, self.shape.offers)
        for n in range(self.first_requirement):
            limit, first, size = self.limit + n, members.start[n], entries_in(&members, n)
            if limit.stated and n >= self.shape.keys and is_on(CAPACITY_TIGHTENING):
                limit.capacity = largest_sum(
                    members.index + first, members.value + first, size, self.most, limit.high, sums, self.control
                )
                self.control.note(CAPACITY_TIGHTENING, limit.capacity < limit.high)
                limit.high = limit.capacity
            if limit.stated and self.shape.indicators and is_on(VARIABLE_CAPACITIES):
                self.multiply(n, self.indicators.smallest_over(members.index + first, size), size)
        return 0

    cdef int multiply(self, int limit, int indicator, int size) except -1 nogil:
        """A capacity on all of an indicator's members makes it 1 if any is chosen, and then no other row need."""
        if indicator < 0:
            return 0
        self.control.note(VARIABLE_CAPACITIES, 1)
        self.limit[limit].indicator, self.limit[limit].high = indicator, 0
        if size == self.indicators.indicator[indicator].size:
            self.limit[self.first_link + 2 * indicator].stated = False
        return self.add_later(self.shape.offers + indicator, limit, -self.limit[limit].capacity)

    cdef inline int rewrite(self) except -1 nogil:
        return self.write_anew() if self.waiting else 0

    cdef int write_anew(self) except -1 nogil:
        """The terms that are left in the stated rows, and those that were waiting."""
        cdef Matrix listed = self.terms
        cdef int* key = self.arena.ints(max(self.waiting, self.variables - self.shape.offers))
        cdef int variable, n
        cdef const LimitTerm* term
        cdef Lists later
        for n in range(self.waiting):
            key[n] = self.later[n].variable
        self.arena.group(&later, self.variables, key, NULL, self.waiting)
        self.arena.reserve(&self.terms, self.variables, <size_t>listed.start[self.listed] + self.waiting)
        memset(self.place, -1, self.count * sizeof(int))
        for variable in range(self.variables):
            self.terms.start[variable + 1] = self.terms.start[variable]
            if variable < self.listed and self.most_of(variable):
                for n in range(listed.start[variable], listed.start[variable + 1]):
                    if self.limit[listed.index[n]].stated and listed.value[n] != 0:
                        self.add_term(variable, listed.index[n], listed.value[n])
            for n in range(later.start[variable], later.start[variable + 1]):
                term = self.later + later.item[n]
                self.add_term(variable, term.limit, term.amount)
        self.waiting, self.listed = 0, self.variables
        if self.variables > self.shape.offers:
            for n in range(self.variables - self.shape.offers):
                key[n] = self.auxiliary[n].leader if self.auxiliary[n].copies else -1
            self.arena.group(&self.led, self.shape.offers, key, NULL, self.variables - self.shape.offers)
        return 0

    cdef inline int leads(self, int offer) noexcept nogil:
        return length(&self.led, offer) if self.variables > self.shape.offers else 0

    cdef inline int led_by(self, int offer, int n) noexcept nogil:
        return self.shape.offers + self.led.item[self.led.start[offer] + n]

    cdef inline bint touch(self, int offer) noexcept nogil:
        return entries_in(&self.terms, offer) > 0

    cdef bint treat_alike(self, int first, int second) noexcept nogil:
        cdef int count = entries_in(&self.terms, first)
        cdef int ours = self.terms.start[first], theirs = self.terms.start[second]
        if count != entries_in(&self.terms, second) or backups_of(self.shape, first) != backups_of(self.shape, second):
            return False
        if self.is_needed(first) != self.is_needed(second):
            return False
        return not count or not (
            memcmp(self.terms.index + ours, self.terms.index + theirs, count * sizeof(int))
            or memcmp(self.terms.value + ours, self.terms.value + theirs, count * sizeof(double))
        )
