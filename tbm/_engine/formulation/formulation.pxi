# The formulation: some of a market's offers, which no rule ties to the others, stated as a problem.
#
# A pool's row reads: hyperedges that use it - accepted bids that give to it = 0, or <= 0 with free disposal.
# A *separable* valuation, whose weight is a sum over its tasks, gives a unit to a row of its own for each task, which
# a slice takes if the task is transposed, and otherwise an offer for that task alone.


cdef struct Secant:
    # In place of joint * exp(level), where the level adds up the logarithms of the trust.
    bint used
    double slope
    double intercept
    double lowest  # level that counts: one task's below this is raised to it


cdef enum Role:
    WHOLE_OFFER  # `detail` is nothing
    TOTAL  # a valuation whose hyperedges, or tasks, are the offers that follow
    HYPEREDGE  # of a repeated valuation. `detail` counts its draws
    ONE_TASK  # of a separable valuation. `detail` is the entry
    LEVEL  # of a valuation's nested levels. `detail` is the lot in which it counts
    AUXILIARY  # `detail` is its variable, less the offers


cdef struct Meaning:
    Role role
    int offer
    int detail
    const Draw* draws


cdef struct Listed:
    # A hyperedge that an enumeration has found.
    const Draw* draws
    int count
    int earlier  # of the same valuation, or -1


cdef struct Shortlist:
    Listed* listed
    int* latest  # by valuation, or -1
    int* count


