# Presolves what is left of a problem, solves its components in turns, and puts their allocations together.
#
# Below the first root that is a restart. Every component first gets a short turn, so that a hard one keeps no other
# from having an allocation. Each need only look above the threshold less what the others can add at the most.


cdef enum Scope:
    MARKET  # the components are the market's own
    ROOT  # they hold every allocation that can beat their parent's incumbent
    SUBTREE  # they hold some of those, and are only to be proved
    NEARBY  # they are searched for a better allocation, and need not be proved


@cython.final
@cython.no_gc
cdef class ComponentSearch:
    cdef Components components
    cdef Dominance dominance
    cdef Incumbent incumbent  # the parent's
    cdef Worker worker
    cdef Search parent  # from which the components start warm, or None
    cdef WarmStart start, next_start  # for the market's own: hints from an earlier solve, and for a later one
    cdef Allocation hint
    cdef Scope scope
    cdef int threads
    cdef double aspiration
    cdef list running  # by turn, for those started: a Strategy, or None once it is proved
    cdef Ranked* order  # the components in their turns, the smallest first
    cdef int64_t total_size
    cdef double* found  # by turn: the best welfare,
    cdef double* bound  # and the most that the component can add
    cdef double* later  # turn -> the bounds of the turns after it, as of the start of the round
    cdef Sum earlier
    cdef Sum all_found
    cdef int lacking  # components in which nothing is found
    cdef int turn, unproved, rounds, first_running
    cdef int64_t allowance  # steps for a turn
    cdef bint improved
    cdef const char* finder  # for the log, if it is a heuristic's

    def __init__(self, Domain domain, Incumbent incumbent, Worker worker, Search parent):
        self.components = Components(domain, None if parent is None else parent.relaxation.cuts, worker.pricing)
        self.dominance, self.hint = Dominance(domain, worker.control), Allocation(domain.problem)
        self.incumbent, self.worker, self.parent, self.running, self.threads = incumbent, worker, parent, [], 1
        self.aspiration = -INFINITY if parent is None else parent.bound.aspiration

    cdef int build(self, Scope scope) except -1 nogil:
        """False if the domain turns out to be empty."""
        cdef bint at_ease = scope == MARKET and not self.worker.pricing.flat.demanding
        cdef int count, n
        self.scope = scope
        if not (self.dominance.run(self.components.arena, scope != SUBTREE) and self.components.build()):
            return False
        count = self.unproved = self.components.count
        self.order = <Ranked*>self.components.arena.take(count * sizeof(Ranked))
        self.found, self.bound = self.components.arena.doubles(count), self.components.arena.doubles(count)
        self.later = self.components.arena.doubles(count + 1)
        for n in range(count):
            self.order[n] = Ranked(self.components.size[n], n)
            self.total_size += self.components.size[n]
        sort(self.order, count)
        for n in range(count):
            self.found[n], self.bound[n] = 0 if at_ease else -INFINITY, self.components.ceiling[self.order[n].item]
        self.hint.build(self.components.arena)
        self.incumbent.read(self.hint)
        self.improved, self.allowance, self.lacking = True, FIRST_TURN, 0 if at_ease else count
        return True

    cdef int tell_sizes(self, const char* event) except -1 nogil:
        """Of what is left: its offers, the rows that can still bind, and its components."""
        cdef int rows = 0, row
        for row in range(self.components.problem.rows if self.worker.control.logging else 0):
            rows += self.components.binding[row] != 0
        return self.worker.control.tell(
            event, self.components.offers.start[self.components.count], rows, self.components.count
        )

    cdef int is_worthwhile(self) except -1 nogil:
        """Whether the search gains by a restart: if the components are much smaller, or would multiply its tree."""
        cdef const int* fractional = self.parent.relaxation.fractional
        cdef int n, component, first = DECIDED
        cdef double largest = self.order[self.components.count - 1].key if self.components.count else 0
        cdef int64_t size = self.components.problem.size() - self.components.problem.rows
        if self.components.problem.depth >= DEEPEST:
            return False
        if largest <= (SHRUNK * size if self.worker.settings.restart_steps else size - 1):
            return True
        for n in range(self.parent.relaxation.fractional_count):
            component = self.components.component[self.components.problem.owner_of(fractional[n])]
            if DECIDED != component != first != DECIDED:
                return True
            first = max(first, component)
        return self.components.heaviest < self.components.problem.heaviest / OUTLIER

    cdef int advance(self, int64_t end) except -1 nogil:
        """True once nothing better is left, and False when the steps reach `end`."""
        with gil:
            return self.take_turns(end)

    cdef int take_turns(self, int64_t end) except -1:
        cdef Strategy strategy
        cdef double others
        cdef int64_t turn_end
        cdef bint proved
        while self.unproved:
            if not self.turn:
                self.begin_round()
            if self.turn == len(self.running):
                self.running.append(None)
                others = self.least_of_use()
                if self.bound[self.turn] <= others:
                    return self.stop()
                self.running[self.turn] = self.begin_component()
            strategy = self.running[self.turn]
            if strategy is not None:
                strategy.incumbent.raise_floor(self.least_of_use(), max(self.incumbent.scale, self.components.served))
                self.tell_of_rest(strategy.incumbent)
                strategy.threads = self.threads if self.turn == self.first_unproved() else 1
                turn_end = end if self.unproved == 1 else min(end, self.worker.control.steps + self.allowance)
                with nogil:
                    proved = strategy.advance(turn_end)
                self.take_stock(self.turn)
                if proved:
                    strategy.stop()
                    self.running[self.turn], self.unproved = None, self.unproved - 1
                    self.bound[self.turn] = strategy.incumbent.welfare + strategy.incumbent.allowance(0)
                    if strategy.incumbent.welfare <= strategy.incumbent.floor:
                        return self.stop()
            add_to(&self.earlier, self.bound[self.turn])
            self.turn = (self.turn + 1) % self.components.count
            if self.worker.control.steps >= end and self.unproved:
                self.submit()
                return False
        return self.stop()

    cdef void tell_of_rest(self, Incumbent component) noexcept:
        """What the other components add, which tells the component at hand how large the market's optimum is."""
        cdef bint found = self.found[self.turn] > -INFINITY
        cdef double others = self.components.decided + sum_of(self.all_found) - (self.found[self.turn] if found else 0)
        if self.incumbent.most_rest < INFINITY:
            component.lock.enter()
            component.most_rest = self.incumbent.most_rest + sum_of(self.earlier) + self.later[self.turn]
            if self.lacking == (not found):
                component.least_rest = self.incumbent.least_rest + others
            component.lock.leave()

    cdef int first_unproved(self) except -1:
        """It alone may have helpers, so that no more threads run than were asked for."""
        while self.first_running < self.turn and self.running[self.first_running] is None:
            self.first_running += 1
        return self.first_running

    cdef void begin_round(self) noexcept:
        cdef Sum total = Sum(0, 0)
        cdef int turn
        for turn in reversed(range(self.components.count)):
            self.later[turn] = sum_of(total)
            add_to(&total, self.bound[turn])
        self.earlier = Sum(self.components.decided, 0)
        if self.rounds:
            self.submit()
            self.allowance += self.allowance // 4
        self.rounds += 1

    cdef double least_of_use(self) noexcept:
        """What the component at hand must exceed if the whole is to beat the threshold."""
        cdef double threshold = max(self.aspiration, self.incumbent.threshold(self.components.served))
        cdef double earlier = sum_of(self.earlier), later = self.later[self.turn]
        if self.scope == MARKET and self.incumbent.floor == -INFINITY:
            return -INFINITY
        return threshold - earlier - later - 2 * DBL_EPSILON * (fabs(threshold) + fabs(earlier) + fabs(later))

    cdef Strategy begin_component(self):
        cdef Problem problem = Problem()
        cdef CutPool cuts = CutPool(problem)
        cdef ParentMap parent_map
        cdef const char* hinted = <const char*>"the warm start" if self.start is not None else NULL
        cdef int component = self.order[self.turn].item
        with nogil:
            self.components.extract(component, problem, cuts, &parent_map)
        cdef Incumbent incumbent = Incumbent(problem)
        incumbent.share = self.incumbent.share * self.components.size[component] / self.total_size
        incumbent.typical = self.incumbent.typical
        incumbent.additive = self.scope == MARKET and not self.worker.pricing.flat.demanding
        cdef Strategy strategy = Strategy(incumbent, cuts, self.worker, self.scope, self.parent)
        strategy.parent_map, strategy.start, strategy.next_start = parent_map, self.start, self.next_start
        incumbent.build(problem.arena)
        strategy.feasible = strategy.search.build()
        incumbent.submit(strategy.search.rounding.allocation, self.worker.pricing, NULL)
        if self.components.project(self.hint, &parent_map, strategy.search.rounding.allocation):
            incumbent.submit(strategy.search.rounding.allocation, self.worker.pricing, hinted)
        return strategy

    cdef int take_stock(self, int turn) except -1:
        cdef Strategy strategy = self.running[turn]
        self.bound[turn] = min(self.bound[turn], strategy.bound())
        if strategy.incumbent.welfare > self.found[turn]:
            strategy.incumbent.lock.enter()
            self.lacking -= self.found[turn] == -INFINITY
            add_to(&self.all_found, strategy.incumbent.welfare)
            add_to(&self.all_found, -self.found[turn] if self.found[turn] > -INFINITY else 0)
            self.found[turn], self.improved = strategy.incumbent.welfare, True
            self.components.merge(strategy.incumbent.allocation, &strategy.parent_map)
            strategy.incumbent.lock.leave()
        return 0

    cdef void submit(self) noexcept:
        if self.improved and not self.lacking:
            self.incumbent.submit(self.components.whole, self.worker.pricing, self.finder)
            self.improved = False

    cdef int stop(self) except -1:
        """Ends all work on the components, whatever state it is in, and hands up what was found. Returns True."""
        cdef int turn
        for turn in range(len(self.running)):
            if self.running[turn] is not None:
                (<Strategy>self.running[turn]).stop()
                self.take_stock(turn)
                self.running[turn] = None
        self.submit()
        return True

    cdef (double, double) figures(self):
        """The best welfare and the bound so far. It changes nothing, or the search would depend on the clock."""
        cdef Sum welfare = Sum(self.components.decided, 0), bound = welfare
        cdef double found, most, size = fabs(self.components.decided)
        cdef bint complete = True
        cdef int turn
        for turn in range(self.components.count):
            found, most = self.found[turn], self.bound[turn]
            if turn < len(self.running) and self.running[turn] is not None:
                found = max(found, (<Strategy>self.running[turn]).welfare())
                most = min(most, (<Strategy>self.running[turn]).bound())
            complete &= found > -INFINITY
            add_to(&welfare, found if complete else 0)
            add_to(&bound, most)
            size += fabs(most)
        return sum_of(welfare) if complete else -INFINITY, sum_of(bound) + 2 * DBL_EPSILON * size
