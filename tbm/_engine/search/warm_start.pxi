# The warm start: what a solve leaves behind for a similar market.
#
# A later solve treats all of it as hints. It weighs the hyperedges anew, and checks the allocation.


cdef inline int source_count(Problem problem, int offer) noexcept nogil:
    """Of a kept hyperedge: one for each slot or, since a crew's slots depend on trust, for each place in a crew."""
    cdef const Crews* crews = problem.offer[offer].crews
    return slot_count(problem, offer) if crews == NULL else crews.tasks * LARGEST_CREW


cdef void note_sources(Problem problem, int offer, const int* choice, int* sources) noexcept nogil:
    cdef const Crews* crews = problem.offer[offer].crews
    cdef int slot, source, place = 0
    memset(sources, NOBODY, source_count(problem, offer) * sizeof(int))
    for slot in range(slot_count(problem, offer)):
        source = problem.candidate[choice[slot]].source
        if crews == NULL:
            sources[slot] = source
        elif source != NOBODY:
            place = max(place, crews.task[slot] * LARGEST_CREW)
            sources[place], place = source, place + 1


cdef bint find_choice(Problem problem, int offer, const int* sources, int* choice) noexcept nogil:
    """Translates a hyperedge's old sources into today's candidates, if they all still exist."""
    cdef int n, slot, candidate
    if problem.offer[offer].crews != NULL:
        return find_crews(problem, offer, sources, choice)
    for n in range(slot_count(problem, offer)):
        slot = problem.first_slot[offer] + n
        for candidate in range(problem.first_candidate[slot], problem.first_candidate[slot + 1]):
            if problem.candidate[candidate].source == sources[n]:
                choice[n] = candidate
                break
        else:
            return False
    return True


cdef bint find_crews(Problem problem, int offer, const int* sources, int* choice) noexcept nogil:
    """Likewise, with those of the old members who are left, if they make proper crews."""
    cdef const Crews* crews = problem.offer[offer].crews
    cdef int wanted[LARGEST_CREW]
    cdef int task, slot, member, n
    for task in range(crews.tasks):
        memcpy(wanted, sources + task * LARGEST_CREW, sizeof(wanted))
        for slot in range(crews.first[task], crews.first[task + 1]):
            choice[slot] = problem.first_candidate[problem.first_slot[offer] + slot]
            member = member_in(problem, problem.first_slot[offer] + slot)
            for n in range(LARGEST_CREW if member >= 0 else 0):
                if wanted[n] == problem.candidate[member].source:
                    choice[slot], wanted[n] = member, NOBODY
                    break
    return has_proper_crews(problem, offer, choice)


