# The integer programme that the search solves: offers chosen a whole number of times, within rows of whole numbers.
#
# An offer with slots is chosen at most once, and then with one candidate in each slot: that is a hyperedge, and a
# column of the relaxation. (In a `repeated` problem it has copies, and a search cannot branch on its candidates.)
# A problem knows nothing of requesters, performers or tasks, so a component of one, or what is left of one at a node,
# is again a problem. It is written offer by offer, then indexed, and from then on only read,
# except by a shared root, which is its one thread's own.


cdef enum:
    NO_ROW = -1  # arrays by row that candidates index have a spare place before their first
    NOBODY = -1  # the source of a candidate that leaves its slot empty
    LARGEST_CREW = 4
    SAMPLE = 24  # offers from which a typical weight is judged


cdef double EXACT = 2.0 ** 52  # whole numbers are held in doubles, and add up exactly to twice this


cdef struct Candidate:
    int row  # of which it takes one unit, or NO_ROW
    int slot
    int source  # what it stands for in the market
    int name  # which it shares with its ancestors and descendants, and with no offer
    double trust
    double level  # the logarithm of the trust, in the short form
    double cost


cdef struct Crews:
    # How the slots of an offer with backups make up its tasks. Each slot is one possible member of a task's crew,
    # and has two candidates: nobody, and then that member. A task's members rise in trust.
    # Slots are counted from the offer's first.
    int tasks
    int largest  # a crew has from one member to this many
    int* first  # task -> its first slot
    int* task  # by slot
    char* repeats  # slot -> whether its member is just like that of the slot before. It is then hired only after it


cdef struct Draw:
    # One attempt at one task of a valuation.
    int entry
    int source


cdef enum Priority:  # in branching
    DETAIL
    COUNT  # it says how many of several bids are chosen, and not which
    INDICATOR  # it is no offer of the market, but 1 when any of several is chosen


cdef struct Offer:
    double weight  # with slots, a hyperedge adds the expected value by `form`, less its candidates' costs
    double ceiling  # no hyperedge weighs more
    double value  # if it can be chosen, the market's scale is at least this
    const Form* form  # or NULL
    const Crews* crews  # or NULL
    int copies  # how often it may be chosen
    int origin  # its number among the market's variables, or -1
    int name  # as for a candidate
    int convexity  # with slots, its convexity row: one of its own or a clique, which it fills when it is chosen
    Priority priority


cdef struct ParentMap:
    # How a problem descends from another. NULL stands for the same numbers.
    const int* offer  # -> the parent's
    const int* row  # its rows and then its cuts in use -> the parent's, or NO_ROW
    const int* candidate  # the parent's -> its own, or -1


cdef double common_measure(const double* amounts, int count, double unit) noexcept nogil:
    """The largest multiple of `unit` that divides every amount but for rounding, or 0."""
    cdef int64_t divisor = 0, units
    cdef int n
    for n in range(count):
        if not amounts[n] < 1e7 * unit:
            return 0
        units = <int64_t>rint(amounts[n] / unit)
        if fabs(units * unit - amounts[n]) > 8 * DBL_EPSILON * amounts[n]:
            return 0
        if divisor != 1:
            divisor = common_divisor(divisor, units)
    return divisor * unit


