# A market stated so that any agent can be taken out of it, part by part.
#
# Pools, cliques and folds only restate the allocations, so they hold whoever leaves. Twins and dominance rest on
# who else is there, and are not used. The allocations without an agent are then those that use none of its items.

cdef double MOST_TWINS = 0.5  # the share of a part's offers that repeat others, beyond which they must stay merged,
cdef double HARMLESS_TWINS = 20  # unless there are no more than this


@cython.final
@cython.no_gc
cdef class Stakes:
    """One thread's. If trust is `moving`, the market's figures are stand-ins: see `reweighing`."""

    cdef Arena arena
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef Statement statement
    cdef Worker worker
    cdef Trace start  # or None
    cdef bint moving
    cdef double typical
    cdef int* kind  # by offer: the first of its twins, or -1 if it cannot win
    cdef int* part  # by offer, or -1 likewise
    cdef readonly int parts
    cdef Lists offers  # by part
    cdef int agents
    cdef Lists own  # agent -> its offers
    cdef char* chorded  # by offer
    cdef int* place  # agent -> its place in the `Holdings` being built, or -1

    def __init__(self, Flat flat, Control control, Settings settings, Trace start, bint moving):
        self.arena, self.flat, self.shape, self.moving = Arena(), flat, flat.shape, moving
        self.start = start if start is not None and start.suits(flat) else None
        self.pools, self.typical = Pools(flat, self.arena, control), flat.typical_amount()
        cdef Worth worth = Worth(self.pools)
        cdef Exclusions exclusions = Exclusions(self.pools)
        cdef Twins twins = Twins(self.pools, exclusions, worth)
        cdef Groups groups = Groups(twins)
        cdef Folds folds = Folds(twins)
        cdef int n
        with nogil:
            self.pools.build()
            worth.build()
            exclusions.build(self.pools.live)
            twins.build(settings.listing)
            self.part_twins(twins)
            groups.build(settings.long_bundle, -1 if moving else GIANT * self.typical)  # a turned task hides its trust
            folds.build(groups.additive)
            self.find_parts()
            self.chorded = self.arena.flags(self.shape.offers)
            for n in range(groups.bundles.start[groups.count]):
                self.chorded[groups.bundles.item[n]] = True
        self.worker = Worker(worth, control, settings, 0)
        self.worker.pricing.build()
        self.statement = Statement(folds, self.worker.pricing)
        self.statement.build()

    def part_of_offers(self):
        return [self.part[offer] for offer in range(self.shape.offers)]

    def kinds(self, int agent):
        """Two agents whose offers are of the same kinds can change places, and so have the same pivot."""
        if not 0 <= agent < self.agents:
            return ()
        kinds = [self.kind[self.own.item[n]] for n in range(self.own.start[agent], self.own.start[agent + 1])]
        kinds.sort()
        return tuple(kinds)

    cdef int part_twins(self, Twins twins) except -1 nogil:
        cdef int offer, first
        self.kind = self.arena.filled(self.shape.offers, -1)
        for first in range(self.shape.offers):
            self.agents = max(self.agents, self.shape.agent[first] + 1)
            offer = first if self.pools.live[first] and twins.preceding[first] < 0 else -1
            while offer >= 0:
                self.kind[offer], offer = first, twins.following[offer]
        for offer in range(self.shape.offers):
            twins.copies[offer], twins.following[offer], twins.preceding[offer] = self.pools.live[offer], -1, -1
        self.place = self.arena.filled(self.agents, -1)
        return self.arena.group(&self.own, self.agents, self.shape.agent, NULL, self.shape.offers)

    cdef int find_parts(self) except -1 nogil:
        """Offers are in one part if a chain of shared tasks and groups ties them."""
        cdef int* parent = self.arena.numbers(self.shape.offers)
        cdef int* first = self.arena.filled(self.shape.tasks + self.shape.keys, -1)
        cdef int offer, entry, end, tie
        for offer in range(self.shape.offers):
            if not self.pools.live[offer]:
                continue
            end = self.shape.start[offer + 1]
            for entry in range(self.shape.start[offer], end + (self.shape.group[offer] >= 0)):
                tie = self.shape.task[entry] if entry < end else self.shape.tasks + self.shape.group[offer]
                if first[tie] < 0:
                    first[tie] = offer
                join(parent, first[tie], offer)
        self.part = self.arena.filled(self.shape.offers, -1)
        for offer in range(self.shape.offers):
            if self.pools.live[offer]:
                if root_of(parent, offer) == offer:
                    self.part[offer], self.parts = self.parts, self.parts + 1
                self.part[offer] = self.part[root_of(parent, offer)]
        return self.arena.group(&self.offers, self.parts, self.part, NULL, self.shape.offers)

    cdef Problem state(self, const int* offers, int count):
        """None if the offers need chords or merged twins."""
        cdef int n, repeats = 0
        for n in range(count):
            repeats += self.kind[offers[n]] != offers[n]
            if self.chorded[offers[n]]:
                return None
        if repeats > max(MOST_TWINS * count, HARMLESS_TWINS):
            return None
        cdef Problem problem = Problem()
        self.statement.problem = Problem()
        with nogil:
            self.statement.write(offers, count)
            anchor(self.statement.problem, problem, self.worker.pricing)
        self.statement.problem = None
        return problem

    cdef inline int folded_offer(self, int source) noexcept nogil:
        """The offer that has no place in a problem but the candidates of this source, or -1."""
        if source >= self.shape.first_slice:
            return self.statement.folds.folded_bid[source]
        return self.shape.owner[source] if source >= 0 and self.statement.folds.folded[self.shape.owner[source]] else -1