@cython.final
@cython.no_gc
cdef class WarmStart:
    # Everything is by the market's own numbers, which do not depend on trust, money or who is absent.
    cdef Arena arena
    cdef Shape shape
    cdef bint listed
    cdef readonly double effort  # that the solve took
    cdef int64_t cut_rounds
    # The allocation.
    cdef int* count  # by variable
    cdef int* source  # what a chosen offer drew on, from `width` times its first entry
    cdef int width
    # The roots' solutions.
    cdef double* price  # by the name of a row; the offers' own rows have negative ones
    cdef int names
    cdef double* value  # by offer, for those without slots
    # The hyperedges worth keeping: each is its value, in millionths of the copies, and then its sources.
    cdef int* first_hyperedge  # by offer
    cdef int* end_hyperedge
    cdef int* slots
    cdef int* hyperedges
    cdef int used, room
    cdef PseudoCost* record  # two for each offer

    def __init__(self, Flat flat):
        self.arena, self.shape, self.listed = Arena(), flat.shape, flat.listed

    cdef int build(self, int names) except -1 nogil:
        cdef int offers = self.shape.variables
        self.names = names
        self.price, self.value = self.arena.doubles(offers + names) + offers, self.arena.doubles(offers)
        self.first_hyperedge, self.end_hyperedge = self.arena.ints(offers), self.arena.ints(offers)
        self.width = LARGEST_CREW if self.shape.limited else 1
        self.slots, self.source = self.arena.ints(offers), self.arena.ints(self.width * <size_t>self.shape.entries)
        self.record = <PseudoCost*>self.arena.take(2 * offers * sizeof(PseudoCost))
        self.count = self.arena.ints(offers)
        return 0

    cdef bint suits(self, Flat flat) noexcept:
        """Whether the market has the same offers for the same tasks, so that the numbers mean the same."""
        cdef Shape ours = self.shape, theirs = flat.shape
        if self.count == NULL or self.listed != flat.listed:
            return False
        return ours is theirs or (
            ours.valuations == theirs.valuations and ours.offers == theirs.offers and ours.entries == theirs.entries
            and ours.keys == theirs.keys and ours.limited == theirs.limited
            and ours.resources == theirs.resources and ours.requirements == theirs.requirements
            and ours.indicators == theirs.indicators and ours.rules == theirs.rules
            and not memcmp(ours.start, theirs.start, ours.offers * sizeof(int))
            and not memcmp(ours.key, theirs.key, ours.entries * sizeof(int))
            and not memcmp(ours.task, theirs.task, ours.entries * sizeof(int))
        )

    cdef inline bint has_name(self, int name) noexcept nogil:
        return -self.shape.variables <= name < self.names

    cdef inline int* sources_of(self, int origin) noexcept nogil:
        return self.source + self.width * <size_t>self.shape.start[min(origin, self.shape.offers)]

    cdef void store(self, Allocation allocation, PseudoCosts pseudo_costs) noexcept nogil:
        cdef int offer, origin, first
        for offer in range(allocation.problem.offers):
            origin, first = allocation.problem.offer[offer].origin, allocation.problem.first_slot[offer]
            if origin >= 0:
                memcpy(self.record + 2 * origin, pseudo_costs.record + 2 * offer, 2 * sizeof(PseudoCost))
            if origin >= 0 and allocation.count[offer]:
                self.count[origin] = allocation.count[offer]
                note_sources(allocation.problem, offer, allocation.choice + first, self.sources_of(origin))

    cdef void load(self, Allocation allocation, PseudoCosts pseudo_costs) noexcept nogil:
        cdef int offer, origin
        cdef int* choice
        for offer in range(allocation.problem.offers):
            origin = allocation.problem.offer[offer].origin
            choice = allocation.choice + allocation.problem.first_slot[offer]
            allocation.count[offer] = 0
            invariant(allocation.problem.offer[offer].name == offer, "hints go to a problem that has no parent")
            if origin >= 0:
                pseudo_costs.inherit(offer, self.record + 2 * origin)
            if origin >= 0 and self.count[origin]:
                if find_choice(allocation.problem, offer, self.sources_of(origin), choice):
                    allocation.count[offer] = self.count[origin]

    cdef int store_root(self, Search search) except -1 nogil:
        cdef const Column* columns = search.relaxation.columns.column
        cdef const double* value = search.relaxation.columns.simplex.state.value
        cdef int row, offer, origin, column, slots
        cdef const int* choice
        cdef double share
        for row in range(search.problem.rows):
            invariant(self.has_name(search.problem.row_origin[row]), "a row's name is one of the market's")
            self.price[search.problem.row_origin[row]] = search.relaxation.columns.price[row]
        for offer in range(search.problem.offers):
            origin, column = search.problem.offer[offer].origin, search.relaxation.columns.first_column[offer]
            if origin < 0:
                continue
            slots = self.slots[origin] = source_count(search.problem, offer)
            if not slots:
                self.value[origin] = value[column]
                continue
            self.first_hyperedge[origin] = self.used
            while column >= 0:
                if -search.relaxation.columns.gain_of(column) <= NEARLY_BEST * fabs(columns[column].weight):
                    if self.used + slots >= self.room:
                        self.room = narrow(2 * <size_t>(self.used + slots) + 4 * search.problem.slots)
                        self.arena.grow(&self.hyperedges, sizeof(int), self.used, self.room)
                    share = value[column] / search.problem.offer[offer].copies
                    self.hyperedges[self.used] = <int>(1e6 * min(share, 1.0) + 0.5) if share > 0 else 0
                    choice = search.relaxation.columns.choice_of(column)
                    note_sources(search.problem, offer, choice, self.hyperedges + self.used + 1)
                    self.used += 1 + slots
                column = columns[column].next
            self.end_hyperedge[origin] = self.used
        return 0

    cdef int load_root(self, Search search) except -1 nogil:
        cdef int* choice = search.relaxation.choice
        cdef int row, offer, origin, slots, at, column
        for row in range(search.problem.rows):
            invariant(self.has_name(search.problem.row_origin[row]), "a row's name means the same in both markets")
            search.relaxation.columns.simplex.price[row] = (
                self.price[search.problem.row_origin[row]] / search.relaxation.columns.scale[row]
            )
        for offer in range(search.problem.offers):
            origin, slots = search.problem.offer[offer].origin, source_count(search.problem, offer)
            if origin < 0 or slots != self.slots[origin]:
                continue
            if not slots:
                column = search.relaxation.columns.first_column[offer]
                search.relaxation.columns.simplex.state.value[column] = self.value[origin]
            at = self.first_hyperedge[origin]
            while at < self.end_hyperedge[origin]:
                if find_choice(search.problem, offer, self.hyperedges + at + 1, choice):
                    column = search.relaxation.columns.add(offer, choice)
                    search.relaxation.columns.simplex.state.value[column] = (
                        self.hyperedges[at] / 1e6 * search.problem.offer[offer].copies
                    )
                    search.worker.expanded += 1
                at += 1 + slots
        return 0
