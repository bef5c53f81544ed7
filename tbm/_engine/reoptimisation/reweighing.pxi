# New trust for a problem that is being searched, in place.
#
# The problem was formulated with a placeholder for each figure that may move: above 1, and unlike every other. So no
# pool or form rests on such a figure being certain or equal to another, and the formulation holds for any trust.


@cython.final
@cython.no_gc
cdef class Reweighing:
    cdef Formulation formulation
    cdef Shape shape
    cdef Problem problem
    cdef const Meaning* meaning
    cdef Pricing pricing
    cdef object figures  # those in force, which `trust` points into
    cdef const double* trust
    cdef char* changed  # by offer, in the last change
    cdef bint reordered  # whether that moved any candidate,
    cdef int* moved  # and where to
    cdef Candidate* spare

    def __init__(self, SharedFormulation shared, Problem problem):
        self.meaning = shared.formulation.meaning
        self.formulation, self.shape, self.problem = shared.formulation, shared.shape, problem
        self.changed, self.moved = problem.arena.flags(problem.offers), problem.arena.numbers(problem.candidates)
        self.spare = <Candidate*>problem.arena.raw(problem.candidates * sizeof(Candidate))
        self.pricing, self.trust = shared.worker.pricing, shared.flat.trust

    cdef int change(self, figures) except -1:
        cdef const double* old = self.trust
        cdef int offer, n
        self.trust = doubles(figures, self.shape.line_start[self.shape.lines])
        with nogil:
            for n in range(self.problem.candidates if self.reordered else 0):
                self.moved[n] = n
            self.reordered = False
            for offer in range(self.problem.offers):
                self.changed[offer] = self.differs(self.meaning[offer], old)
                if self.changed[offer]:
                    self.weigh(offer)
                    self.problem.offer[offer].ceiling = self.problem.find_ceiling(offer)
            self.renumber(self.problem.takers.item, self.problem.takers.start[self.problem.rows], 0)
            self.problem.heaviest = 0
            self.problem.measure()
        self.figures = figures
        return 0

    cdef bint differs(self, Meaning meaning, const double* old) noexcept nogil:
        cdef const int* line_start = self.shape.line_start
        cdef int origin = meaning.offer, entry, first, end
        if origin >= self.shape.valuations or meaning.role not in (WHOLE_OFFER, HYPEREDGE):
            return False
        for entry in range(self.shape.start[origin], self.shape.start[origin + 1]):
            first, end = line_start[self.shape.line[entry]], line_start[self.shape.line[entry] + 1]
            if memcmp(self.trust + first, old + first, (end - first) * sizeof(double)):
                return True
        return False

    cdef inline double trust_of(self, int entry, int pool) noexcept nogil:
        return self.trust[trust_place(self.shape, entry, self.shape.key[pool])]

    cdef inline double cost_of(self, int pool) noexcept nogil:
        cdef int bid = self.formulation.substitution.substituted_bid[pool]
        return 0 if bid < 0 else self.formulation.limits.cost(bid)

    cdef void weigh(self, int offer) noexcept nogil:
        """In whichever of its shapes `end_offer` has left the valuation."""
        cdef Offer* own = &self.problem.offer[offer]
        cdef Meaning meaning = self.meaning[offer]
        cdef const Form* form = &self.pricing.worth.form[meaning.offer]
        cdef int entry = self.shape.start[meaning.offer], size = tasks_in(self.shape, meaning.offer), n, pool
        cdef int slots = slot_count(self.problem, offer)
        cdef Candidate* candidate = self.problem.candidate
        if meaning.role == HYPEREDGE:
            own.weight = 0
            invariant(meaning.detail == size, "a hyperedge that is listed at once has no backups")
            for n in range(size):
                self.pricing.trust[n] = self.trust_of(entry + n, meaning.draws[n].source)
                own.weight -= self.cost_of(meaning.draws[n].source)
            own.weight += self.pricing.value_of(meaning.offer, form, size)
        elif own.crews != NULL:
            for n in range(slots):
                pool = member_in(self.problem, self.problem.first_slot[offer] + n)
                candidate[pool].trust = self.trust_of(entry + own.crews.task[n], candidate[pool].source)
        elif own.form != NULL:
            for n in range(size):
                self.weigh_slot(self.problem.first_slot[offer] + n, entry + n, form.parts == NULL)
        elif slots == 1:
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                self.pricing.trust[0] = self.trust_of(entry, candidate[n].source)
                candidate[n].cost = self.cost_of(candidate[n].source) - self.pricing.value_of(own.origin, form, 1)
        else:
            own.weight = 0
            for n in range(size):
                pool = self.formulation.option(entry + n, 0)
                self.pricing.trust[n] = self.trust_of(entry + n, pool)
                own.weight -= 0 if slots else self.cost_of(pool)
            own.weight += self.pricing.value_of(own.origin, form, size)

    cdef void weigh_slot(self, int slot, int entry, bint logarithmic) noexcept nogil:
        """Its candidates must go on rising in trust."""
        cdef int first = self.problem.first_candidate[slot], count = self.problem.first_candidate[slot + 1] - first, n
        cdef Candidate* candidate = self.problem.candidate + first
        cdef Ranked* order = self.formulation.order
        cdef bint rising = True
        for n in range(count):
            order[n] = Ranked(self.trust_of(entry, candidate[n].source), n)
            rising &= not n or order[n - 1].key <= order[n].key
            if candidate[n].trust != order[n].key:
                candidate[n].trust, candidate[n].level = order[n].key, log(order[n].key) if logarithmic else 0
        if not rising:
            self.reordered = True
            sort(order, count)
            memcpy(self.spare, candidate, count * sizeof(Candidate))
            for n in range(count):
                candidate[n], self.moved[first + order[n].item] = self.spare[order[n].item], first + n

    cdef void renumber(self, int* items, int count, int first) noexcept nogil:
        """Of a list in which the candidates are numbered from `first`."""
        cdef int n
        for n in range(count if self.reordered else 0):
            if items[n] >= first:
                items[n] = first + self.moved[items[n] - first]

    cdef void update(self, Search search) noexcept nogil:
        """Brings a search at its root up to date with the last change."""
        cdef char* usable = search.domain.usable
        cdef Column* columns = search.relaxation.columns.column
        cdef int offer, column, n
        cdef double weight
        if self.reordered and search.domain.depth:
            for n in range(self.problem.candidates):
                (<char*>self.spare)[self.moved[n]] = usable[n]
            memcpy(usable, self.spare, self.problem.candidates)
        self.renumber(search.relaxation.columns.choices, search.relaxation.columns.choice_count, 0)
        for offer in range(self.problem.offers):
            column = search.relaxation.columns.first_column[offer] if self.changed[offer] else -1
            search.domain.reshaped[offer] = search.domain.reshaped[offer] or self.changed[offer]
            while column >= 0:
                weight = self.pricing.weight(self.problem, offer, search.relaxation.columns.choice_of(column))
                columns[column].weight = search.relaxation.columns.simplex.state.cost[column] = weight
                column = columns[column].next
        search.relaxation.columns.simplex.stale = True
