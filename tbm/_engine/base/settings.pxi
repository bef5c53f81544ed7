# The figures that tests change to force a technique onto small markets, or to make the simplex fail.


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
    # The table of techniques says what these three lines mean.
    cdef int dense_rows, stall, long_bundle, merged_hyperedges, listed_in_full, auction_nodes, incremental_rows
    cdef int64_t short_steps, plain_steps, heuristics_after, restart_steps, rival_after
    cdef double share_after
    cdef int pivot_limit  # after which the simplex gives up; -1 leaves it to the simplex
    cdef double distortion  # relative error put into the simplex's objective

    def __init__(
        self, *, kernels=None, dense_rows=DENSE_ROWS, long_bundle=SECANT_TASKS, merged_hyperedges=MERGED_HYPEREDGES,
        listed_in_full=LISTED_IN_FULL, short_steps=SHORT_STEPS, plain_steps=PLAIN_STEPS,
        heuristics_after=HEURISTICS_AFTER, restart_steps=RESTART_STEPS, share_after=SHARE_AFTER, stall=STALL,
        rival_after=RIVAL_AFTER, auction_nodes=AUCTION_NODES, incremental_rows=INCREMENTAL_ROWS, pivot_limit=-1,
        distortion=0,
    ):
        names = instruction_sets()
        if kernels is not None and kernels not in names:
            raise ValueError(f"this processor runs the kernels {', '.join(names)}, and not {kernels!r}")
        self.kernels = tbm_kernels_of_rank(names.index(kernels or names[len(names) - 1]))
        self.dense_rows, self.stall, self.long_bundle = dense_rows, stall, long_bundle
        self.merged_hyperedges, self.listed_in_full, self.auction_nodes = (
            merged_hyperedges, listed_in_full, auction_nodes
        )
        self.short_steps, self.plain_steps, self.incremental_rows = short_steps, plain_steps, incremental_rows
        self.heuristics_after, self.restart_steps, self.share_after = heuristics_after, restart_steps, share_after
        self.rival_after, self.pivot_limit, self.distortion = rival_after, pivot_limit, distortion


CHECKED_BUILD = CHECKED
