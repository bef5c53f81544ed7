# The pricing problem of column generation: an offer's best hyperedge at given prices, without visiting the others.
#
# A weight is linear in each task's trust. Whatever the other tasks get, a task's best candidate is therefore a
# corner of the lower convex hull of (trust, price).


@cython.final
@cython.no_gc
cdef class Pricing:
    # One thread's, for all the problems that come of one market.
    cdef Arena arena
    cdef Control control
    cdef Settings settings
    cdef Flat flat
    cdef Worth worth
    cdef FullGraph listing  # if the market's hyperedges are listed
    cdef PartsPricer parts_pricer
    cdef CrewPricer crew_pricer  # if the market has limits or backups
    cdef double magnitude  # of the figures that `best` added up: it sizes the rounding error
    cdef int longest, widest  # the tasks and the candidates of one offer that there is room for
    cdef double* trust  # task by task, and then scratch
    cdef int* sources
    cdef int* picked  # task -> its crew
    cdef Corner* corners
    cdef Corner** first  # slot by slot, the corners still in the running
    cdef Corner** last
    cdef Ranked* moves

    def __init__(self, Worth worth, Control control, Settings settings):
        self.worth, self.flat, self.control, self.settings, self.arena = worth, worth.flat, control, settings, Arena()
        self.listing = FullGraph(self.flat, self.arena, control, settings) if self.flat.listed else None
        self.parts_pricer = PartsPricer(worth, self.arena, control) if worth.scratch_size else None
        self.crew_pricer = CrewPricer(self.arena, control) if self.flat.shape.limited else None

    cdef int build(self) except -1 nogil:
        cdef int offer
        for offer in range(self.flat.shape.offers):
            self.longest = max(self.longest, tasks_in(self.flat.shape, offer))
        self.trust = self.arena.doubles(self.longest + self.worth.scratch_size)
        self.sources = self.arena.ints(2 * self.longest)
        self.picked = self.sources + self.longest
        self.first = <Corner**>self.arena.take(2 * self.longest * sizeof(Corner*))
        self.last = self.first + self.longest
        return self.listing.build() if self.listing is not None else 0

    cdef inline int make_room(self, int candidates) except -1 nogil:
        if candidates >= self.widest:
            self.widest = narrow(2 * <size_t>candidates + 1)
            self.corners = <Corner*>self.arena.raw(self.widest * sizeof(Corner))
            self.moves = <Ranked*>self.arena.take(self.widest * sizeof(Ranked))
            if self.parts_pricer is not None:
                self.parts_pricer.build(self.longest, self.widest)
        return 0

    cdef double expected(
        self, const Offer* offer, const Candidate* candidate, const int* choice, int size
    ) noexcept nogil:
        """The expected value of a hyperedge of an offer that has a form."""
        cdef int n, task
        if offer.crews != NULL:
            memset(self.trust, 0, offer.crews.tasks * sizeof(double))
            for n in range(size):
                task = offer.crews.task[n]
                self.trust[task] += (1 - self.trust[task]) * candidate[choice[n]].trust
            return self.value_of(offer.origin, offer.form, offer.crews.tasks)
        for n in range(size):
            self.trust[n], self.sources[n] = candidate[choice[n]].trust, candidate[choice[n]].source
        return self.value_of(offer.origin, offer.form, size)

    cdef double value_of_draws(self, int valuation, const Draw* draws, int count) noexcept nogil:
        """Their sources are slices. In a graph, each task has one."""
        cdef int size = tasks_in(self.flat.shape, valuation), n, task
        cdef double trust
        memset(self.trust, 0, size * sizeof(double))
        for n in range(count):
            task = draws[n].entry - self.flat.shape.start[valuation]
            trust = trust_in(self.flat, draws[n].entry, self.flat.shape.key[draws[n].source])
            self.trust[task] += (1 - self.trust[task]) * trust
            self.sources[task] = draws[n].source
        return self.value_of(valuation, &self.worth.form[valuation], size)

    cdef double value_of(self, int valuation, const Form* form, int size) noexcept nogil:
        """With the `trust` and `sources` at hand."""
        if self.listing is not None:
            return self.listing.weight(valuation, self.sources)
        return expected_value(form, size, self.trust, self.trust + size)

    cdef double weight(self, Problem problem, int offer, const int* choice) noexcept nogil:
        cdef double weight = problem.offer[offer].weight
        cdef int n
        if problem.offer[offer].form != NULL:
            weight += self.expected(&problem.offer[offer], problem.candidate, choice, slot_count(problem, offer))
        for n in range(slot_count(problem, offer)):
            weight -= problem.candidate[choice[n]].cost
        return weight

    cdef double best(
        self, Problem problem, int offer, const double* price, const char* usable, int* choice
    ) except? -1 nogil:
        """The largest weight less its candidates' prices, over the hyperedges of usable candidates.

        Each slot must have one. Where they make no proper crews, which a domain never allows, it is minus infinity.
        """
        cdef const Form* form = problem.offer[offer].form
        cdef int slot = problem.first_slot[offer], size = slot_count(problem, offer), n
        cdef int count = candidates_from(problem, offer + 1) - candidates_from(problem, offer)
        cdef double weight = problem.offer[offer].weight
        self.magnitude = fabs(weight)
        self.control.spend(20 + (2 if form == NULL else 8) * count)
        if form == NULL:
            for n in range(size):
                weight -= self.cheapest(problem, slot + n, price, usable, choice + n)
            return weight
        if self.listing is not None:
            weight += self.listing.best(problem, offer, price, usable, choice)
            self.magnitude += self.listing.magnitude + fabs(weight)
            return weight
        if problem.offer[offer].crews != NULL:
            return weight + self.best_crews(problem, offer, price, usable, choice)
        self.make_room(count)
        for n in range(size):
            self.add_hull(form, n, problem.candidate, problem.first_candidate + slot + n, price, usable)
        return weight + self.best_corners(form, size, choice)

    cdef double best_crews(
        self, Problem problem, int offer, const double* price, const char* usable, int* choice
    ) except? -1 nogil:
        """A weight is linear in the chance that a task succeeds, so each task's crews take the place of candidates."""
        cdef const Form* form = problem.offer[offer].form
        cdef const Crews* crews = problem.offer[offer].crews
        cdef int slot = problem.first_slot[offer], task
        cdef int span[2]
        cdef double best
        self.crew_pricer.begin(form)
        for task in range(crews.tasks):
            if not self.crew_pricer.add_task(
                problem, slot + crews.first[task], slot + crews.first[task + 1], crews.largest, price, usable,
                choice + crews.first[task],
            ):
                return -INFINITY
            self.picked[task] = self.crew_pricer.count
        self.make_room(self.crew_pricer.count)
        span[1] = 0
        for task in range(crews.tasks):
            span[0], span[1] = span[1], self.picked[task]
            self.add_hull(form, task, self.crew_pricer.candidate, span, price, self.crew_pricer.usable)
        self.magnitude += self.crew_pricer.magnitude
        best = self.best_corners(form, crews.tasks, self.picked)
        for task in range(crews.tasks):
            self.crew_pricer.hire(problem, offer, self.picked[task], choice)
        return best

    cdef inline void add_hull(
        self, const Form* form, int task, const Candidate* candidate, const int* span, const double* price,
        const char* usable,
    ) noexcept nogil:
        """After those of the tasks before it."""
        cdef Corner* base = self.last[task - 1] + 1 if task else self.corners
        cdef double reach = 2 * form.ceiling
        self.first[task] = base
        if form.parts == NULL:
            self.last[task] = self.hull(candidate, span, price, usable, base, True, True, form.single[task], reach) - 1
        else:
            self.last[task] = self.hull(candidate, span, price, usable, base, False, form.parts.rising, 0, reach) - 1

    cdef inline double best_corners(self, const Form* form, int size, int* choice) except? -1 nogil:
        self.magnitude += form.ceiling
        if form.parts != NULL:
            self.magnitude *= 1 if form.parts.table != NULL else 2  # a search of diagrams can be off by twice as much
            return self.parts_pricer.best(form, size, self.first, self.last, choice)
        if size <= SHORT_SWEEP:
            return sweep(form.joint, size, self.first, self.last, choice)
        return long_sweep(form.joint, size, self.first, self.last, choice, self.moves)

    cdef inline double cheapest(
        self, Problem problem, int slot, const double* price, const char* usable, int* choice
    ) noexcept nogil:
        cdef const Candidate* candidate = problem.candidate
        cdef double cost, least = INFINITY
        cdef int n, best = 0
        for n in range(problem.first_candidate[slot], problem.first_candidate[slot + 1]):
            cost = candidate[n].cost + price[candidate[n].row]
            if cost < least and usable[n]:
                least, best = cost, n
        choice[0] = best
        self.magnitude += fabs(least)
        return least

    cdef inline Corner* hull(
        self, const Candidate* candidate, const int* span, const double* price, const char* usable, Corner* base,
        bint logarithmic, bint rising, double single, double reach,
    ) noexcept nogil:
        """Writes the lower hull of (level, cost less the task's own worth) from `base`, and returns its end.

        If the weight is `rising` in trust, a candidate is left out unless it is cheaper than all those above it.
        So is one that is dearer than the cheapest by more than `reach`, the most that any trust can add.
        """
        cdef Corner* top = base - 1
        cdef Ranked* found = self.moves
        cdef double cost, level, slope, largest = 0, least = INFINITY, cheapest = INFINITY
        cdef int n, k, count = 0
        for n in reversed(range(span[0], span[1])):
            cost = candidate[n].cost + price[candidate[n].row] - single * candidate[n].trust
            cost = cost if usable[n] else INFINITY
            found[count] = Ranked(cost, n)
            count += cost < least
            cheapest = min(cheapest, cost)
            least = cheapest if rising else least
        for k in reversed(range(count)):
            cost, n = found[k].key, found[k].item
            if cost - cheapest > reach:
                continue
            level = candidate[n].level if logarithmic else candidate[n].trust
            if top >= base and top.level == level:
                if top.cost <= cost:
                    continue
                top -= 1
            slope = -INFINITY
            while top >= base:
                slope = (cost - top.cost) / (level - top.level)
                if top == base or slope > top.slope:
                    break
                top -= 1
            top += 1
            top[0] = Corner(n, level, candidate[n].trust, cost, slope)
        for n in range(top + 1 - base):
            largest = max(largest, fabs(base[n].cost))
        self.magnitude += largest
        return top + 1
