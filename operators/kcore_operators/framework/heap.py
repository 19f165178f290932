"""A binary min-heap inside an int64 array: its size is at `base`, and its keys follow."""

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import kernel
from kcore_operators.runtime.machine import i64

START = i64(0)
"""The base of a heap that has an array to itself. A plain 0 would be compiled for separately."""


@kernel
def push(heap: Array, base: int, key: int) -> None:
    heap[base] += 1
    at = heap[base]
    while at > 1 and heap[base + at // 2] > key:
        heap[base + at] = heap[base + at // 2]
        at //= 2
    heap[base + at] = key


@kernel
def pop(heap: Array, base: int) -> int:
    smallest: int = heap[base + 1]
    key = heap[base + heap[base]]
    heap[base] -= 1
    size, at = heap[base], 1
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and heap[base + 2 * at + 1] < heap[base + 2 * at])
        if heap[base + child] >= key:
            break
        heap[base + at] = heap[base + child]
        at = child
    heap[base + at] = key
    return smallest
