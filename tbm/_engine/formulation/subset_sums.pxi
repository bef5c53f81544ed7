# Capacity tightening (Martello and Toth, 1990): no load lies between a capacity and the largest sum that fits it.


cdef double largest_sum(
    const int* offers, const double* amounts, int count, const int* most, double capacity, word* sums, Control control
) except -1 nogil:
    """Or the capacity, if that is too much work. `sums` has room for LARGEST_SUM bits. Amounts are positive."""
    cdef int top, words, n, left, times
    if capacity >= LARGEST_SUM:
        return capacity
    top = <int>capacity
    words = words_for(top + 1)
    memset(sums, 0, words * sizeof(word))
    sums[0] = 1
    for n in range(count):
        left, times = min(most[offers[n]], <int>(capacity / amounts[n])), 1
        while left:  # in lots of 1, 2, 4 and so on, which make up every number of copies
            times = min(times, left)
            shift_in(sums, words, times * <int>amounts[n])
            left, times = left - times, 2 * times
            control.spend(words)
        if has_bit(sums, top):
            break
    while not has_bit(sums, top):
        top -= 1
    return top


cdef inline void shift_in(word* sums, int words, int amount) noexcept nogil:
    """Adds each sum plus the amount to the sums."""
    cdef int whole = amount >> 6, rest = amount & 63, n
    for n in reversed(range(whole, words)):
        sums[n] |= sums[n - whole] << rest | (sums[n - whole - 1] >> (64 - rest) if rest and n > whole else 0)
