# Zeroed arrays that live as long as their arena, and the two ways in which the engine orders them.


cdef struct Lists:
    # List n is item[start[n]:start[n + 1]].
    int* start
    int* item


cdef struct Ranked:
    double key
    int item


cdef inline int length(const Lists* lists, int n) noexcept nogil:
    return lists.start[n + 1] - lists.start[n]


cdef enum:
    BLOCK = 16384
    CACHE_LINE = 64


cdef int exhausted() except -1 nogil:
    with gil:
        raise MemoryError("not enough memory to solve this market")


cdef int narrow(size_t count) except -1 nogil:
    """`count` as an index type, with room to double it."""
    if count > INT_MAX // 4:
        exhausted()
    return <int>count


@cython.final
cdef class Arena:
    cdef void* newest  # every block begins with a pointer to the one before it
    cdef char* cursor
    cdef size_t room

    def __dealloc__(self):
        cdef void* block
        while self.newest != NULL:
            block = self.newest
            self.newest = (<void**>block)[0]
            free(block)

    cdef void* take(self, size_t size) except NULL nogil:
        cdef bint alone = CHECKED or size > BLOCK // 4
        cdef char* block
        if not alone:
            size = (size + 16) & ~<size_t>15
        if alone or size > self.room:
            block = <char*>calloc((size if alone else BLOCK) + (16 if CHECKED else CACHE_LINE), 1)
            if block == NULL:
                exhausted()
            (<void**>block)[0] = self.newest
            self.newest = block
            block += 16 if CHECKED else CACHE_LINE - <size_t>block % CACHE_LINE
            if alone:
                return block
            self.cursor, self.room = block, BLOCK
        self.cursor += size
        self.room -= size
        return self.cursor - size

    cdef int* ints(self, size_t count) except NULL nogil:
        return <int*>self.take(count * sizeof(int))

    cdef int* filled(self, size_t count, int value) except NULL nogil:
        cdef int* array = self.ints(count)
        cdef size_t i
        for i in range(count):
            array[i] = value
        return array

    cdef double* doubles(self, size_t count) except NULL nogil:
        return <double*>self.take(count * sizeof(double))

    cdef char* flags(self, size_t count) except NULL nogil:
        return <char*>self.take(count)

    cdef word* bits(self, int count) except NULL nogil:
        return <word*>self.take(words_for(count) * sizeof(word))

    cdef int grow(self, void* array, size_t width, size_t used, size_t count) except -1 nogil:
        """Points `array[0]` to room for `count` elements, keeping the first `used`. Callers double their sizes."""
        cdef void* larger = self.take(count * width)
        cdef void* old
        memcpy(&old, array, sizeof(void*))
        if used:
            memcpy(larger, old, used * width)
        memcpy(array, &larger, sizeof(void*))
        return 0

    cdef int group(self, Lists* lists, int keys, const int* key, const int* item, int count) except -1 nogil:
        """Lists the items (their positions, if NULL) under their keys, in order. Negative keys are left out."""
        cdef int* start = self.ints(keys + 2)
        cdef int n
        for n in range(count):
            if key[n] >= 0:
                start[key[n] + 2] += 1
        for n in range(keys):
            start[n + 2] += start[n + 1]
        lists.start, lists.item = start, self.ints(start[keys + 1])
        for n in range(count):
            if key[n] >= 0:
                lists.item[start[key[n] + 1]] = n if item == NULL else item[n]
                start[key[n] + 1] += 1
        return 0


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>first
    cdef const Ranked* b = <const Ranked*>second
    return (a.key > b.key) - (a.key < b.key) if a.key != b.key else a.item - b.item


cdef void sort(Ranked* entries, int count) noexcept nogil:
    """By rising key, then item."""
    cdef Ranked entry
    cdef int n, place
    if count > 48:
        qsort(entries, count, sizeof(Ranked), compare)
        return
    for n in range(1, count):
        entry, place = entries[n], n
        while place and compare(&entries[place - 1], &entry) > 0:
            entries[place] = entries[place - 1]
            place -= 1
        entries[place] = entry
