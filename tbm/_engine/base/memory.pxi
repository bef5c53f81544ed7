# Arena allocation: zeroed arrays that live as long as their arena, and the sparse lists and matrices made of them.


cdef struct Lists:
    # List n is item[start[n]:start[n + 1]].
    int* start
    int* item


cdef struct Matrix:
    # Line n has value[k] at index[k], for k in start[n]:start[n + 1].
    int* start
    int* index
    double* value


cdef inline int length(const Lists* lists, int n) noexcept nogil:
    return lists.start[n + 1] - lists.start[n]


cdef inline int entries_in(const Matrix* matrix, int line) noexcept nogil:
    return matrix.start[line + 1] - matrix.start[line]


cdef enum:
    BLOCK = 16384
    CACHE_LINE = 64
    LARGE = 1 << 20  # from this size the system clears memory more cheaply, and only when it is used


cdef int exhausted() except -1 nogil:
    with gil:
        raise MemoryError("not enough memory to solve this market")


cdef int narrow(size_t count) except -1 nogil:
    """`count` as an index type, with room to double it."""
    if count > INT_MAX // 4:
        exhausted()
    return <int>count


keep_heap()


@cython.final
@cython.no_gc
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
        if size >= LARGE:
            return self.take_block(size, True)
        return memset(self.raw(size), 0, size)

    cdef void* raw(self, size_t size) except NULL nogil:
        """Not cleared."""
        if CHECKED or size >= BLOCK // 2:
            return self.take_block(size, False)
        size = (size + 16) & ~<size_t>15
        if size > self.room:
            self.cursor, self.room = <char*>self.take_block(BLOCK, False), BLOCK
        self.cursor += size
        self.room -= size
        return self.cursor - size

    cdef void* take_block(self, size_t size, bint cleared) except NULL nogil:
        cdef size_t margin = 16 if CHECKED else CACHE_LINE
        cdef char* block = <char*>(calloc(size + margin, 1) if cleared else malloc(size + margin))
        if block == NULL:
            exhausted()
        (<void**>block)[0] = self.newest
        self.newest = block
        block += margin - <size_t>block % margin
        return memset(block, 0xA5, size) if CHECKED and not cleared else block

    cdef int* ints(self, size_t count) except NULL nogil:
        return <int*>self.take(count * sizeof(int))

    cdef int* filled(self, size_t count, int value) except NULL nogil:
        cdef int* array = <int*>self.raw(count * sizeof(int))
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
        """Points `array[0]` to room for `count` elements, keeping the first `used`. The rest is not cleared."""
        cdef void* larger = self.raw(count * width)
        cdef void* old
        memcpy(&old, array, sizeof(void*))
        if used:
            memcpy(larger, old, used * width)
        memcpy(array, &larger, sizeof(void*))
        return 0

    cdef int widen(self, SparseSet* members, int room) except -1 nogil:
        """For the items below `room`, keeping those that it has."""
        cdef int n
        self.grow(&members.item, sizeof(int), members.count, room + 1)
        members.has = self.flags(room)
        for n in range(members.count):
            members.has[members.item[n]] = True
        return 0

    cdef int group(self, Lists* lists, int keys, const int* key, const int* item, int count) except -1 nogil:
        """Lists the items (their positions, if NULL) under their keys, in order. Negative keys are left out."""
        cdef int* start = self.ints(keys + 2)
        cdef int n
        for n in range(count):
            invariant(key[n] < keys, "every key has a list")
            if key[n] >= 0:
                start[key[n] + 2] += 1
        for n in range(keys):
            start[n + 2] += start[n + 1]
        lists.start, lists.item = start, <int*>self.raw(start[keys + 1] * sizeof(int))
        for n in range(count):
            if key[n] >= 0:
                lists.item[start[key[n] + 1]] = n if item == NULL else item[n]
                start[key[n] + 1] += 1
        return 0

    cdef int reserve(self, Matrix* matrix, size_t lines, size_t entries) except -1 nogil:
        matrix[0] = Matrix(
            self.ints(lines + 2),
            <int*>self.raw(narrow(entries) * sizeof(int)),
            <double*>self.raw(entries * sizeof(double))
        )
        return 0

    cdef int transpose(self, Matrix* to, int width, const Matrix* given, const int* lines, int count) except -1 nogil:
        """Of the first `count` lines, or of those listed in `lines`, which are then numbered as listed."""
        cdef size_t entries = 0
        cdef int n, k, line, place
        for n in range(count):
            line = n if lines == NULL else lines[n]
            entries += given.start[line + 1] - given.start[line]
        self.reserve(to, width, entries)
        for n in range(count):
            line = n if lines == NULL else lines[n]
            for k in range(given.start[line], given.start[line + 1]):
                to.start[given.index[k] + 2] += 1
        for n in range(width):
            to.start[n + 2] += to.start[n + 1]
        for n in range(count):
            line = n if lines == NULL else lines[n]
            for k in range(given.start[line], given.start[line + 1]):
                place = to.start[given.index[k] + 1]
                to.index[place], to.value[place] = n, given.value[k]
                to.start[given.index[k] + 1] += 1
        return 0

    cdef int* numbers(self, int count) except NULL nogil:
        """0, 1, 2 and so on."""
        cdef int* array = <int*>self.raw(count * sizeof(int))
        cdef int n
        for n in range(count):
            array[n] = n
        return array
