# A box is a table of worth in which each bit picks the lowest or the highest trust that a task can still get.
# Expected worth is multilinear, so its extremes, and those of each task's marginal worth, are at a box's corners.


cdef void spread(double* box, int size, int bit, double low, double high) noexcept nogil:
    """Turns a bit that means failure or success into one that means these two trusts."""
    cdef double failed, done
    cdef int block = 0, subset
    while block < size:
        for subset in range(block, block + bit):
            failed, done = box[subset], box[subset + bit]
            box[subset], box[subset + bit] = (1 - low) * failed + low * done, (1 - high) * failed + high * done
        block += 2 * bit


cdef void drop_bit(double* box, int size, int bit, double trust) noexcept nogil:
    """Halves the box, for a task whose trust is settled."""
    cdef int block = 0, n
    while 2 * block < size:
        for n in range(block, block + bit):
            box[n] = (1 - trust) * box[block + n] + trust * box[block + n + bit]
        block += bit


cdef void marginal_range(const double* table, int size, int bit, double* low, double* high) noexcept nogil:
    """The least and the most that setting `bit` adds, anywhere in the table."""
    cdef double step, least = INFINITY, most = -INFINITY
    cdef int block = 0, subset
    while block < size:
        for subset in range(block, block + bit):
            step = table[subset + bit] - table[subset]
            least, most = min(least, step), max(most, step)
        block += 2 * bit
    low[0], high[0] = least, most
