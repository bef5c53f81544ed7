# The best choice of corners for a form with diagrams, by branch and bound.
#
# A node of the search gives each task a range of corners, and the level (the logarithm of the product of the
# trusts) an interval. The weight is `top`, plus the short form, less the expected loss along the diagrams' paths.
# Both of the terms that tie tasks together have a bound that is a sum over the tasks:
# - joint * exp(level) is convex, so on the interval it lies below its secant;
# - the loss is a sum of products of chances, none negative. Each is the exponential of a sum of logarithms, and
#   so lies above its tangent at any point of contact.
#
# Ties are pruned within a tolerance of 2 units, a unit being tasks * DBL_EPSILON * (ceiling + the sum of each task's
# largest |cost|). The terms of a bound or a value come to at most three ceilings and the costs, and each passes
# through a few roundings for each task, so the result is within 16 units of the best.


cdef struct Option:
    # A corner, less the task's own worth.
    double trust, cost, slope
    double log[2]  # of the chances of failure and of success
    double score  # its term in the bound


cdef struct Span:
    # A task's options. The first and the last are in the running.
    int task
    Option* first
    Option* last


cdef struct Contact:
    # Where the tangents touch, for one task. By side:
    double log[2]
    double chance[2]  # they need not add up to 1
    double loss[2]  # along the paths that take that side
    double kept[2]  # `log`, for the lowest bound so far
    Option* best  # by score


cdef struct OpenNode:
    # A node that is still to be searched: an earlier one, and one more decision.
    int trail
    double low, high  # the level's interval
    int task  # or -1
    Option* cut  # the last option of the lower half
    bint upper


cdef enum:
    LEVEL_SPLITS = 64  # room in the stack of open nodes, beyond one for each corner


cdef double LEAST_CHANCE = 1e-300  # stands for 0 in logarithms