@cython.final
@cython.no_gc
cdef class Formulation:
    # Rows are named by an entry (pools, and the tasks of separable valuations), then by a limit (cliques
    # among them), and then twice by an offer (totals, and the order of symmetric clusters).
    cdef Flat flat
    cdef Shape shape
    cdef Substitution substitution
    cdef Symmetry symmetry
    cdef CliqueMerging merging
    cdef Limits limits
    cdef IdenticalPerformers performers
    cdef Pricing pricing
    cdef Settings settings
    cdef Problem problem
    cdef Secant* secant  # by valuation
    cdef const Shortlist* shortlist  # or NULL, to state the problem of an enumeration
    cdef bint listing  # whether every valuation is stated as if it were repeated
    cdef bint whole  # whether the problem is to be searched as it is, and not in its components
    cdef bint enumerating  # whether it has stated such a problem
    cdef int names, first_total
    cdef int* row  # name -> its row in the problem, or -1
    cdef Meaning* meaning  # by the problem's offers
    cdef Ranked* order
    cdef double* level  # trust figure -> its logarithm, once it is needed

    def __init__(self, Substitution substitution, IdenticalPerformers performers, Pricing pricing):
        self.performers = performers
        self.substitution, self.symmetry, self.merging, self.pricing = (
            substitution, substitution.symmetry, substitution.merging, pricing
        )
        self.flat, self.shape = pricing.flat, substitution.shape
        self.limits, self.settings = substitution.pools.limits, pricing.settings

    cdef int build(self) except -1 nogil:
        self.secant = <Secant*>self.substitution.arena.take(self.shape.valuations * sizeof(Secant))
        self.first_total = self.shape.entries + self.limits.count
        self.names = self.first_total + 2 * self.shape.offers
        self.row = self.substitution.arena.filled(self.names, -1)
        self.order = <Ranked*>self.substitution.arena.raw(
            (self.shape.entries - self.shape.first_slice) * sizeof(Ranked)
        )
        self.level = self.substitution.arena.doubles(self.shape.line_start[self.shape.lines])
        return 0

    cdef int write(self, const int* offers, int count) except -1 nogil:
        """Fills `problem`, which is new."""
        cdef int n, k, offer
        cdef Way way
        self.problem.listed, self.enumerating = self.flat.listed, False
        self.reserve(offers, count)
        for n in range(count):
            offer = offers[n]
            for k in range(self.limits.leads(offer)):
                self.write_auxiliary(self.limits.led_by(offer, k))
            if not self.symmetry.copies[offer] or self.substitution.substituted[offer]:
                continue
            self.add_own_terms(offer)
            if offer >= self.shape.valuations:
                self.write_bid(offer)
            elif self.substitution.is_levelled(self.shape.start[offer]):
                write_levels(self, offer)
            elif self.is_separable(offer):
                self.write_separable(offer)
            else:
                way = way_of(self, offer)
                if way == AS_ONE or (way == ENUMERATED and self.shortlist == NULL):
                    self.write_valuation(offer)
                else:
                    write_repeated(self, offer, way)
        for n in range(self.problem.rows):
            if self.problem.row_origin[n] >= 0:
                self.row[self.problem.row_origin[n]] = -1
        self.problem.name_items()
        return self.problem.index(self.pricing.control)

    cdef inline bint is_separable(self, int valuation) noexcept nogil:
        return self.secant[valuation].used or self.substitution.transposed[self.shape.task[self.shape.start[valuation]]]

    cdef inline int options(self, int entry) noexcept nogil:
        return length(&self.substitution.options, self.shape.task[entry])

    cdef inline int option(self, int entry, int n) noexcept nogil:
        return self.substitution.options.item[self.substitution.options.start[self.shape.task[entry]] + n]

    cdef double ways(self, int valuation) noexcept nogil:
        cdef double ways = 1
        cdef int entry
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            ways *= self.options(entry)
        return ways

    cdef int reserve(self, const int* offers, int count) except -1 nogil:
        cdef size_t stated = 0, terms = 0, slots = 0, candidates = 0, convexities, more, size, options
        cdef int n, offer, entry, crew
        cdef Way way
        for n in range(count):
            offer, size, options = offers[n], tasks_in(self.shape, offers[n]), 0
            for entry in range(self.limits.leads(offer)):
                stated, terms = stated + 1, terms + entries_in(&self.limits.terms, self.limits.led_by(offer, entry))
            if not self.symmetry.copies[offer]:
                continue
            crew = 1 + backups_of(self.shape, offer)
            stated += 1
            terms += length(&self.merging.cliques, offer) + entries_in(&self.limits.terms, offer) + 3 + 2 * size
            if offer < self.shape.valuations and self.substitution.is_levelled(self.shape.start[offer]):
                stated += self.options(self.shape.start[offer])
            elif offer < self.shape.valuations and self.is_separable(offer):
                stated, terms = stated + size, terms + size
            elif offer < self.shape.valuations:
                way = way_of(self, offer)
                more = followers(self, offer, way)
                stated, terms = stated + more, terms + more * (1 + size * crew)
                self.enumerating |= way == ENUMERATED and self.shortlist == NULL
            for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                if (offer < self.shape.valuations) != self.substitution.transposed[self.shape.task[entry]]:
                    options += self.options(entry) + 1
                if self.substitution.is_levelled(entry):
                    terms += self.options(entry)
            slots += size if crew == 1 else crew * options
            candidates += options if crew == 1 else 2 * crew * options
        convexities = stated * (self.enumerating or self.whole)
        self.meaning = <Meaning*>self.problem.arena.raw(narrow(stated) * sizeof(Meaning))
        more = min(terms + candidates, <size_t>self.names)
        return self.problem.reserve(stated, more + convexities, terms + convexities, slots, candidates)

    cdef inline int row_named(self, int name, double low, double high) noexcept nogil:
        if self.row[name] < 0:
            self.row[name] = self.problem.add_row(low, high, name)
        return self.row[name]

    cdef inline int pool_row(self, int pool) noexcept nogil:
        return self.row_named(pool, -INFINITY if self.flat.free_disposal else 0, 0)

    cdef inline int transposed_row(self, int entry) noexcept nogil:
        cdef int valuation = self.shape.owner[entry]
        if self.substitution.substituted[valuation]:
            return self.row_named(entry, -INFINITY, self.symmetry.copies[valuation])
        return self.row_named(entry, 0, 0)

    cdef inline int clique_row(self, int n, int offer) noexcept nogil:
        cdef int name = self.shape.entries + self.merging.cliques.item[n]
        return self.row_named(name, -INFINITY, self.symmetry.copies[offer])

    cdef void add_own_terms(self, int offer) noexcept nogil:
        """What the agent's other offers, the limits and its symmetric clusters ask of this one."""
        cdef int order = self.first_total + self.shape.offers, n
        cdef const int* cluster = self.merging.cluster
        for n in range(self.merging.cliques.start[offer], self.merging.cliques.start[offer + 1]):
            self.problem.add_term(self.clique_row(n, offer), 1)
        self.add_limits(offer)
        if self.symmetry.is_ordered(offer):
            if self.symmetry.preceding[offer] >= 0:
                self.problem.add_term(self.row_named(order + cluster[offer], -INFINITY, 0), self.symmetry.rank[offer])
            if self.symmetry.following[offer] >= 0:
                n = self.row_named(order + cluster[self.symmetry.following[offer]], -INFINITY, 0)
                self.problem.add_term(n, -self.symmetry.rank[offer])

    cdef inline int limit_row(self, int limit) noexcept nogil:
        return self.row_named(self.shape.entries + limit, self.limits.limit[limit].low, self.limits.limit[limit].high)

    cdef inline void add_limits(self, int variable) noexcept nogil:
        cdef int n
        for n in range(self.limits.terms.start[variable], self.limits.terms.start[variable + 1]):
            self.problem.add_term(self.limit_row(self.limits.terms.index[n]), self.limits.terms.value[n])

    cdef int write_auxiliary(self, int variable) except -1 nogil:
        cdef Auxiliary own = self.limits.auxiliary[variable - self.shape.offers]
        cdef int origin = variable if variable < self.shape.variables else -1
        self.add_limits(variable)
        self.meaning[self.problem.offers] = Meaning(AUXILIARY, own.leader, variable - self.shape.offers, NULL)
        return end_offer(
            self.problem, Offer(-own.cost, 0, 0, NULL, NULL, own.copies, origin, 0, NO_ROW, own.priority), self.pricing
        )

    cdef int finish(self, Meaning meaning, double weight, const Form* form, const Crews* crews) except -1 nogil:
        cdef int own = meaning.offer
        cdef Offer offer = Offer(weight, 0, 0, form, crews, self.symmetry.copies[own], own, 0, NO_ROW, DETAIL)
        if self.shape.limited and meaning.role <= TOTAL:
            offer.priority = <Priority>self.limits.priority[own]
        if own < self.shape.valuations:
            offer.value = self.pricing.worth.form[own].joint if self.flat.listed else self.flat.money[own]
            offer.weight -= self.limits.charge(own) if meaning.role <= TOTAL else 0
        if meaning.role > TOTAL:
            offer.origin = -1
        if (self.enumerating or self.whole) and self.problem.has_choice():  # else `Components` does this
            if self.whole and length(&self.merging.cliques, own):
                offer.convexity = self.clique_row(self.merging.cliques.start[own], own)
            else:
                offer.convexity = self.problem.add_row(-INFINITY, offer.copies, -1 - own)
                self.problem.add_term(offer.convexity, 1)
        self.meaning[self.problem.offers] = meaning
        return end_offer(self.problem, offer, self.pricing)

    cdef inline Candidate candidate_for(self, int entry, int pool) noexcept nogil:
        cdef Candidate candidate = Candidate(NO_ROW, 0, pool, 0, 0, 0, 0)
        cdef int bid = self.substitution.substituted_bid[pool], task = self.shape.task[entry]
        if not self.flat.listed:
            candidate.trust = trust_in(self.flat, entry, self.shape.key[pool])
        if bid < 0:
            candidate.row = self.pool_row(pool)
            return candidate
        candidate.cost = self.limits.cost(bid)
        if length(&self.merging.cliques, bid):
            candidate.row = self.clique_row(self.merging.cliques.start[bid], bid)
        elif self.limits.touch(bid):
            candidate.row = self.limit_row(self.limits.terms.index[self.limits.terms.start[bid]])
        elif self.limits.demand[task] > self.symmetry.copies[bid]:
            candidate.row = self.row_named(pool, -INFINITY, self.symmetry.copies[bid])
        return candidate

    cdef inline double level_of(self, int entry, int slice) noexcept nogil:
        cdef int figure = trust_place(self.shape, entry, self.shape.key[slice])
        if self.level[figure] == 0 and self.flat.trust[figure] != 1:
            self.level[figure] = log(self.flat.trust[figure])
        return self.level[figure]

    cdef double share_of(self, int entry, int slice) noexcept nogil:
        """What the slice adds to the weight of the separable valuation whose entry it serves."""
        cdef int valuation = self.shape.owner[entry]
        cdef const Form* form = &self.pricing.worth.form[valuation]
        cdef const Secant* secant = &self.secant[valuation]
        cdef double trust = trust_in(self.flat, entry, self.shape.key[slice])
        if not secant.used:
            return expected_value(form, 1, &trust, NULL)
        trust *= form.single[entry - self.shape.start[valuation]]
        return trust + secant.slope * max(self.level_of(entry, slice), secant.lowest)

    cdef int sort_options(self, int entry, bint by_trust) noexcept nogil:
        """Into `order`. Returns how many there are."""
        cdef int count = self.options(entry), n
        for n in range(count):
            self.order[n].item = self.option(entry, n)
            self.order[n].key = trust_in(self.flat, entry, self.shape.key[self.order[n].item]) if by_trust else 0
        sort(self.order, count if by_trust else 0)
        return count

    cdef int write_valuation(self, int valuation) except -1 nogil:
        cdef const Form* form = &self.pricing.worth.form[valuation]
        cdef bint joint = tasks_in(self.shape, valuation) > 1 and not self.flat.listed
        cdef bint chooses = self.ways(valuation) > 1
        cdef Candidate candidate
        cdef int entry, n, count
        if backups_of(self.shape, valuation):
            return self.finish(Meaning(WHOLE_OFFER, valuation, 0, NULL), 0, form, self.write_crews(valuation))
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            count = self.options(entry)
            if not chooses:
                self.problem.add_candidate(self.candidate_for(entry, self.option(entry, 0)))
                self.problem.end_slot()
                continue
            self.sort_options(entry, joint)
            for n in range(count):
                candidate = self.candidate_for(entry, self.order[n].item)
                if joint and form.parts == NULL:
                    candidate.level = self.level_of(entry, candidate.source)
                self.problem.add_candidate(candidate)
            self.problem.end_slot()
            self.pricing.control.spend(20 * count)
        return self.finish(Meaning(WHOLE_OFFER, valuation, 0, NULL), 0, form, NULL)

    cdef const Crews* write_crews(self, int valuation) except NULL nogil:
        """A pool has a slot for each member that it can give."""
        cdef int tasks = tasks_in(self.shape, valuation), first = self.shape.start[valuation]
        cdef int task, n, k, pool, slots = 0
        cdef Crews* crews = <Crews*>self.substitution.arena.raw(sizeof(Crews))
        cdef size_t room = 0
        crews.tasks, crews.largest = tasks, 1 + backups_of(self.shape, valuation)
        for task in range(tasks):
            room += crews.largest * <size_t>self.options(first + task)
        crews.first, crews.task = self.substitution.arena.ints(tasks + 1), self.substitution.arena.ints(room)
        crews.repeats = self.substitution.arena.flags(room)
        for task in range(tasks):
            for n in range(self.sort_options(first + task, True)):
                pool = self.order[n].item
                for k in range(min(self.substitution.pools.depth[pool], crews.largest)):
                    self.problem.add_candidate(Candidate(NO_ROW, 0, NOBODY, 0, 0, 0, 0))
                    self.problem.add_candidate(self.candidate_for(first + task, pool))
                    self.problem.end_slot()
                    crews.task[slots], crews.repeats[slots] = task, k > 0
                    slots += 1
            crews.first[task + 1] = slots
        return crews

    cdef int write_separable(self, int valuation) except -1 nogil:
        cdef Candidate candidate
        cdef int entry, n
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            self.problem.add_term(self.row_named(entry, 0, 0), -1)
        self.finish(Meaning(TOTAL, valuation, 0, NULL), self.secant[valuation].intercept, NULL, NULL)
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            if not self.substitution.transposed[self.shape.task[entry]]:
                self.problem.add_term(self.row[entry], 1)
                for n in range(self.options(entry)):
                    candidate = self.candidate_for(entry, self.option(entry, n))
                    candidate.cost -= self.share_of(entry, candidate.source)
                    candidate.trust = 0
                    self.problem.add_candidate(candidate)
                self.problem.end_slot()
                self.finish(Meaning(ONE_TASK, valuation, entry, NULL), 0, NULL, NULL)
        return 0

    cdef int write_bid(self, int bid) except -1 nogil:
        cdef double weight = -self.limits.cost(bid)
        cdef int slice, n, entry, quantity
        for slice in range(self.shape.start[bid], self.shape.start[bid + 1]):
            quantity = quantity_of(self.shape, slice)
            if self.substitution.is_levelled(slice):
                give_to_levels(self, slice)
            elif not self.substitution.transposed[self.shape.task[slice]]:
                if self.substitution.pools.pool[slice] >= 0:
                    self.problem.add_term(self.pool_row(self.substitution.pools.pool[slice]), -quantity)
            elif quantity > 1:
                invariant(self.options(slice) == 1, "all the slices of a quantity go the same way")
                self.problem.add_term(self.transposed_row(self.option(slice, 0)), quantity)
                weight += quantity * self.share_of(self.option(slice, 0), slice)
            else:
                for n in range(self.options(slice)):
                    entry = self.option(slice, n)
                    self.problem.add_candidate(
                        Candidate(self.transposed_row(entry), 0, entry, 0, 0, 0, -self.share_of(entry, slice))
                    )
                if self.substitution.may_go_unused(slice):
                    self.problem.add_candidate(Candidate(NO_ROW, 0, NOBODY, 0, 0, 0, 0))
                self.problem.end_slot()
        return self.finish(Meaning(WHOLE_OFFER, bid, 0, NULL), weight, NULL, NULL)
