# A market formulated once for many changes, component by component.
#
# Pools, cliques and substitutions only restate the allocations, so they hold whoever leaves. Symmetry and dominance
# rest on who else is there, and are not used.


@cython.final
@cython.no_gc
cdef class SharedFormulation:
    """One thread's. If trust is `moving`, the market's figures are placeholders: see `reweighing`.

    Only with `forcing` may an offer be forced in. Each offer that can be chosen at all is then one variable.
    """

    cdef Arena arena
    cdef Flat flat
    cdef Shape shape
    cdef Formulation formulation
    cdef Worker worker
    cdef WarmStart start  # or None
    cdef bint moving
    cdef double typical, least_value
    cdef int* orbit  # by offer, as in `Pipeline`
    cdef int* component  # by offer, or -1 if it cannot win
    cdef readonly int components
    cdef Lists offers  # by component
    cdef int agents
    cdef Lists own  # agent -> its offers
    cdef Lists minimums  # agent -> the limits that leave with it, and that can bind when its offers are gone
    cdef char* has_secant  # by offer
    cdef int* place  # offer -> its place among those of the `ItemMap` that is being built

    def __init__(self, Flat flat, Control control, Settings settings, WarmStart start, bint moving, bint forcing=False):
        flat.forcing = forcing
        cdef Pipeline pipeline = Pipeline(flat, control, settings, ANY_TRUST if moving else ANY_ABSENCE)
        cdef int n
        if pipeline.formulation is None:
            raise ValueError("expected a market that has an allocation")
        self.arena, self.flat, self.shape, self.moving = pipeline.arena, flat, flat.shape, moving
        self.start = start if start is not None and start.suits(flat) and control.uses(WARM_START) else None
        self.typical, self.orbit, self.worker = pipeline.typical, pipeline.orbit, pipeline.worker
        self.formulation, self.place = pipeline.formulation, self.arena.ints(self.shape.offers)
        self.formulation.whole = True
        self.has_secant = self.arena.flags(self.shape.offers)
        for n in range(pipeline.groups.bundles.start[pipeline.groups.count]):
            self.has_secant[pipeline.groups.bundles.item[n]] = True
        self.least_value = INFINITY
        for n in range(self.shape.valuations):
            self.least_value = min(self.least_value, flat.money[n] if self.orbit[n] >= 0 else INFINITY)
        self.find_components(pipeline.pools)
        self.find_owners(pipeline.pools.limits)

    cdef int find_components(self, Pools pools) except -1:
        """Where welfare can be negative, a component cannot tell its tolerance, and so the market is kept whole."""
        cdef int offer
        self.component = self.arena.ints(self.shape.offers)
        self.components = find_market_components(pools, self.component)
        if self.flat.demanding or not is_on(COMPONENTS):
            self.components = min(self.components, 1)
            for offer in range(self.shape.offers):
                self.component[offer] = min(self.component[offer], 0)
        return self.arena.group(&self.offers, self.components, self.component, NULL, self.shape.offers)

    cdef int find_owners(self, Limits limits) except -1:
        """An agent that is numbered after all those with offers is there only so that its rules can be lifted."""
        cdef int count = limits.first_link if self.shape.limited else 0, offering, n
        cdef int* owner = self.arena.filled(count, -1)
        for n in range(self.shape.offers):
            self.agents = max(self.agents, self.shape.agent[n] + 1)
        offering = self.agents
        for n in range(count):
            if limits.limit[n].agent >= offering or not limits.limit[n].low <= 0 <= limits.limit[n].high:
                owner[n], self.agents = limits.limit[n].agent, max(self.agents, limits.limit[n].agent + 1)
        self.arena.group(&self.minimums, self.agents, owner, NULL, count)
        return self.arena.group(&self.own, self.agents, self.shape.agent, NULL, self.shape.offers)

    def component_of_offers(self):
        return [self.component[offer] for offer in range(self.shape.offers)]

    def orbits(self, int agent):
        """Two agents whose offers lie in the same orbits can change places, and leave the same market behind."""
        if not 0 <= agent < self.agents:
            return ()
        cdef const int* offers = self.own.item + self.own.start[agent]
        return tuple(sorted([self.orbit[offers[n]] for n in range(length(&self.own, agent))]))

    cdef Problem state(self, const int* offers, int count):
        """None if the offers need secants or merged symmetry. `formulation.meaning` then goes with the problem."""
        cdef int n, repeats = 0
        for n in range(count):
            repeats += self.orbit[offers[n]] != offers[n]
            if self.has_secant[offers[n]]:
                return None
        if repeats > max(MOST_SYMMETRIC * count, HARMLESS_SYMMETRIC):
            return None
        cdef Problem problem = Problem()
        self.formulation.problem = problem
        with nogil:
            self.formulation.write(offers, count)
        self.formulation.problem = None
        return problem
