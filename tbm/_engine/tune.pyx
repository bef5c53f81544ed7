cdef double K[64]
def put(n, v):
    K[n] = v
cdef double knob(int n) noexcept nogil:
    return K[n]
def reset():
    for n in range(64): K[n] = 0
    for n, v in {0: 2, 1: 4, 2: 25, 3: 1, 4: 3, 5: 0.15, 6: 1, 7: 1, 8: 1, 9: 0.1, 10: 0, 11: 1.5, 12: 0.03, 13: 4, 15: 1, 20: 0.1, 21: 60, 29: 0.3, 30: 0.03, 31: 1, 32: 60, 33: 0.05, 22: 20, 23: 0.03, 24: 1, 25: 1, 26: 0.5, 27: 30}.items():
        K[n] = v
reset()
