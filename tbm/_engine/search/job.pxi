# One group of a market's offers, from its formulation to its best allocation.
#
# Without secants that is one problem. With them it is one for each box of levels, the most promising first. A box
# whose best allocation is overrated is split at that allocation's level, where the new secants are then exact.
# With a column enumeration it is one for each length of its list, and the next box is all that needs a longer one.
#
# A search that branches on and on may suffer from cuts that cannot see who serves a valuation. It then gets a rival:
# the same job with its hyperedges listed. Each looks only above the best of both, so either one's proof will do.


@cython.final
@cython.no_gc
cdef class Job:
    cdef Formulation formulation
    cdef Postsolve postsolve
    cdef Worker worker
    cdef PseudoCosts pseudo_costs
    cdef WarmStart start, next_start  # or None
    cdef const int* offers
    cdef int count, threads
    cdef list bundles  # the valuations that have secants
    cdef list boxes  # a heap of (minus a bound, an interval of levels for each bundle)
    cdef tuple box  # the one at hand
    cdef ColumnEnumeration enumeration  # or None
    cdef int64_t patience, last_step  # for the search of a list that may be too short
    cdef ComponentSearch subsearch  # its problem, or None
    cdef Meaning* meaning
    cdef Allocation best  # or None
    cdef Meaning* best_meaning
    cdef ColumnEnumeration borrowed  # a rival's, which holds the draws of the meanings that it gave
    cdef bint is_read  # whether `postsolve` holds it
    cdef double welfare  # the true one of `best`
    cdef double share, typical, scale  # for the tolerance
    cdef double least_rest, most_rest  # what the other jobs add
    cdef SecantGroups groups
    cdef bint listing  # whether it is a rival
    cdef bint contested  # whether it has one, or may still get one
    cdef Job rival  # or None
    cdef double turn_end, turn_length  # in effort: when the rival's next turn begins, or the one at hand ends
    cdef bint rivals_turn

    def __init__(self, Postsolve postsolve, Worker worker, SecantGroups groups, int group, double typical):
        cdef const Lists* bundles = &groups.bundles
        self.formulation, self.postsolve, self.worker, self.typical = postsolve.formulation, postsolve, worker, typical
        self.offers, self.count = groups.offers.item + groups.offers.start[group], length(&groups.offers, group)
        self.bundles = [bundles.item[n] for n in range(bundles.start[group], bundles.start[group + 1])]
        self.boxes = [(-self.ceiling(), tuple([self.range_of_levels(bundle) for bundle in self.bundles]))]
        self.patience, self.groups = worker.settings.plain_steps + 1, groups
        self.welfare = -INFINITY if self.formulation.flat.demanding else 0
        # A secant's welfare, which counts towards the scale, overrates each bundle by its value at the most.
        self.share = self.formulation.flat.share * self.count / max(groups.shape.offers, 1) / (1 + len(self.bundles))

    cdef double ceiling(self) noexcept:
        cdef double total = 0
        cdef const int* most = self.formulation.limits.most
        cdef int n
        for n in range(self.count):
            if self.offers[n] < self.formulation.shape.valuations:
                total += max(self.worker.pricing.worth.form[self.offers[n]].ceiling, 0.0) * most[self.offers[n]]
        return total * (1 + self.count * DBL_EPSILON)

    cdef tuple range_of_levels(self, int valuation):
        cdef Shape shape = self.formulation.shape
        cdef double low = 0, high = 0, least, most
        cdef int entry, n
        for entry in range(shape.start[valuation], shape.start[valuation + 1]):
            least, most = 1, 0
            for n in range(shape.line_start[shape.line[entry]], shape.line_start[shape.line[entry] + 1]):
                least, most = min(least, self.formulation.flat.trust[n]), max(most, self.formulation.flat.trust[n])
            low, high = low + log(least), high + log(most)
        return low, high

    cdef double threshold(self) noexcept:
        """It matters only if the optimum is near the best so far, which then shows a negative one's size."""
        if self.welfare == -INFINITY:
            return -INFINITY
        cdef double scale = max(self.scale, -(self.welfare + self.most_rest))
        return self.welfare + SAFETY * self.share * tolerance_at(scale, self.typical)

    cdef int advance(self, int64_t end) except -1:
        """True once the best allocation is proved, and False when the steps reach `end`."""
        cdef int64_t pause
        while True:
            if self.subsearch is None:
                if not self.boxes or -self.boxes[0][0] <= self.threshold():
                    self.boxes.clear()
                    return True
                self.open_box()
                continue
            pause = self.worker.control.steps + (SLICE if self.worker.settings.rival_after else 1)
            pause = min(end, pause) if self.contested else end
            self.worker.pseudo_costs, self.subsearch.threads = self.pseudo_costs, self.threads
            self.worker.expected_work = RIVAL_TURN if self.listing else 0
            if self.rivals_turn:
                if self.rival.advance(pause):
                    self.finish()
                    self.boxes.clear()
            elif self.subsearch.take_turns(min(pause, self.last_step)):
                self.close_box()
            elif self.worker.control.steps >= self.last_step:
                self.review_list()
            if self.subsearch is not None:
                if self.contested and effort_of(self.worker.control) >= self.turn_end:
                    self.change_turns()
                if self.worker.control.steps >= end:
                    return False

    cdef double count_choices(self) noexcept:
        """The mean number of hyperedges, backups aside, of the valuations that have a choice of performers."""
        cdef double total = 0
        cdef int n, count = 0
        for n in range(self.subsearch.components.problem.offers):
            if slot_count(self.subsearch.components.problem, n) and self.meaning[n].role == WHOLE_OFFER:
                if self.meaning[n].offer < self.formulation.shape.valuations:
                    total, count = total + self.formulation.ways(self.meaning[n].offer), count + 1
        return total / max(count, 1)

    cdef int change_turns(self) except -1:
        """The rival keeps its turns, which double, for as long as its bound is much the better."""
        cdef Job rival = self.rival
        cdef double effort = effort_of(self.worker.control), own, theirs
        if self.rivals_turn:
            own, theirs = self.own_figures()[1], rival.figures()[1]
            self.learn_from(rival)
            if not theirs - self.welfare < RIVAL_LEAD * (own - self.welfare):
                self.contested = False
                self.dismiss_rival()
        elif rival is not None:
            rival.learn_from(self)
            self.turn_length *= 2
        elif self.worker.nodes < self.worker.settings.rival_after or self.subsearch.figures()[0] == -INFINITY:
            return 0
        else:
            self.worker.control.note(LISTED_RIVAL, 1)
            rival = self.rival = Job(self.postsolve, self.worker, self.groups, 0, self.typical)
            rival.listing, rival.box, rival.start = True, self.box, self.next_start
            rival.least_rest, rival.most_rest = self.least_rest, self.most_rest
            rival.learn_from(self)
            self.turn_length = RIVAL_SHARE * effort + RIVAL_TURN * (self.worker.settings.rival_after > 0)
        self.rivals_turn, self.turn_end = not self.rivals_turn, effort + self.turn_length
        return 0

    cdef int learn_from(self, Job other) except -1:
        """Takes its allocation, if that is better."""
        if other.subsearch is not None:
            other.take_allocation()
        self.is_read, self.scale = False, max(self.scale, other.scale)
        if other.welfare > self.welfare:
            self.best, self.best_meaning, self.welfare = other.best, other.best_meaning, other.welfare
            self.borrowed = other.enumeration
            if self.subsearch is not None:
                self.subsearch.incumbent.raise_floor(self.threshold(), self.scale)
        return 0

    cdef int dismiss_rival(self) except -1:
        cdef Job rival = self.rival
        if rival is not None:
            self.rival = None
            if rival.subsearch is not None:
                rival.subsearch.stop()
            self.learn_from(rival)
        return 0

    cdef int review_list(self) except -1:
        """A long search is given up for one with a longer list, unless its allocation shows this one to be enough."""
        cdef double found, most
        found, most = self.subsearch.figures()
        self.last_step = INT64_MAX
        if self.enumeration.beyond() > found:
            self.subsearch.stop()
            self.take_allocation()
            self.boxes, self.subsearch = [(max(-max(most, self.enumeration.beyond()), self.box[0]), ())], None
        return 0

    cdef int open_box(self) except -1:
        """Leaves no `subsearch` if the box plainly holds nothing."""
        cdef Problem problem = Problem()
        cdef Domain domain = Domain(problem, problem.arena)
        cdef Incumbent incumbent = Incumbent(problem)
        cdef ComponentSearch subsearch = ComponentSearch(domain, incumbent, self.worker, None)
        cdef double threshold = self.threshold(), choices
        cdef bint possible, overrated = len(self.bundles)
        cdef int bundle
        for bundle, (low, high) in zip(self.bundles, self.boxes[0][1]):
            self.formulation.secant[bundle] = secant_over(self.worker.pricing.worth.form[bundle].joint, low, high)
        self.last_step = INT64_MAX
        self.worker.control.tell("presolve", 0, 0, 0)
        self.formulation.problem, incumbent.typical, incumbent.share = problem, self.typical, self.share
        self.formulation.listing = self.listing
        self.formulation.shortlist = NULL if self.enumeration is None else &self.enumeration.shortlist
        with nogil:
            if self.enumeration is not None:
                self.enumeration.extend(threshold)
            self.formulation.write(self.offers, self.count)
        if self.formulation.enumerating:
            return self.begin_enumeration()
        with nogil:
            incumbent.build(problem.arena)
            if self.formulation.flat.demanding:
                incumbent.most_rest = self.most_rest
                incumbent.least_rest = -INFINITY if overrated else self.least_rest
                incumbent.raise_floor(problem.bottom(), 0)
            incumbent.submit(incumbent.allocation, self.worker.pricing, NULL)
            possible = domain.build() and subsearch.build(MARKET)
        if self.box is not None:
            incumbent.raise_floor(threshold, self.scale)
        if self.enumeration is not None:
            self.pseudo_costs, self.patience = None, 2 * self.patience
            if self.enumeration.beyond() > threshold:
                self.last_step = self.worker.control.steps + self.patience
            heappush(self.boxes, (max(-self.enumeration.beyond(), self.boxes[0][0]), ()))
        if not possible:
            heappop(self.boxes)
            return 0
        if self.box is None:
            self.worker.control.tell("formulated", problem.offers, problem.rows, problem.written + problem.candidates)
            subsearch.tell_sizes("presolved")
        if self.pseudo_costs is None:
            self.pseudo_costs = PseudoCosts()
            self.pseudo_costs.build(problem.offers + problem.candidates)
        if self.start is not None:
            self.start.load(subsearch.hint, self.pseudo_costs)
        subsearch.start, subsearch.next_start = self.start, self.next_start
        self.subsearch, self.meaning, self.box = subsearch, self.formulation.meaning, heappop(self.boxes)
        if self.groups.count == 1 and self.enumeration is None and not self.listing and is_on(LISTED_RIVAL):
            choices = self.count_choices()
            self.contested, self.turn_end = choices > 0, RIVAL_EFFORT * clamp(choices / RIVAL_CHOICES, 1, 10)
            self.turn_end *= self.worker.settings.rival_after > 0
        return 0

    cdef int begin_enumeration(self) except -1:
        """Of the problem that has just been stated."""
        cdef ColumnEnumeration enumeration = ColumnEnumeration(self.formulation, self.worker)
        if enumeration.relax(self.start, self.next_start):
            self.enumeration = enumeration
            self.boxes = [(max(-enumeration.bound, self.boxes[0][0]), ())]
        else:
            self.boxes.clear()
        return 0

    cdef int take_allocation(self) except -1:
        """That of the box at hand. It is left in `postsolve`."""
        cdef Incumbent incumbent = self.subsearch.incumbent
        if incumbent.welfare == -INFINITY:
            return 0
        cdef double welfare = self.postsolve.read(incumbent.allocation, self.meaning, self.offers, self.count)
        if welfare >= self.welfare:
            self.best, self.best_meaning, self.welfare = incumbent.allocation, self.meaning, welfare
        self.scale = max(self.scale, incumbent.allocation.served, welfare + self.least_rest)
        self.is_read = self.best is incumbent.allocation
        if self.next_start is not None:
            self.next_start.store(incumbent.allocation, self.pseudo_costs)
        return 0

    cdef int close_box(self) except -1:
        cdef double bound = self.subsearch.incumbent.welfare, level, error, worst = 0, at = 0
        cdef int n, place = -1
        self.take_allocation()
        self.subsearch = None
        self.dismiss_rival()
        if bound <= self.threshold():
            return 0
        for n, (low, high) in enumerate(self.box[1]):
            if self.postsolve.chosen[<int>self.bundles[n]]:
                level, error = self.overrating(self.bundles[n])
                if level == low == -INFINITY:
                    level = high - max(FIRST_DESCENT, -high)
                if error > worst and low < level < high:
                    place, worst, at = n, error, level
        if place >= 0:
            low, high = self.box[1][place]
            for interval in (low, at), (at, high):
                heappush(self.boxes, (-bound, (*self.box[1][:place], interval, *self.box[1][place + 1:])))
        return 0

    cdef (double, double) overrating(self, int bundle) noexcept:
        """The bundle's level in the allocation that was read, and how far its secant is above its weight there."""
        cdef const Secant* secant = &self.formulation.secant[bundle]
        cdef double level = 0
        cdef const Serving* serving = &self.postsolve.serving[self.postsolve.first_serving[bundle]]
        cdef int n
        for n in range(serving.count):
            level += log(self.postsolve.trust(serving.draws[n]))
        return level, (
            secant.intercept + secant.slope * max(level, secant.lowest)
            - self.worker.pricing.worth.form[bundle].joint * exp(level)
        )

    cdef (double, double) figures(self):
        """The best welfare and the bound so far."""
        cdef double welfare, bound, found, most
        welfare, bound = self.own_figures()
        found, most = (welfare, bound) if self.rival is None else self.rival.figures()
        return max(welfare, found), max(welfare, found, min(bound, most))

    cdef (double, double) own_figures(self):
        cdef double welfare = self.welfare, bound = self.threshold(), found, most
        if self.boxes:
            bound = max(bound, -self.boxes[0][0])
        if self.subsearch is not None:
            found, most = self.subsearch.figures()
            welfare, bound = welfare if self.bundles else max(welfare, found), max(bound, min(most, -self.box[0]))
        return welfare, bound

    cdef double finish(self) except? -1:
        """Ends the work, whatever state it is in. Leaves the best allocation in `postsolve`. Returns its welfare."""
        if self.subsearch is not None:
            self.subsearch.stop()
            self.take_allocation()
            self.subsearch = None
        self.dismiss_rival()
        if self.best is None:
            self.postsolve.clear(self.offers, self.count)
        elif not self.is_read:
            self.postsolve.read(self.best, self.best_meaning, self.offers, self.count)
        return self.welfare
