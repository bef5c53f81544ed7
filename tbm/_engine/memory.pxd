cimport cython

from .native cimport word


cdef struct Lists:
    # List n is item[start[n]:start[n + 1]].
    int* start
    int* item


cdef struct Ranked:
    double key
    int item


@cython.final
cdef class Arena:
    cdef void* newest  # every block begins with a pointer to the one before it
    cdef char* cursor
    cdef size_t room

    cdef void* take(self, size_t size) except NULL nogil
    cdef int* ints(self, size_t count) except NULL nogil
    cdef int* filled(self, size_t count, int value) except NULL nogil
    cdef double* doubles(self, size_t count) except NULL nogil
    cdef char* flags(self, size_t count) except NULL nogil
    cdef word* bits(self, int count) except NULL nogil
    cdef int grow(self, void* array, size_t width, size_t used, size_t count) except -1 nogil
    cdef int group(self, Lists* lists, int keys, const int* key, const int* item, int count) except -1 nogil


cdef int narrow(size_t count) except -1 nogil
cdef void sort(Ranked* entries, int count) noexcept nogil


cdef inline int length(const Lists* lists, int n) noexcept nogil:
    return lists.start[n + 1] - lists.start[n]
