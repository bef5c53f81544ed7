cdef double knob(int n) noexcept nogil
