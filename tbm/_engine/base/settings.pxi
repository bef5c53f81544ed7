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
cdef class Settings:
    cdef const Kernels* kernels
    cdef int dense_rows  # parts with at most this many rows keep a dense inverse
    cdef long patience  # pivots spent on a plain search before it turns to passes
    cdef double share_after  # seconds that a search runs alone before other threads join
    cdef int pivot_limit  # pivots after which the simplex gives up; -1 leaves it to the simplex
    cdef double distortion  # relative error put into the simplex's objective

    def __init__(self, *, kernels=None, dense_rows=300, patience=3000, share_after=0.02, pivot_limit=-1, distortion=0):
        names = instruction_sets()
        if kernels is not None and kernels not in names:
            raise ValueError(f"this processor runs the kernels {', '.join(names)}, and not {kernels!r}")
        self.kernels = tbm_kernels_of_rank(names.index(kernels or names[len(names) - 1]))
        self.dense_rows = dense_rows
        self.patience = patience
        self.share_after = share_after
        self.pivot_limit = pivot_limit
        self.distortion = distortion
