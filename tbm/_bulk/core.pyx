# Buffers are read through plain pointers: typed memoryviews would double the time of the build.

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize, PyByteArray_Resize
from cpython.object cimport PyObject_GenericSetAttr
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport sprintf
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from json.encoder import encode_basestring_ascii

import numpy as np

from .._common import checks, limits

cdef object empty = np.empty, INT = np.dtype(np.intc)


cdef void* data(array, Py_ssize_t width) except? NULL:
    """Valid while the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* address = view.buf
    cdef bint fits = view.itemsize == width
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the array's elements have the wrong size")
    return address


cdef int* ints(array) except? NULL:
    return <int*>data(array, sizeof(int))


cdef int* new_ints(list made, Py_ssize_t count) except? NULL:
    """A new array, which is appended to `made`."""
    array = empty(count, INT)
    made.append(array)
    return ints(array)


cdef int* scratch(list kept, Py_ssize_t count) except NULL:
    """Room that lasts as long as `kept` does."""
    room = PyByteArray_FromStringAndSize(NULL, count * sizeof(int))
    kept.append(room)
    return <int*>PyByteArray_AS_STRING(room)


cdef int number_of(dict numbers, name) except -1:
    """A new name gets the next number."""
    number = numbers.get(name)
    if number is None:
        numbers[name] = number = len(numbers)
    return number


include "rows.pxi"
include "numbering.pxi"
include "coded.pxi"
include "text.pxi"