@cython.final
@cython.no_gc
cdef class Problem:
    cdef Arena arena
    cdef int offers, rows, slots, candidates, longest
    cdef int depth  # how many problems it lies within
    cdef bint listed  # whether forms stand for listed weights, which need not follow from trust
    cdef bint repeated  # whether any offer with slots has copies
    cdef bint crewed  # whether any offer has crews
    cdef int indicators  # how many of its offers are
    cdef bint wide  # whether a row's terms can add up to more than a double holds exactly
    cdef Offer* offer
    cdef Matrix terms  # offer -> its rows and coefficients
    cdef int* first_slot  # by offer
    cdef int* slot_owner
    cdef int* first_candidate  # by slot. Its candidates rise in trust
    cdef Candidate* candidate
    cdef double* low  # row -> the least that its terms and candidates may add up to, or minus infinity
    cdef double* high
    cdef int* row_origin  # row -> a name that stays the same from solve to solve

    cdef int written  # terms so far
    cdef int* term_of  # row -> its place among the terms, if the offer being written has it

    cdef Matrix members  # row -> its offers and coefficients
    cdef Lists takers  # row -> its candidates
    cdef double* stride  # row -> the most that one offer or candidate can move it
    cdef int* block  # row -> the first of the rows that slots connect it to. Most often they are one task's pools
    cdef int* slot_block
    cdef double ceiling  # no welfare exceeds this
    cdef double lowest  # what `bottom` has found, or 0
    cdef double heaviest  # of the offers' ceilings
    cdef double typical  # a positive weight, outliers aside
    cdef double volume  # how often an offer that gains can be chosen, on average
    cdef double granularity  # every welfare is a multiple of this, if it is not 0

    def __init__(self):
        self.arena = Arena()

    cdef int reserve(self, size_t offers, size_t rows, size_t terms, size_t slots, size_t candidates) except -1 nogil:
        self.offer = <Offer*>self.arena.raw(narrow(offers) * sizeof(Offer))
        self.arena.reserve(&self.terms, offers, terms + slots)
        self.first_slot = self.arena.ints(offers + 1)
        self.slot_owner = <int*>self.arena.raw(narrow(slots) * sizeof(int))
        self.first_candidate = <int*>self.arena.raw((slots + 1) * sizeof(int))
        self.first_candidate[0] = 0
        self.candidate = <Candidate*>self.arena.raw(narrow(candidates) * sizeof(Candidate))
        self.low, self.high = self.arena.doubles(rows), self.arena.doubles(rows)
        self.row_origin, self.term_of = self.arena.ints(rows), self.arena.ints(rows)
        return 0

    cdef int add_row(self, double low, double high, int origin) noexcept nogil:
        self.low[self.rows], self.high[self.rows], self.row_origin[self.rows] = low, high, origin
        self.rows += 1
        return self.rows - 1

    cdef inline void add_term(self, int row, double coefficient) noexcept nogil:
        cdef int place = self.term_of[row]
        if self.terms.start[self.offers] <= place < self.written and self.terms.index[place] == row:
            self.terms.value[place] += coefficient
        else:
            self.terms.index[self.written], self.terms.value[self.written] = row, coefficient
            self.term_of[row] = self.written
            self.written += 1

    cdef inline void add_candidate(self, Candidate candidate) noexcept nogil:
        candidate.slot = self.slots
        self.candidate[self.candidates] = candidate
        self.candidates += 1

    cdef inline void end_slot(self) noexcept nogil:
        self.slot_owner[self.slots] = self.offers
        self.slots += 1
        self.first_candidate[self.slots] = self.candidates

    cdef inline bint has_choice(self) noexcept nogil:
        """Of the offer being written."""
        cdef int first = self.first_slot[self.offers]
        return self.candidates - self.first_candidate[first] > self.slots - first

    cdef inline void add_offer(self, Offer offer) noexcept nogil:
        """With the terms and slots that have been written since the last."""
        self.offer[self.offers] = offer
        self.offers, self.indicators = self.offers + 1, self.indicators + (offer.priority == INDICATOR)
        self.first_slot[self.offers], self.terms.start[self.offers] = self.slots, self.written
        self.longest = max(self.longest, slot_count(self, self.offers - 1))
        self.repeated |= offer.copies > 1 and slot_count(self, self.offers - 1) > 0
        self.offer[self.offers - 1].ceiling = self.find_ceiling(self.offers - 1)

    cdef double find_ceiling(self, int offer) noexcept nogil:
        cdef const Form* form = self.offer[offer].form
        cdef double total = self.offer[offer].weight + (0 if form == NULL else form.ceiling), size = fabs(total), least
        cdef int slot, n
        for slot in range(self.first_slot[offer], self.first_slot[offer + 1]):
            least = INFINITY
            for n in range(self.first_candidate[slot], self.first_candidate[slot + 1]):
                least = min(least, self.candidate[n].cost)
            total -= least
            size += fabs(least)
        return total + 2 * slot_count(self, offer) * DBL_EPSILON * size

    cdef void name_items(self) noexcept nogil:
        """In a problem that has no parent."""
        cdef int n
        for n in range(self.offers):
            self.offer[n].name = n
        for n in range(self.candidates):
            self.candidate[n].name = self.offers + n

    cdef inline int name_of(self, int item) noexcept nogil:
        return self.offer[item].name if item < self.offers else self.candidate[item - self.offers].name

    cdef inline int owner_of(self, int item) noexcept nogil:
        return item if item < self.offers else self.slot_owner[self.candidate[item - self.offers].slot]

    cdef int index(self, Control control) except -1 nogil:
        cdef int* rows = self.arena.ints(self.candidates)
        cdef int row, slot, n
        self.arena.transpose(&self.members, self.rows, &self.terms, NULL, self.offers)
        self.stride, self.block = self.arena.doubles(self.rows), self.arena.numbers(self.rows)
        self.slot_block = self.arena.filled(self.slots, NO_ROW)
        for n in range(self.candidates):
            row = rows[n] = self.candidate[n].row
            if row != NO_ROW:
                self.stride[row], slot = 1, self.candidate[n].slot
                if self.slot_block[slot] == NO_ROW:
                    self.slot_block[slot] = row
                elif self.block[row] != self.block[self.slot_block[slot]]:
                    join(self.block, row, self.slot_block[slot])
        self.arena.group(&self.takers, self.rows, rows, NULL, self.candidates)
        for row in range(self.rows):
            self.block[row] = root_of(self.block, row)
            for n in range(self.members.start[row], self.members.start[row + 1]):
                self.stride[row] = max(
                    self.stride[row], fabs(self.members.value[n]) * self.offer[self.members.index[n]].copies
                )
            self.wide |= self.stride[row] * entries_in(&self.members, row) > EXACT
        for slot in range(self.slots):
            if self.slot_block[slot] != NO_ROW:
                self.slot_block[slot] = self.block[self.slot_block[slot]]
        self.measure()
        if CHECKED:
            self.audit()
        return control.spend(8 * self.size())

    cdef void audit(self) noexcept nogil:
        cdef int n
        for n in range(self.written):
            invariant(self.terms.value[n] == rint(self.terms.value[n]), "coefficients are whole")
        for n in range(self.rows):
            invariant(self.low[n] == rint(self.low[n]) and self.high[n] == rint(self.high[n]), "limits are whole")
        for n in range(self.slots):
            invariant(self.first_candidate[n] < self.first_candidate[n + 1], "every slot has a candidate")
        for n in range(self.candidates):
            invariant(NO_ROW <= self.candidate[n].row < self.rows, "a candidate's row exists")

    cdef inline int64_t size(self) noexcept nogil:
        return <int64_t>self.offers + self.rows + self.written + self.candidates

    cdef void measure(self) noexcept nogil:
        cdef Sum ceiling = Sum(0, 0)
        cdef int offer, positive = 0
        for offer in range(self.offers):
            if self.offer[offer].ceiling > 0:
                add_to(&ceiling, self.offer[offer].ceiling * self.offer[offer].copies)
                self.heaviest = max(self.heaviest, self.offer[offer].ceiling)
                positive, self.volume = positive + 1, self.volume + self.offer[offer].copies
        self.ceiling = sum_of(ceiling) * (1 + 4 * DBL_EPSILON)
        self.volume, self.lowest = self.volume / positive if positive else 1, 0
        # Where the few offers that gain need many that cost, the costs set the scale of the prices.
        if 10 * positive > self.offers:
            self.typical = min(self.ceiling / positive, 4 * self.quantile(2 / 3.0, True))
        else:
            self.typical = self.quantile(2 / 3.0, False)

    cdef double bottom(self) noexcept nogil:
        """Well below the welfare of every allocation. A bound down here shows that there is none."""
        cdef double total = 0, loss, dearest
        cdef int offer, slot, n
        if self.lowest:
            return self.lowest
        for offer in range(self.offers):
            loss = max(-self.offer[offer].weight, 0.0)
            if self.listed and self.offer[offer].form != NULL:
                loss += max(-self.offer[offer].form.joint, 0.0)
            for slot in range(self.first_slot[offer], self.first_slot[offer + 1]):
                dearest = 0
                for n in range(self.first_candidate[slot], self.first_candidate[slot + 1]):
                    dearest = max(dearest, self.candidate[n].cost)
                loss += dearest
            total += loss * self.offer[offer].copies
        self.lowest = -1.01 * total - self.typical
        return self.lowest

    cdef double quantile(self, double share, bint positive) noexcept nogil:
        """Of the sizes of the ceilings that are positive, or not 0, judged from a sample; 1 if there are none."""
        cdef Ranked sample[SAMPLE]
        cdef word seed = 1
        cdef int offer, place, seen = 0
        for offer in range(self.offers):
            if self.offer[offer].ceiling > 0 or (self.offer[offer].ceiling < 0 and not positive):
                place = seen if seen < SAMPLE else <int>(chance(&seed) * (seen + 1))
                seen += 1
                if place < SAMPLE:
                    sample[place] = Ranked(fabs(self.offer[offer].ceiling), offer)
        seen = min(seen, <int>SAMPLE)
        sort(sample, seen)
        return sample[<int>(share * seen)].key if seen else 1

    cdef int find_granularity(self) except -1 nogil:
        """Money in whole cents, or all alike, leaves no welfare between two multiples of some amount."""
        cdef double smallest = INFINITY, largest = 0, terms = self.slots
        cdef int n, count = self.offers + self.candidates
        for n in range(self.offers):
            if self.offer[n].form != NULL:
                return 0
            terms += self.offer[n].copies
        if terms > 100000 or not is_on(GRANULARITY):  # beyond that, the rounding allowed in each amount could add up
            return 0
        cdef double* amounts = self.arena.doubles(count)
        for n in range(count):
            amounts[n] = fabs(self.offer[n].weight if n < self.offers else self.candidate[n - self.offers].cost)
            if amounts[n] != 0:
                smallest, largest = min(smallest, amounts[n]), max(largest, amounts[n])
        if largest > 1e-200:
            self.granularity = max(
                common_measure(amounts, count, smallest),
                common_measure(amounts, count, decade(largest) / 1e6),
            )
        return 0


