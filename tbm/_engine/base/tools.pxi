# Small algorithms that several parts of the engine share: sorting, compensated sums, sets and hashes.


cdef struct Ranked:
    double key
    int item


cdef struct Sum:
    # A total, and what rounding has taken from it so far. Together they have twice the digits of a double.
    double rounded
    double lost


cdef inline void add_to(Sum* total, double term) noexcept nogil:
    cdef double rounded = total.rounded + term, kept = rounded - total.rounded
    total.lost += (total.rounded - (rounded - kept)) + (term - kept)
    total.rounded = rounded


cdef inline double sum_of(Sum total) noexcept nogil:
    return total.rounded + total.lost


cdef struct SparseSet:
    int* item  # in the order of their coming, with one spare place
    char* has
    int count


cdef inline void insert(SparseSet* members, int item) noexcept nogil:
    members.item[members.count] = item
    members.count += not members.has[item]
    members.has[item] = True


cdef inline void truncate(SparseSet* members, int count) noexcept nogil:
    cdef SparseSet own = members[0]
    cdef int n
    for n in range(count, own.count):
        own.has[own.item[n]] = False
    members.count = count


cdef inline bint precedes(Ranked first, Ranked second) noexcept nogil:
    return first.key < second.key or (first.key == second.key and first.item < second.item)


cdef inline (int, int) divide(Ranked* entries, int count, word* seed) noexcept nogil:
    """Around a random entry. Returns where those before it end, and where those after it begin."""
    cdef Ranked entry = entries[<int>(chance(seed) * count)]
    cdef int low = 0, high = count - 1
    while low <= high:
        while precedes(entries[low], entry):
            low += 1
        while precedes(entry, entries[high]):
            high -= 1
        if low <= high:
            entries[low], entries[high] = entries[high], entries[low]
            low, high = low + 1, high - 1
    return high + 1, low


cdef Ranked nth(Ranked* entries, int count, int place) noexcept nogil:
    """The entry that sorting would put at this place."""
    cdef word seed = count
    cdef int low, high
    while count > 1:
        high, low = divide(entries, count, &seed)
        if place < high:
            count = high
        elif place >= low:
            entries, count, place = entries + low, count - low, place - low
        else:
            break
    return entries[place]


cdef void sort(Ranked* entries, int count) noexcept nogil:
    """By rising key, then item. Quicksort, recursing only into the smaller side, and insertion for short runs."""
    cdef word seed = count
    cdef Ranked entry
    cdef int low, high
    while count > 24:
        high, low = divide(entries, count, &seed)
        if high < count - low:
            sort(entries, high)
            entries, count = entries + low, count - low
        else:
            sort(entries + low, count - low)
            count = high
    for high in range(1, count):
        entry, low = entries[high], high
        while low and precedes(entry, entries[low - 1]):
            entries[low] = entries[low - 1]
            low -= 1
        entries[low] = entry


cdef inline word mixed(word digest, word bits) noexcept nogil:
    digest = (digest ^ bits) * 0x9E3779B97F4A7C15ULL + 1
    return digest ^ (digest >> 29)


cdef inline word bits_of(double figure) noexcept nogil:
    cdef word bits
    memcpy(&bits, &figure, sizeof(word))
    return bits


cdef inline int place_for(word digest, int places) noexcept nogil:
    return <int>(((digest >> 32) * places) >> 32)


cdef inline int64_t common_divisor(int64_t first, int64_t second) noexcept nogil:
    while second:
        first, second = second, first % second
    return first if first >= 0 else -first


cdef inline double clamp(double figure, double low, double high) noexcept nogil:
    figure = figure if figure > low else low
    return figure if figure < high else high
