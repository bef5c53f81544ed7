# One group of a market's offers, from its statement to its best allocation.
#
# Without chords that is one problem. With them it is one for each box of levels, the most promising first. A box
# whose best allocation is overrated is split at that allocation's level, where the new chords are then exact.
# With a survey it is one for each length of its list, and the next box is all that needs a longer one.

cdef double FIRST_DESCENT = 4  # by which a level of no lower bound is lowered, where an allocation gives no hint


@cython.final
@cython.no_gc
cdef class Job:
    cdef Statement statement
    cdef Reading reading
    cdef Worker worker
    cdef Records records
    cdef Trace start, trace  # or None
    cdef const int* offers
    cdef int count, threads
    cdef list bundles  # the valuations that have chords
    cdef list boxes  # a heap of (minus a bound, an interval of levels for each bundle)
    cdef tuple box  # the one at hand
    cdef Survey survey  # or None
    cdef long long patience, last_step  # for the search of a list that may be too short
    cdef Split split  # its problem, or None
    cdef Meaning* meaning
    cdef Allocation best  # or None
    cdef Meaning* best_meaning
    cdef bint is_read  # whether `reading` holds it
    cdef double welfare  # the true one of `best`
    cdef double share, typical, scale  # for the tolerance
    cdef double least_rest, most_rest  # what the other jobs add

    def __init__(self, Reading reading, Worker worker, Groups groups, int group, double typical):
        cdef const Lists* bundles = &groups.bundles
        self.statement, self.reading, self.worker, self.typical = reading.statement, reading, worker, typical
        self.offers, self.count = groups.offers.item + groups.offers.start[group], length(&groups.offers, group)
        self.bundles = [bundles.item[n] for n in range(bundles.start[group], bundles.start[group + 1])]
        self.boxes = [(-self.ceiling(), tuple([self.range_of_levels(bundle) for bundle in self.bundles]))]
        self.patience = worker.settings.patience + 1
        self.welfare = -INFINITY if self.statement.limits.demanding else 0
        # A chord's welfare, which counts towards the scale, overrates each bundle by its value at the most.
        self.share = self.statement.flat.share * self.count / max(groups.shape.offers, 1) / (1 + len(self.bundles))

    cdef double ceiling(self) noexcept:
        cdef double total = 0
        cdef const int* most = self.statement.limits.most
        cdef int n
        for n in range(self.count):
            if self.offers[n] < self.statement.shape.valuations:
                total += max(self.worker.pricing.worth.form[self.offers[n]].ceiling, 0.0) * most[self.offers[n]]
        return total * (1 + self.count * DBL_EPSILON)

    cdef tuple range_of_levels(self, int valuation):
        cdef Shape shape = self.statement.shape
        cdef double low = 0, high = 0, least, most
        cdef int entry, n
        for entry in range(shape.start[valuation], shape.start[valuation + 1]):
            least, most = 1, 0
            for n in range(shape.line_start[shape.line[entry]], shape.line_start[shape.line[entry] + 1]):
                least, most = min(least, self.statement.flat.trust[n]), max(most, self.statement.flat.trust[n])
            low, high = low + log(least), high + log(most)
        return low, high

    cdef double threshold(self) noexcept:
        """It matters only if the optimum is near the best so far, which then shows a negative one's size."""
        if self.welfare == -INFINITY:
            return -INFINITY
        cdef double scale = max(self.scale, -(self.welfare + self.most_rest))
        return self.welfare + SAFETY * self.share * tolerance_at(scale, self.typical)

    cdef int advance(self, long long end) except -1:
        """True once the best allocation is proved, and False when the steps reach `end`."""
        while True:
            if self.split is None:
                if not self.boxes or -self.boxes[0][0] <= self.threshold():
                    self.boxes.clear()
                    return True
                self.open_box()
                continue
            self.worker.records, self.split.threads = self.records, self.threads
            if self.split.take_turns(min(end, self.last_step)):
                self.close_box()
            elif self.worker.control.steps >= self.last_step:
                self.review_list()
            else:
                return False

    cdef int review_list(self) except -1:
        """A long search is given up for one with a longer list, unless its allocation shows this one to be enough."""
        cdef double found, most
        found, most = self.split.figures()
        self.last_step = LLONG_MAX
        if self.survey.beyond() > found:
            self.split.stop()
            self.take_allocation()
            self.boxes, self.split = [(max(-max(most, self.survey.beyond()), self.box[0]), ())], None
        return 0

    cdef int open_box(self) except -1:
        """Leaves no `split` if the box plainly holds nothing."""
        cdef Problem problem = Problem()
        cdef Domain domain = Domain(problem, problem.arena)
        cdef Incumbent incumbent = Incumbent(problem)
        cdef Split split = Split(domain, incumbent, self.worker, None)
        cdef double threshold = self.threshold()
        cdef bint possible, overrated = len(self.bundles)
        cdef int bundle
        for bundle, (low, high) in zip(self.bundles, self.boxes[0][1]):
            self.statement.chord[bundle] = chord_over(self.worker.pricing.worth.form[bundle].joint, low, high)
        self.last_step = LLONG_MAX
        self.statement.problem, incumbent.typical, incumbent.share = problem, self.typical, self.share
        with nogil:
            if self.survey is not None:
                self.survey.extend(threshold)
            self.statement.write(self.offers, self.count)
        if self.statement.surveying:
            return self.begin_survey()
        with nogil:
            incumbent.build(problem.arena)
            if self.statement.limits.demanding:
                incumbent.most_rest = self.most_rest
                incumbent.least_rest = -INFINITY if overrated else self.least_rest
                incumbent.raise_floor(problem.bottom(), 0)
            incumbent.submit(incumbent.allocation)
            possible = domain.build() and split.build(MARKET)
        if self.box is not None:
            incumbent.raise_floor(threshold, self.scale)
        if self.survey is not None:
            self.records, self.patience = None, 2 * self.patience
            if self.survey.beyond() > threshold:
                self.last_step = self.worker.control.steps + self.patience
            heappush(self.boxes, (max(-self.survey.beyond(), self.boxes[0][0]), ()))
        if not possible:
            heappop(self.boxes)
            return 0
        if self.records is None:
            self.records = Records()
            self.records.build(problem.offers + problem.candidates)
        if self.start is not None:
            self.start.load(split.hint, self.records)
        split.start, split.trace = self.start, self.trace
        self.split, self.meaning, self.box = split, self.statement.meaning, heappop(self.boxes)
        return 0

    cdef int begin_survey(self) except -1:
        """Of the problem that has just been stated."""
        cdef Survey survey = Survey(self.statement, self.worker)
        if survey.relax(self.start, self.trace):
            self.survey, self.statement.shortlist = survey, &survey.shortlist
            self.boxes = [(max(-survey.bound, self.boxes[0][0]), ())]
        else:
            self.boxes.clear()
        return 0

    cdef int take_allocation(self) except -1:
        """That of the box at hand. It is left in `reading`."""
        cdef Incumbent incumbent = self.split.incumbent
        if incumbent.welfare == -INFINITY:
            return 0
        cdef double welfare = self.reading.read(incumbent.allocation, self.meaning, self.offers, self.count)
        if welfare >= self.welfare:
            self.best, self.best_meaning, self.welfare = incumbent.allocation, self.meaning, welfare
        self.scale = max(self.scale, incumbent.allocation.served, welfare + self.least_rest)
        self.is_read = self.best is incumbent.allocation
        if self.trace is not None:
            self.trace.store(incumbent.allocation, self.records)
        return 0

    cdef int close_box(self) except -1:
        cdef double bound = self.split.incumbent.welfare, level, error, worst = 0, at = 0
        cdef int n, place = -1
        self.take_allocation()
        self.split = None
        if bound <= self.threshold():
            return 0
        for n, (low, high) in enumerate(self.box[1]):
            if self.reading.chosen[<int>self.bundles[n]]:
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
        """The bundle's level in the allocation that was read, and how far its chord is above its weight there."""
        cdef const Chord* chord = &self.statement.chord[bundle]
        cdef double level = 0
        cdef const Serving* serving = &self.reading.serving[self.reading.first_serving[bundle]]
        cdef int n
        for n in range(serving.count):
            level += log(self.reading.trust(serving.draws[n]))
        return level, (
            chord.intercept + chord.slope * max(level, chord.lowest)
            - self.worker.pricing.worth.form[bundle].joint * exp(level)
        )

    cdef (double, double) figures(self):
        """The best welfare and the bound so far."""
        cdef double welfare = self.welfare, bound = self.threshold(), found, most
        if self.boxes:
            bound = max(bound, -self.boxes[0][0])
        if self.split is not None:
            found, most = self.split.figures()
            welfare, bound = welfare if self.bundles else max(welfare, found), max(bound, min(most, -self.box[0]))
        return welfare, bound

    cdef double finish(self) except? -1:
        """Ends the work, whatever state it is in. Leaves the best allocation in `reading`, and returns its welfare."""
        if self.split is not None:
            self.split.stop()
            self.take_allocation()
            self.split = None
        if self.best is None:
            self.reading.clear(self.offers, self.count)
        elif not self.is_read:
            self.reading.read(self.best, self.best_meaning, self.offers, self.count)
        return self.welfare
