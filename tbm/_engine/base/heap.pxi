# A binary heap of items by whole keys, the least first.


cdef struct Keyed:
    int64_t key
    int item


cdef struct Heap:
    Keyed* entry
    int count, room


cdef inline int push(Heap* heap, Arena arena, int64_t key, int item) except -1 nogil:
    """Among equal keys the newest tends to come first, which makes a search of ties go deep and not wide."""
    cdef int place = heap.count
    if place == heap.room:
        heap.room = narrow(2 * <size_t>place + 256)
        arena.grow(&heap.entry, sizeof(Keyed), place, heap.room)
    while place and heap.entry[(place - 1) // 2].key >= key:
        heap.entry[place], place = heap.entry[(place - 1) // 2], (place - 1) // 2
    heap.entry[place], heap.count = Keyed(key, item), heap.count + 1
    return 0


cdef inline Keyed pop_least(Heap* heap) noexcept nogil:
    cdef Keyed least = heap.entry[0], last = heap.entry[heap.count - 1]
    cdef int place = 0, child = 1
    invariant(heap.count > 0, "the heap is not empty")
    heap.count -= 1
    while child < heap.count:
        child += child + 1 < heap.count and heap.entry[child + 1].key < heap.entry[child].key
        if heap.entry[child].key >= last.key:
            break
        heap.entry[place], place, child = heap.entry[child], child, 2 * child + 1
    heap.entry[place] = last
    return least
