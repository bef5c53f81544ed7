# Separates Gomory's cuts (1960) from the rows of the basis inverse, where those are simple fractions.
#
# They find the remainders that halves do not: supply that comes in threes, say, or in twos and fives. Only the
# multiples come from the basis: `CutDerivation` derives the cut from the rows.


cdef int separate_tableau(
    Relaxation relaxation, CutDerivation derivation, Arena arena, int most, bint thorough
) except -1 nogil:
    cdef int rows = relaxation.columns.rows, position, count = 0, n, divisor
    cdef Ranked* order = <Ranked*>arena.raw(rows * sizeof(Ranked))
    cdef int* lines = arena.ints(rows)
    cdef double* times = arena.doubles(rows)
    cdef double value
    if relaxation.columns.simplex.unfactored:
        return 0
    for position in range(rows):
        n = relaxation.columns.simplex.basis.head[position]
        value = relaxation.columns.simplex.state.value[n]
        if n >= rows and fabs(value - rint(value)) > LEAST_EXCESS:
            order[count] = Ranked(relaxation.columns.simplex.state.norm[n] / fabs(value - rint(value)), position)
            count += 1
    sort(order, count)
    for n in range(min(count, most)):
        relaxation.columns.simplex.factor.inverse_row(order[n].item, &relaxation.columns.simplex.row)
        count = read_multiples(relaxation.columns, derivation, lines, times)
        divisor = make_whole(times, count)
        if divisor > 1:
            derivation.round(lines, times, count, divisor)
        elif thorough and not divisor:
            round_by_factors(derivation, lines, times, count, arena)
        relaxation.control.spend(10 * rows)
    return 0


cdef int read_multiples(Columns columns, CutDerivation derivation, int* lines, double* times) noexcept nogil:
    """Turns the simplex's row of the inverse into lines, and counts them. A block's first row speaks for it."""
    cdef const Vector* inverse = &columns.simplex.row
    cdef int rows = columns.problem.rows, n, row, count = 0
    cdef bint low
    for n in range(inverse.count):
        row = inverse.index[n]
        times[count], lines[count] = inverse.value[row] * columns.scale[row], rows + row
        if row < rows:
            low = columns.simplex.state.value[row] > columns.simplex.state.lower[row]
            low = derivation.high[2 * row] == INFINITY or (low and derivation.high[2 * row + 1] < INFINITY)
            times[count], lines[count] = -times[count] if low else times[count], 2 * row + low
        times[count] -= rint(times[count])
        count += fabs(times[count]) > WHOLE and derivation.line(lines[count]).high < INFINITY
    return count


cdef int round_by_factors(
    CutDerivation derivation, const int* lines, const double* times, int count, Arena arena
) except -1 nogil:
    """Mod-k cuts (Caprara, Fischetti and Letchford, 2000), by the small primes of a denominator that is too large."""
    cdef int64_t divisor = 1
    cdef int n, prime, kept
    for n in range(count):
        divisor *= denominator_of(times[n] * divisor, LARGEST_DENOMINATOR // divisor)
        if not divisor:
            return 0
    cdef int* some = arena.ints(count)
    cdef double* rests = arena.doubles(count)
    for prime in range(2, LARGEST_FACTOR + 1):
        if divisor % prime == 0 and (prime < 4 or (prime % 2 and prime % 3)):
            kept = 0
            for n in range(count):
                some[kept], rests[kept] = lines[n], modulo(rint(times[n] * divisor), prime)
                kept += rests[kept] != 0
            derivation.round(some, rests, kept, prime)
    return 0


cdef int64_t denominator_of(double figure, int64_t most) noexcept nogil:
    """By its continued fraction. 0 if it is more than `most`."""
    cdef double rest = figure - floor(figure), before = 0, last = 1
    while fabs(figure * last - rint(figure * last)) > WHOLE:
        rest = 1 / rest
        before, last = last, floor(rest) * last + before
        rest -= floor(rest)
        if not last <= most:
            return 0
    return <int64_t>last


cdef int make_whole(double* times, int count) noexcept nogil:
    """Multiplies them by their common denominator and returns that, or 0 if it is too large."""
    cdef int divisor = 1, n, step
    for n in range(count):
        step = divisor
        while fabs(times[n] * divisor - rint(times[n] * divisor)) > WHOLE:
            divisor += step
            if divisor > LARGEST_DIVISOR:
                return 0
    for n in range(count):
        times[n] = rint(times[n] * divisor)
    return divisor
