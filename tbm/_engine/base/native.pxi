# The C helpers of csrc/.

ctypedef uint64_t word  # 64 members of a bitset


cdef extern from "platform.h" nogil:
    const bint CHECKED "TBM_CHECKED"
    int lowest_bit "tbm_lowest_bit"(word bits)
    int bits_in "tbm_bits_in"(word bits)
    int highest_bit "tbm_highest_bit"(word bits)
    bint has_bit "tbm_has_bit"(const word* bits, int i)
    void set_bit "tbm_set_bit"(word* bits, int i)
    void clear_bit "tbm_clear_bit"(word* bits, int i)
    void invariant "tbm_invariant"(bint holds, const char* claim)
    double now "tbm_now"()
    void keep_heap "tbm_keep_heap"()
    void nap "tbm_nap"()
    int peek "tbm_peek"(int* flag)
    void post "tbm_post"(int* flag, int value)
    double peek_double "tbm_peek_double"(double* figure)
    void post_double "tbm_post_double"(double* figure, double value)


cdef extern from "elementary.h" nogil:
    double exp "tbm_exp"(double power)
    double expm1 "tbm_expm1"(double power)
    double log "tbm_log"(double figure)
    double pow "tbm_pow"(double base, double power)
    double decade "tbm_decade"(double figure)


def elementary(double figure):
    """For the tests of their accuracy."""
    return {"exp": exp(figure), "expm1": expm1(figure), "log": log(figure), "decade": decade(figure)}


cdef extern from "kernels.h" nogil:
    const int LANES "TBM_LANES"

    ctypedef struct Block "tbm_block":
        double* entry
        int lines
        int width

    ctypedef struct Kernels "tbm_kernels":
        const char* name
        void (*combine)(const Block*, const int*, const double*, int, double*) noexcept nogil
        void (*eliminate)(const Block*, const int*, const double*, int, double*, const double*, double) noexcept nogil
        int (*support)(double*, int, int*) noexcept nogil
        int (*largest)(const float*, int) noexcept nogil
        double (*best_margin)(const double*, const double*, int) noexcept nogil
        double (*price_bits)(const word*, const word*, int, const double*) noexcept nogil
        int (*count_common)(const word*, const word*, int) noexcept nogil


cdef inline int words_for(int bits) noexcept nogil:
    return (bits + 63) >> 6


cdef inline int padded(int count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES


cdef inline double chance(word* state) noexcept nogil:
    # Uniform on [0, 1), from a linear congruential sequence: searches repeat exactly.
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return (state[0] >> 11) / 9007199254740992.0


cdef inline void put_bit(word* bits, int i, bint value) noexcept nogil:
    bits[i >> 6] = bits[i >> 6] & ~(<word>1 << (i & 63)) | <word>value << (i & 63)


cdef inline void flip(word* bits, const word* other, int words) noexcept nogil:
    cdef int n
    for n in range(words):
        bits[n] ^= other[n]


cdef inline int list_bits(const word* members, int words, int* found) noexcept nogil:
    cdef int n, count = 0
    cdef word bits
    for n in range(words):
        bits = members[n]
        while bits:
            found[count] = 64 * n + lowest_bit(bits)
            bits &= bits - 1
            count += 1
    return count
