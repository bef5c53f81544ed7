# What one thread brings to every problem that it works on.

@cython.final
@cython.no_gc
cdef class Worker:
    cdef Control control
    cdef Settings settings
    cdef Pricing pricing
    cdef Records records
    cdef word seed
    cdef long long nodes, expanded

    def __init__(self, Worth worth, Control control, Settings settings, int number):
        self.control, self.settings, self.seed = control, settings, number
        self.pricing, self.records = Pricing(worth, control, settings), Records()