cdef int anchor(Problem stated, Problem problem, Pricing pricing) except -1 nogil:
    """Copies a problem under the same numbers, with an anchor for each offer that has slots."""
    cdef Offer offer
    cdef int own, n, slot
    problem.reserve(stated.offers, stated.rows + stated.offers, stated.written, stated.slots, stated.candidates)
    for n in range(stated.rows):
        problem.add_row(stated.low[n], stated.high[n], stated.row_origin[n])
    for own in range(stated.offers):
        offer = stated.offer[own]
        for n in range(stated.terms.start[own], stated.terms.start[own + 1]):
            problem.add_term(stated.terms.index[n], stated.terms.value[n])
            if stated.high[stated.terms.index[n]] == 1 and offer.anchor == NO_ROW and slot_count(stated, own):
                offer.anchor = stated.terms.index[n]
        if offer.anchor == NO_ROW and slot_count(stated, own):
            offer.anchor = problem.add_row(-INFINITY, 1, -1 - offer.origin)
            problem.add_term(offer.anchor, 1)
        for slot in range(stated.first_slot[own], stated.first_slot[own + 1]):
            for n in range(stated.first_candidate[slot], stated.first_candidate[slot + 1]):
                problem.add_candidate(stated.candidate[n])
            problem.end_slot()
        problem.end_offer(offer, pricing)
    return problem.index(pricing.control)


@cython.final
@cython.no_gc
cdef class Holdings:
    # Each agent's items in one problem: its offers, and what stands for those that are folded.
    cdef Stakes stakes
    cdef Problem problem
    cdef dict places  # agent -> its list
    cdef Lists items  # offers, and candidates numbered past them
    cdef int agents, count
    cdef int* agent  # by list
    cdef int* latest  # item, likewise
    cdef int* list_of  # these two have a place for each holding
    cdef int* item_of

    def __init__(self, Stakes stakes, Problem problem, int offers):
        cdef Arena scratch = Arena()
        cdef Shape shape = stakes.shape
        cdef int offer, origin, n, room = problem.offers + problem.candidates
        self.stakes, self.problem = stakes, problem
        for offer in range(problem.offers):
            room += tasks_in(shape, problem.offer[offer].origin)
        self.agent, self.latest = scratch.ints(offers), scratch.ints(offers)
        self.list_of, self.item_of = scratch.ints(room), scratch.ints(room)
        for offer in range(problem.offers):
            origin = problem.offer[offer].origin
            self.hold(origin, offer)
            for n in range(candidates_from(problem, offer), candidates_from(problem, offer + 1)):
                self.hold(stakes.folded_offer(problem.candidate[n].source), problem.offers + n)
            # An offer that has no choice cannot do without its one option.
            for n in range(shape.start[origin], 0 if slot_count(problem, offer) else shape.start[origin + 1]):
                if (origin < shape.valuations) != stakes.statement.folds.turned[shape.task[n]]:
                    self.hold(stakes.folded_offer(stakes.statement.option(n, 0)), offer)
        for n in range(self.agents):
            stakes.place[self.agent[n]] = -1
        self.places = {self.agent[n]: n for n in range(self.agents)}
        problem.arena.group(&self.items, self.agents + 1, self.list_of, self.item_of, self.count)

    cdef inline void hold(self, int offer, int item) noexcept:
        if offer < 0:
            return
        cdef int* place = &self.stakes.place[self.stakes.shape.agent[offer]]
        if place[0] < 0:
            place[0], self.agent[self.agents] = self.agents, self.stakes.shape.agent[offer]
            self.agents += 1
        elif self.latest[place[0]] == item:
            return
        self.list_of[self.count], self.item_of[self.count], self.latest[place[0]] = place[0], item, item
        self.count += 1

    cdef int holder(self, agent) except -1:
        """The agent's list. The last is empty."""
        return self.places.get(agent, self.agents)

    cdef inline const int* items_of(self, int holder) noexcept nogil:
        return self.items.item + self.items.start[holder]
