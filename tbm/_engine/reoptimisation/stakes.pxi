# A market formulated so that any agent can be taken out of it, component by component.
#
# Pools, cliques and substitutions only restate the allocations, so they hold whoever leaves. Symmetry and dominance
# rest on who else is there, and are not used. The allocations without an agent are those that use none of its items.


@cython.final
@cython.no_gc
cdef class Stakes:
    """One thread's. If trust is `moving`, the market's figures are stand-ins: see `reweighing`."""

    cdef Arena arena
    cdef Flat flat
    cdef Shape shape
    cdef Formulation formulation
    cdef Worker worker
    cdef WarmStart start  # or None
    cdef bint moving
    cdef double typical
    cdef int* kind  # by offer: the first of its symmetric clusters, or -1 if it cannot win
    cdef int* part  # by offer, or -1 likewise
    cdef readonly int parts
    cdef Lists offers  # by part
    cdef int agents
    cdef Lists own  # agent -> its offers
    cdef char* has_secant  # by offer
    cdef int* place  # agent -> its place in the `Holdings` being built, or -1

    def __init__(self, Flat flat, Control control, Settings settings, WarmStart start, bint moving):
        self.arena, self.flat, self.shape, self.moving = Arena(), flat, flat.shape, moving
        self.start = start if start is not None and start.suits(flat) else None
        cdef Pipeline pipeline = Pipeline(flat, control, settings, ANY_TRUST if moving else ANY_ABSENCE)
        cdef const Lists* bundles = &pipeline.groups.bundles
        cdef int n
        self.typical, self.kind, self.worker = pipeline.typical, pipeline.orbit, pipeline.worker
        self.formulation, self.part = pipeline.formulation, self.arena.ints(self.shape.offers)
        self.parts = find_market_components(pipeline.pools, self.part)
        self.arena.group(&self.offers, self.parts, self.part, NULL, self.shape.offers)
        self.has_secant = self.arena.flags(self.shape.offers)
        for n in range(bundles.start[pipeline.groups.count]):
            self.has_secant[bundles.item[n]] = True
        for n in range(self.shape.offers):
            self.agents = max(self.agents, self.shape.agent[n] + 1)
        self.place = self.arena.filled(self.agents, -1)
        self.arena.group(&self.own, self.agents, self.shape.agent, NULL, self.shape.offers)

    def part_of_offers(self):
        return [self.part[offer] for offer in range(self.shape.offers)]

    def kinds(self, int agent):
        """Two agents whose offers are of the same kinds can change places, and so have the same pivot."""
        if not 0 <= agent < self.agents:
            return ()
        kinds = [self.kind[self.own.item[n]] for n in range(self.own.start[agent], self.own.start[agent + 1])]
        kinds.sort()
        return tuple(kinds)

    cdef Problem state(self, const int* offers, int count):
        """None if the offers need secants or merged symmetric clusters."""
        cdef int n, repeats = 0
        for n in range(count):
            repeats += self.kind[offers[n]] != offers[n]
            if self.has_secant[offers[n]]:
                return None
        if repeats > max(MOST_SYMMETRIC * count, HARMLESS_SYMMETRIC):
            return None
        cdef Problem problem = Problem()
        self.formulation.problem = Problem()
        with nogil:
            self.formulation.write(offers, count)
            add_convexity_rows(self.formulation.problem, problem, self.worker.pricing)
        self.formulation.problem = None
        return problem

    cdef inline int substituted_offer(self, int source) noexcept nogil:
        """The offer that has no place in a problem but the candidates of this source, or -1."""
        if source >= self.shape.first_slice:
            return self.formulation.substitution.substituted_bid[source]
        if source >= 0 and self.formulation.substitution.substituted[self.shape.owner[source]]:
            return self.shape.owner[source]
        return -1


cdef int add_convexity_rows(Problem stated, Problem problem, Pricing pricing) except -1 nogil:
    """Copies a problem under the same numbers, with a convexity row for each offer that has slots."""
    cdef Offer offer
    cdef int own, n, slot
    problem.reserve(stated.offers, stated.rows + stated.offers, stated.written, stated.slots, stated.candidates)
    for n in range(stated.rows):
        problem.add_row(stated.low[n], stated.high[n], stated.row_origin[n])
    for own in range(stated.offers):
        offer = stated.offer[own]
        for n in range(stated.terms.start[own], stated.terms.start[own + 1]):
            problem.add_term(stated.terms.index[n], stated.terms.value[n])
            if stated.high[stated.terms.index[n]] == 1 and offer.convexity == NO_ROW and slot_count(stated, own):
                offer.convexity = stated.terms.index[n]
        if offer.convexity == NO_ROW and slot_count(stated, own):
            offer.convexity = problem.add_row(-INFINITY, 1, -1 - offer.origin)
            problem.add_term(offer.convexity, 1)
        for slot in range(stated.first_slot[own], stated.first_slot[own + 1]):
            for n in range(stated.first_candidate[slot], stated.first_candidate[slot + 1]):
                problem.add_candidate(stated.candidate[n])
            problem.end_slot()
        end_offer(problem, offer, pricing)
    invariant(problem.candidates == stated.candidates, "the copy keeps the numbers of the candidates")
    return problem.index(pricing.control)


@cython.final
@cython.no_gc
cdef class Holdings:
    # Each agent's items in one problem: its offers, and what stands for those that are substituted.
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
                self.hold(stakes.substituted_offer(problem.candidate[n].source), problem.offers + n)
            # An offer that has no choice cannot do without its one option.
            for n in range(shape.start[origin], 0 if slot_count(problem, offer) else shape.start[origin + 1]):
                if (origin < shape.valuations) != stakes.formulation.substitution.transposed[shape.task[n]]:
                    self.hold(stakes.substituted_offer(stakes.formulation.option(n, 0)), offer)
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