@cython.final
@cython.no_gc
cdef class DiagramSearch:
    cdef Control control
    cdef const Form* form
    cdef int size, trail_size, waiting, rest, in_vain
    cdef Option* option
    cdef Span* span
    cdef Span* start  # the ranges when the search began
    cdef Span* near  # ranges that hold the choices found near a block's best
    cdef Span* trail
    cdef OpenNode* stack
    cdef Contact* contact
    cdef Option** champion  # task -> its option in the best choice so far
    cdef double* trust
    cdef double* box  # room for the largest's table
    cdef double* by_task  # two figures for each task,
    cdef double* by_vertex  # and four for each vertex
    cdef double low, high  # the level's interval
    cdef double secant_top, secant_slope
    cdef double record, tolerance

    def __init__(self, Control control):
        self.control = control

    cdef int build(self, Arena arena, int longest, int corners, int vertices, double* box) except -1 nogil:
        self.box = box
        self.option = <Option*>arena.take(corners * sizeof(Option))
        self.span = <Span*>arena.take((3 * longest + corners) * sizeof(Span))
        self.start, self.near, self.trail = self.span + longest, self.span + 2 * longest, self.span + 3 * longest
        self.stack = <OpenNode*>arena.take((corners + LEVEL_SPLITS) * sizeof(OpenNode))
        self.contact = <Contact*>arena.take(longest * sizeof(Contact))
        self.champion = <Option**>arena.take(longest * sizeof(Option*))
        self.trust, self.by_task = arena.doubles(longest), arena.doubles(2 * longest)
        self.by_vertex = arena.doubles(4 * vertices)
        return 0

    cdef double best(self, const Form* form, int size, Corner** first, Corner** last, int* choice) except? -1 nogil:
        cdef Option* option = self.option
        cdef Corner* corner
        cdef double magnitude = form.ceiling
        cdef int n, side
        for n in range(size):
            self.span[n], corner = Span(n, option, option + (last[n] - first[n])), first[n]
            while corner <= last[n]:
                option.trust, option.slope = corner.trust, corner.slope - form.single[n]
                option.cost = corner.cost - form.single[n] * corner.trust
                option.log[0] = log(max(1 - corner.trust, LEAST_CHANCE))
                option.log[1] = log(max(corner.trust, LEAST_CHANCE))
                corner, option = corner + 1, option + 1
            magnitude += fabs(first[n].cost)
            for side in range(2):
                self.contact[n].kept[side] = self.span[n].first[(last[n] - first[n]) // 2].log[side]
        self.form, self.size, self.trail_size, self.rest, self.in_vain = form, size, 0, 0, 0
        self.tolerance = 2 * size * DBL_EPSILON * magnitude
        if form.parts.blocks > 1:
            self.narrow_blocks()
        self.search(-INFINITY, False)
        self.undo(0)
        for n in range(size):
            choice[n] = first[n][self.champion[n] - self.span[n].first].item
        return self.record

    cdef int narrow_blocks(self) except -1 nogil:
        """Searches the blocks one by one, so that their trees add up and do not multiply.

        The terms that span blocks vary by at most `coupling`. So with the other tasks held anywhere, a block's
        share of the best choice comes within twice that of the block's best.
        """
        cdef const Parts* parts = self.form.parts
        cdef double coupling
        cdef int root, n, before = -1
        while before != self.trail_size:
            before = self.trail_size
            for root in range(1, parts.first_spanning):
                if not parts.vertex[root].root:
                    continue
                self.low, self.high = -INFINITY, INFINITY
                self.draw_secant()
                self.trim(False)
                coupling = self.secant_top
                for n in range(parts.first_spanning, parts.vertices):
                    coupling += parts.vertex[n].root * self.by_vertex[2 * n + 1]
                if 2 * coupling < self.by_vertex[2 * root + 1] - self.by_vertex[2 * root]:  # else little would go
                    self.narrow_block(parts.block[parts.vertex[root].task], 2 * coupling + 4 * self.tolerance)
        return 0

    cdef int narrow_block(self, int block, double margin) except -1 nogil:
        """Keeps the smallest ranges that hold every choice within the margin of the block's best."""
        cdef const int* block_of = self.form.parts.block
        cdef int mark = self.trail_size, held, n, k, upper
        cdef double floor
        for n in range(self.size):
            if block_of[n] != block:
                self.confine(n, self.span[n].first, self.span[n].first)
        self.search(-INFINITY, False)
        floor, held = self.record - margin, self.trail_size
        for n in range(self.size):
            self.near[n] = Span(n, self.champion[n], self.champion[n])
        for n in range(self.size):
            for upper in range(2):
                while self.near[n].last < self.span[n].last if upper else self.near[n].first > self.span[n].first:
                    if upper:
                        self.confine(n, self.near[n].last + 1, self.span[n].last)
                    else:
                        self.confine(n, self.span[n].first, self.near[n].first - 1)
                    self.search(floor, True)
                    self.undo(held)
                    if self.record == floor:
                        break
                    for k in range(self.size):
                        self.near[k].first = min(self.near[k].first, self.champion[k])
                        self.near[k].last = max(self.near[k].last, self.champion[k])
        self.undo(mark)
        for n in range(self.size):
            if block_of[n] == block:
                self.confine(n, self.near[n].first, self.near[n].last)
        return 0

    cdef int search(self, double record, bint any_will_do) except -1 nogil:
        """For the best choice that beats the record."""
        cdef int mark = self.trail_size, visits = 0
        cdef OpenNode node
        cdef double climbed = -INFINITY
        memcpy(self.start, self.span, self.size * sizeof(Span))
        self.record = record
        self.stack[0], self.waiting = OpenNode(mark, -INFINITY, INFINITY, -1, NULL, False), 1
        while self.waiting and not (any_will_do and self.record > record):
            self.waiting -= 1
            node = self.stack[self.waiting]
            self.undo(node.trail)
            self.low, self.high = node.low, node.high
            if node.task >= 0:
                self.decide(node.task, node.cut, node.upper)
            self.visit()
            visits = min(visits + 1, self.size)
            if self.waiting and not any_will_do and 4 * visits > self.size and self.record > climbed:
                self.climb()
                climbed, visits = self.record, 0
        self.undo(mark)
        return 0

    cdef int climb(self) except -1 nogil:
        """Improves the best choice by a step of one task at a time, since a good record prunes most."""
        cdef double marginal
        cdef Option* option
        cdef int n, step, still = 0
        for n in range(self.size):
            self.contact[n].best, self.trust[n] = self.champion[n], self.champion[n].trust
        for step in range(CLIMBING_ROUNDS * self.size):
            n = step % self.size
            option, self.trust[n] = self.contact[n].best, 1
            marginal = expected_value(self.form, self.size, self.trust, self.by_vertex) - self.form.single[n]
            self.trust[n] = 0
            marginal -= expected_value(self.form, self.size, self.trust, self.by_vertex)
            if option < self.start[n].last and option[1].slope < marginal:
                option += 1
            elif option > self.start[n].first and option.slope > marginal:
                option -= 1
            still = still + 1 if option == self.contact[n].best else 0
            self.contact[n].best, self.trust[n] = option, option.trust
            self.control.spend(4 * (self.size + self.form.parts.vertices))
            if still == self.size:
                break
        self.try_choice()
        return 0

    cdef void undo(self, int mark) noexcept nogil:
        while self.trail_size > mark:
            self.trail_size -= 1
            self.span[self.trail[self.trail_size].task] = self.trail[self.trail_size]

    cdef void confine(self, int task, Option* first, Option* last) noexcept nogil:
        if last - first < self.span[task].last - self.span[task].first:
            self.trail[self.trail_size], self.span[task] = self.span[task], Span(task, first, last)
            self.trail_size += 1

    cdef int visit(self) except -1 nogil:
        """Narrows the node until it is settled, or else leaves its two halves on the stack."""
        cdef double bound = 0, value = 0, least
        cdef int n, mark = -1
        cdef Span span
        while mark != self.trail_size:
            while mark != self.trail_size:
                mark = self.trail_size
                if not self.draw_secant():
                    return 0
                self.trim(False)
            bound = self.lowest_bound()
            value = self.try_choice()
            if bound <= self.record + self.tolerance:
                return 0
            for n in range(self.size):  # to take another option than the best costs the bound their difference
                span, least = self.span[n], self.contact[n].best.score - (bound - self.record - self.tolerance)
                while span.first.score < least and span.first < self.contact[n].best:
                    span.first += 1
                while span.last.score < least and span.last > self.contact[n].best:
                    span.last -= 1
                self.confine(n, span.first, span.last)
            if mark == self.trail_size and self.form.parts.largest.root:
                self.trim_exactly()
        self.split(bound - value)
        return 0

    cdef bint draw_secant(self) noexcept nogil:
        """Fits the level's interval to the ranges, with a margin for rounding. False if nothing is left of it."""
        cdef double low = 0, high = 0
        cdef int n
        self.secant_top = self.secant_slope = 0
        for n in range(self.size):
            low, high = low + self.span[n].first.log[1], high + self.span[n].last.log[1]
        self.low, self.high = max(self.low, low - 1e-9 * (1 - low)), min(self.high, high + 1e-9 * (1 - high))
        if self.low < self.high:
            self.secant_top = self.form.joint * exp(self.high)
            self.secant_slope = self.secant_top * expm1(self.low - self.high) / (self.low - self.high)
        return self.low < self.high

    cdef int trim(self, bint exactly) except -1 nogil:
        """An option is best only if the task's marginal worth lies between the slopes on either side of it.

        The marginal worth is enclosed by interval arithmetic, and widened by more than its rounding.
        With `exactly` the largest's share comes from its table, which is slower and much tighter.
        """
        cdef const Vertex* vertex
        cdef int vertices = self.form.parts.vertices, n, side
        cdef double* loss = self.by_vertex  # pairs of the least and the most: expected from a vertex on,
        cdef double* reach = loss + 2 * vertices  # the chance to come to it,
        cdef double* marginal = self.by_task  # and what a task's success adds
        cdef double low, high, failed, done, slack = 8 * (self.size + vertices) * DBL_EPSILON * self.form.ceiling
        cdef Span span
        memset(marginal, 0, 2 * self.size * sizeof(double))
        loss[0] = loss[1] = 0
        for n in range(1, vertices):
            vertex = &self.form.parts.vertex[n]
            low, high = self.span[vertex.task].first.trust, self.span[vertex.task].last.trust
            for side in range(2):
                failed = vertex.loss[0] + loss[2 * vertex.child[0] + side]
                done = vertex.loss[1] + loss[2 * vertex.child[1] + side]
                loss[2 * n + side] = failed + (done - failed) * (high if (done > failed) == side else low)
                reach[2 * n + side] = vertex.root and not (exactly and n == self.form.parts.largest.root)
        if exactly:
            self.largest_marginals(marginal)
        for n in range(vertices - 1, 0, -1):
            vertex = &self.form.parts.vertex[n]
            low, high = self.span[vertex.task].first.trust, self.span[vertex.task].last.trust
            reach[2 * n + 1] = min(reach[2 * n + 1], 1.0)
            for side in range(2):
                done = (
                    vertex.loss[0] + loss[2 * vertex.child[0] + side] - vertex.loss[1]
                    - loss[2 * vertex.child[1] + 1 - side]
                )
                marginal[2 * vertex.task + side] += done * reach[2 * n + ((done > 0) == side)]
                reach[2 * vertex.child[0] + side] += reach[2 * n + side] * (1 - (low if side else high))
                reach[2 * vertex.child[1] + side] += reach[2 * n + side] * (high if side else low)
        for n in range(self.size):
            span, low, high = self.span[n], marginal[2 * n] - slack, marginal[2 * n + 1] + slack
            while span.first < span.last and span.first[1].slope < low + self.product_without(span.first, self.low):
                span.first += 1
            while span.first < span.last and span.last.slope > high + self.product_without(span.last, self.high):
                span.last -= 1
            self.confine(n, span.first, span.last)
        return self.control.spend(20 * (vertices + self.size))

    cdef int trim_exactly(self) except -1 nogil:
        """The more often it has been in vain, the more turns it sits out."""
        cdef int mark = self.trail_size
        self.rest -= 1
        if self.rest < 0:
            self.trim(True)
            self.rest = self.in_vain = self.in_vain + 1 if mark == self.trail_size else self.in_vain // 2
        return 0

    cdef int largest_marginals(self, double* marginal) except -1 nogil:
        cdef const TaskBlock* largest = &self.form.parts.largest
        cdef double low, high, width, slack = 8 * largest.size * DBL_EPSILON * self.form.ceiling
        cdef int n, size = 1 << largest.size, bit = 1
        cdef Span span
        memcpy(self.box, largest.table, size * sizeof(double))
        for n in reversed(range(largest.size)):
            span = self.span[largest.task[n]]
            if span.first == span.last:
                drop_bit(self.box, size, 1 << n, span.first.trust)
                size //= 2
            else:
                spread(self.box, size, 1 << n, span.first.trust, span.last.trust)
        for n in range(largest.size):
            span = self.span[largest.task[n]]
            if span.first < span.last:
                marginal_range(self.box, size, bit, &low, &high)
                width, bit = span.last.trust - span.first.trust, 2 * bit
                marginal[2 * span.task], marginal[2 * span.task + 1] = (low - slack) / width, (high + slack) / width
        return self.control.spend(largest.size * size + (1 << largest.size))

    cdef double product_without(self, const Option* option, double level) noexcept nogil:
        return self.form.joint * exp(min(level - option.log[1], 0.0)) if self.form.joint else 0

    cdef double lowest_bound(self) except? -1 nogil:
        """Moves the point of contact towards the choice that its bound favours, by shorter steps where that fails."""
        cdef double lowest = INFINITY, bound = 0, step = 0
        cdef double* heading = self.by_task
        cdef int attempt, n, side
        for attempt in range(TANGENT_TRIES):
            bound = self.bound_at(heading, step)
            if bound <= self.record + self.tolerance:
                return bound
            if bound < lowest:
                if 10 * (lowest - bound) < bound - self.record:
                    return bound
                lowest, step = bound, step if attempt else 0.5
                for n in range(self.size):
                    for side in range(2):
                        self.contact[n].kept[side] = self.contact[n].log[side]
                        heading[2 * n + side] = self.contact[n].best.log[side] - self.contact[n].log[side]
            else:
                step *= 0.25
        return bound if bound == lowest else self.bound_at(heading, 0)

    cdef double bound_at(self, const double* heading, double step) except? -1 nogil:
        cdef const Vertex* vertex
        cdef Contact* contact
        cdef Option* option
        cdef int vertices = self.form.parts.vertices, n, side, work = 0
        cdef double* loss = self.by_vertex
        cdef double* reach = loss + vertices
        cdef double flow, total = 0, rounding = (vertices + 4 * self.size) * DBL_EPSILON  # of `contact.loss`, relative
        cdef Span span
        for n in range(self.size):
            contact, span = &self.contact[n], self.span[n]
            for side in range(2):
                flow = contact.kept[side] + step * heading[2 * n + side]
                flow = max(flow, min(span.first.log[side], span.last.log[side]))
                contact.log[side] = min(flow, max(span.first.log[side], span.last.log[side]))
                contact.loss[side] = 0
                if span.first == span.last:
                    contact.chance[side] = span.first.trust if side else 1 - span.first.trust
                else:
                    contact.chance[side] = exp(contact.log[side])
        loss[0] = 0
        for n in range(1, vertices):
            vertex = &self.form.parts.vertex[n]
            contact, reach[n] = &self.contact[vertex.task], vertex.root
            loss[n] = contact.chance[0] * (vertex.loss[0] + loss[vertex.child[0]])
            loss[n] += contact.chance[1] * (vertex.loss[1] + loss[vertex.child[1]])
            total -= vertex.root * loss[n]
        for n in range(vertices - 1, 0, -1):
            vertex = &self.form.parts.vertex[n]
            contact = &self.contact[vertex.task]
            for side in range(2):
                flow = reach[n] * contact.chance[side]
                contact.loss[side] += flow * (vertex.loss[side] + loss[vertex.child[side]])
                reach[vertex.child[side]] += flow
        for n in range(self.size):
            contact, option = &self.contact[n], self.span[n].first
            contact.best = option
            while option <= self.span[n].last:
                option.score = self.secant_slope * option.log[1] - option.cost
                for side in range(2):
                    flow = contact.loss[side] * (option.log[side] - contact.log[side])
                    option.score -= flow - rounding * fabs(flow)
                if option.score > contact.best.score:
                    contact.best = option
                option, work = option + 1, work + 8
            total += contact.best.score
        self.control.spend(10 * vertices + 20 * self.size + work)
        return total + self.form.parts.top + self.secant_top - self.secant_slope * self.high

    cdef double try_choice(self) noexcept nogil:
        """The value of the choice that the bound favours, which may be a record."""
        cdef double value = 0
        cdef int n
        for n in range(self.size):
            self.trust[n] = self.contact[n].best.trust
            value -= self.contact[n].best.cost + self.form.single[n] * self.trust[n]
        value += expected_value(self.form, self.size, self.trust, self.by_vertex)
        if value > self.record:
            self.record = value
            for n in range(self.size):
                self.champion[n] = self.contact[n].best
        return value

    cdef void split(self, double gap) noexcept nogil:
        """Halves the interval if the secant makes most of the gap, and else the range where the loss varies most."""
        cdef Contact* contact
        cdef Option* cut
        cdef double level = 0, worst = -1, misfit, middle
        cdef int n, side, task = -1
        cdef bint upper
        for n in range(self.size):
            contact = &self.contact[n]
            level += contact.best.log[1]
            misfit = 0
            for side in range(2):
                misfit += contact.loss[side] * fabs(self.span[n].last.log[side] - self.span[n].first.log[side])
            if misfit > worst and self.span[n].first < self.span[n].last:
                worst, task = misfit, n
        if task < 0:
            return
        misfit = self.secant_top + self.secant_slope * (level - self.high) - self.form.joint * exp(level)
        if 2 * misfit > gap and self.waiting < LEVEL_SPLITS and self.secant_slope > 0:
            middle = log(self.secant_slope / self.form.joint)  # where the secant is farthest from the curve
            if self.low < middle < self.high:
                self.stack[self.waiting] = OpenNode(self.trail_size, self.low, middle, -1, NULL, False)
                self.stack[self.waiting + 1] = OpenNode(self.trail_size, middle, self.high, -1, NULL, False)
                self.waiting += 2
                return
        contact, cut = &self.contact[task], self.span[task].first
        while cut + 1 < self.span[task].last and cut[1].log[1] - cut[1].log[0] <= contact.log[1] - contact.log[0]:
            cut += 1
        upper = contact.best > cut
        for n in range(self.size):
            if self.is_cheaper_alike(n, task):
                task, cut = n, self.span[n].first + (cut - self.span[task].first)
        self.stack[self.waiting] = OpenNode(self.trail_size, self.low, self.high, task, cut, not upper)
        self.stack[self.waiting + 1] = OpenNode(self.trail_size, self.low, self.high, task, cut, upper)
        self.waiting += 2

    cdef void decide(self, int task, Option* cut, bint upper) noexcept nogil:
        """In the lower half, dearer tasks of its kind stay low too: else a swap, no worse, lies in the upper half."""
        cdef int n
        if upper:
            self.confine(task, cut + 1, self.span[task].last)
            return
        for n in range(self.size):
            if n != task and self.is_cheaper_alike(task, n):
                self.confine(n, self.span[n].first, self.span[n].first + (cut - self.span[task].first))
        self.confine(task, self.span[task].first, cut)

    cdef bint is_cheaper_alike(self, int task, int other) noexcept nogil:
        """Whether the two are of one kind and have the same trusts to choose from, and no step costs `task` more."""
        cdef const Option* own = self.span[task].first
        cdef const Option* counterpart = self.span[other].first
        cdef int n, steps = self.span[task].last - own
        if self.form.parts.kind[task] != self.form.parts.kind[other] or self.span[other].last - counterpart != steps:
            return False
        for n in range(steps + 1):
            if own[n].trust != counterpart[n].trust or (n and own[n].slope > counterpart[n].slope):
                return False
        return True
