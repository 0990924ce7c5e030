"""Sorting in compiled code, where numba's own sort would allocate."""

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import summing_kernel


@summing_kernel
def sort(values: Array) -> None:
    """Sort in place, by Shell's method."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 3 else 1
        for index in range(gap, len(values)):
            value, place = values[index], index
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
