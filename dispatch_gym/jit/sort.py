"""Sorting and quantiles for compiled code, where numba's own would allocate."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel, summing_kernel

BUCKETS = 2048


@summing_kernel
def sort(values: Array) -> None:
    """Shell's sort, since numba's own allocates."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 3 else 1
        for index in range(gap, len(values)):
            value, place = values[index], index
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@kernel
def bucket(value: float) -> int:
    """Never less for a larger value: 64 buckets to each doubling, from the float's leading bits."""
    return min(max(int(np.float64(value).view(np.int64) >> 46) - (1019 << 6), 0), BUCKETS - 1)


@kernel
def quantile(values: Array, share: float, counts: Array, spare: Array) -> float:
    """As `np.quantile`, given each bucket's count. Only the buckets that matter are sorted."""
    position = share * (len(values) - 1)
    low = int(position)
    high = min(low + 1, len(values) - 1)
    first = before = 0
    while before + counts[first] <= low:
        before, first = before + counts[first], first + 1
    last, through = first, before + counts[first]
    while through <= high:
        through, last = through + counts[last + 1], last + 1
    floor = lower_edge(first) if first else -np.inf
    ceiling = lower_edge(last + 1) if last < BUCKETS - 1 else np.inf
    count = 0
    for value in values:
        spare[count] = value
        count += (value >= floor) & (value < ceiling)
    sort(spare[:count])
    return spare[low - before] + (position - low) * (spare[high - before] - spare[low - before])


@kernel
def lower_edge(bucket: int) -> float:
    return np.int64((bucket + (1019 << 6)) << 46).view(np.float64)
