"""Array helpers."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
State = dict[str, Any]
"""What a checkpoint stores: nested dicts of JSON values and of arrays that nothing else refers to."""

CACHE_LINE = 64


def zeros(length: int, dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that a record never straddles two."""
    size = length * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size].view(dtype)


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """`array` if it has `length` elements already, else a copy padded to that many."""
    if len(array) >= length:
        return array
    longer = zeros(length, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # records copy slowly field by field
    if fill:
        longer[len(array) :] = fill
    return longer
