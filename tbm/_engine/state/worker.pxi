# What one thread brings to every problem that it works on.

@cython.final
@cython.no_gc
cdef class Worker:
    cdef Control control
    cdef Settings settings
    cdef Pricing pricing
    cdef PseudoCosts pseudo_costs
    cdef word seed
    cdef int64_t nodes, expanded
    cdef double expected_work  # of the market's search, where one in another formulation has shown it to be long

    def __init__(self, Worth worth, Control control, Settings settings, int number):
        self.control, self.settings, self.seed = control, settings, number
        self.pricing, self.pseudo_costs = Pricing(worth, control, settings), PseudoCosts()
