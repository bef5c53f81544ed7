# The one way from a market's arrays to a formulation: the reductions of this folder, in their order.


cdef enum Purpose:
    ONE_SOLVE
    ANY_ABSENCE  # the formulation must hold whichever offers are later taken out, so nothing may rest on symmetry
    ANY_TRUST  # and whatever trust then is


@cython.final
@cython.no_gc
cdef class Pipeline:
    cdef Arena arena
    cdef Pools pools
    cdef IdenticalPerformers performers
    cdef SecantGroups groups
    cdef Worker worker  # these two are None if the market is plainly infeasible
    cdef Formulation formulation
    cdef double typical  # the market's typical amount
    cdef int* orbit  # unless it is for one solve: offer -> the first of those just like it, or -1 if it cannot win

    def __init__(self, Flat flat, Control control, Settings settings, Purpose purpose):
        self.arena, self.typical = Arena(), flat.typical_amount()
        self.pools = Pools(flat, self.arena, control)
        cdef Worth worth = Worth(flat, self.arena, control)
        cdef CliqueMerging merging = CliqueMerging(self.pools)
        cdef Symmetry symmetry = Symmetry(self.pools, merging, worth)
        cdef Substitution substitution = Substitution(symmetry)
        cdef Surrogates surrogates = Surrogates(self.pools)
        self.groups, self.performers = SecantGroups(symmetry), IdenticalPerformers(self.pools)
        with nogil:
            control.check()
            self.pools.build()
            if self.pools.limits.infeasible:
                return
            worth.build(self.pools.live)
            if purpose == ONE_SOLVE and (self.pools.limits.weighted or flat.shape.indicators) and not flat.listed:
                if is_on(PATTERNS):
                    self.performers.build()
                if is_on(SURROGATE_ROWS):
                    surrogates.build()
            merging.build(self.pools.live if self.performers.apart == NULL else self.performers.apart)
            symmetry.build(settings.merged_hyperedges)
            if purpose != ONE_SOLVE:
                self.orbit = symmetry.dissolve()
            if flat.shape.limited and self.performers.apart == NULL:
                self.pools.split_for_crews(symmetry.copies)
            # A transposed task hides its trust in the costs.
            self.groups.build(settings.long_bundle, -1 if purpose == ANY_TRUST else OUTLIER * self.typical)
            substitution.build(self.groups.additive, purpose != ANY_TRUST and flat.free_disposal and not flat.forcing)
        self.worker = Worker(worth, control, settings, 0)
        self.worker.pricing.build()
        self.formulation = Formulation(substitution, self.performers, self.worker.pricing)
        self.formulation.build()