cdef inline int slot_count(Problem problem, int offer) noexcept nogil:
    return problem.first_slot[offer + 1] - problem.first_slot[offer]


cdef inline int candidates_from(Problem problem, int offer) noexcept nogil:
    """An offer's candidates run from here to those of the next offer."""
    return problem.first_candidate[problem.first_slot[offer]]


cdef inline int copies_of(Problem problem, int candidate) noexcept nogil:
    """The most units that it can take of its row."""
    return problem.offer[problem.slot_owner[problem.candidate[candidate].slot]].copies


cdef inline int nobody_in(Problem problem, int slot) noexcept nogil:
    """Of a crew's slot; -1 if the problem no longer has that candidate."""
    cdef int n = problem.first_candidate[slot]
    return n if problem.candidate[n].source == NOBODY else -1


cdef inline int member_in(Problem problem, int slot) noexcept nogil:
    """Likewise."""
    cdef int n = problem.first_candidate[slot + 1] - 1
    return -1 if problem.candidate[n].source == NOBODY else n


cdef bint has_proper_crews(Problem problem, int offer, const int* choice) noexcept nogil:
    cdef const Crews* crews = problem.offer[offer].crews
    cdef int task, slot, members
    for task in range(0 if crews == NULL else crews.tasks):
        members = 0
        for slot in range(crews.first[task], crews.first[task + 1]):
            members += problem.candidate[choice[slot]].source != NOBODY
        if not 0 < members <= crews.largest:
            return False
    return True


cdef int draws_of(Problem problem, int offer, const int* choice, int first_entry, Draw* draws) noexcept nogil:
    """Writes out a hyperedge of a valuation, and counts its draws."""
    cdef const Crews* crews = problem.offer[offer].crews
    cdef int slot, source, count = 0
    for slot in range(slot_count(problem, offer)):
        source = problem.candidate[choice[slot]].source
        if source != NOBODY:
            draws[count] = Draw(first_entry + (slot if crews == NULL else crews.task[slot]), source)
            count += 1
    return count
