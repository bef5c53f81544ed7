# Choices that change how fast the optimum is found, and never what it is. Tests force each of them.

cdef extern from "kernels.h":
    const Kernels* tbm_kernels_of_rank(int rank)


def instruction_sets():
    """The names of the kernels that this processor can run, the fastest last."""
    names = []
    while tbm_kernels_of_rank(len(names)) != NULL:
        names.append(tbm_kernels_of_rank(len(names)).name.decode())
    return names


@cython.final
@cython.no_gc
cdef class Settings:
    cdef const Kernels* kernels
    cdef int dense_rows  # problems with more rows than this never keep a dense inverse
    cdef long glance  # steps, which are pivots and nodes, of plain search before the root gets cuts
    cdef long patience  # further steps before the search turns to heuristics and passes
    cdef long unaided  # work beyond the root's, after which a poor incumbent calls the heuristics. 0 calls them anyway
    cdef long split_after  # steps in a subtree that make its sibling worth restating. 0 restates at every chance
    cdef double share_after  # seconds that a search runs alone before other threads join
    cdef bint networks  # whether problems that are flows are solved as flows
    cdef bint auctions  # whether problems of conflicts alone are also searched on bitsets
    cdef int long_bundle  # uncertain tasks from which an all-or-nothing bundle is bounded by chords
    cdef int listing  # hyperedges up to which identical valuations are merged; beyond it they are ordered
    cdef int unsurveyed  # hyperedges up to which a repeated bundle is listed in full. 0 also makes surveys list few
    cdef int pivot_limit  # pivots after which the simplex gives up; -1 leaves it to the simplex
    cdef double distortion  # relative error put into the simplex's objective

    def __init__(
        self, *, kernels=None, dense_rows=1200, glance=20, patience=3000, unaided=5_000_000, split_after=500,
        share_after=0.02, networks=True, auctions=True, long_bundle=8, listing=1000, unsurveyed=20, pivot_limit=-1,
        distortion=0,
    ):
        names = instruction_sets()
        if kernels is not None and kernels not in names:
            raise ValueError(f"this processor runs the kernels {', '.join(names)}, and not {kernels!r}")
        self.kernels = tbm_kernels_of_rank(names.index(kernels or names[len(names) - 1]))
        self.dense_rows = dense_rows
        self.glance = glance
        self.patience = patience
        self.unaided = unaided
        self.split_after = split_after
        self.share_after = share_after
        self.networks = networks
        self.auctions = auctions
        self.long_bundle = long_bundle
        self.listing = listing
        self.unsurveyed = unsurveyed
        self.pivot_limit = pivot_limit
        self.distortion = distortion
