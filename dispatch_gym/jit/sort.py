"""Sorting in compiled code, where numba's own sort would allocate."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel, summing_kernel
from dispatch_gym.jit.hints import bits_of, unsigned

TALLIES = 2 * 2**11  # the working space of `radix_sort`: a count for each value of two digits
_LONG = 2_048  # from this many values, the digits have 11 bits and not 8
_MOVES_A_VALUE = 8  # insertion sort gives up after so many


def sorted_copy(values: Array) -> Array:
    """As `np.sort`, which takes several times as long on a long array on some processors."""
    if len(values) < _LONG:
        return np.sort(values)
    ordered = np.array(values, float)
    _sort_long(ordered, np.empty(len(ordered)), np.empty(TALLIES, np.uint32))
    return ordered


@jit_entry
def _sort_long(values: Array, spare: Array, tallies: Array) -> None:
    radix_sort(values, spare, tallies)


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


@summing_kernel
def radix_sort(values: Array, spare: Array, tallies: Array) -> None:
    """Sort many numbers in place. It is quickest if none is negative.

    Two counting passes order the values by their leading bits, and insertion mends what is left.
    """
    width = 11 if len(values) >= _LONG else 8
    low, shift = _key_scale(values, 2 * width)
    last_digit, first_digit = tallies[: 1 << width], tallies[1 << width : 2 << width]
    for digit in range(2 << width):
        tallies[digit] = 0
    for index in range(len(values)):
        last_digit[_digit(values[index], low, shift, width)] += 1
        first_digit[_digit(values[index], low, shift + width, width)] += 1
    _distribute(values, spare, last_digit, low, shift, width)
    _distribute(spare[: len(values)], values, first_digit, low, shift + width, width)
    if not _insertion_sort(values):
        sort(values)


@kernel
def _key_scale(values: Array, key_bits: int) -> tuple[int, int]:
    """What to subtract from the bits of the positive values, and how far to shift them then."""
    low, high = 2**63 - 1, 0
    for index in range(len(values)):
        bits = bits_of(values[index])
        low, high = min(low, bits if bits > 0 else 2**63 - 1), max(high, bits)
    shift = 0
    while (high - low) >> shift >= (1 << key_bits) - 1:
        shift += 1
    return low - (1 << shift), shift  # which leaves the key 0 to the zeros


@kernel
def _digit(value: float, low: int, shift: int, width: int) -> int:
    bits = max(bits_of(value), low)
    return unsigned(((bits - low) >> shift) & ((1 << width) - 1))


@kernel
def _distribute(values: Array, out: Array, counts: Array, low: int, shift: int, width: int) -> None:
    """Copy the values in the order of one digit, given how many have each."""
    start = 0
    for digit in range(len(counts)):
        counts[digit], start = start, start + counts[digit]
    for index in range(len(values)):
        digit = _digit(values[index], low, shift, width)
        place = counts[digit]
        out[place], counts[digit] = values[index], place + 1


@kernel
def _insertion_sort(values: Array) -> bool:
    """False if it stopped because the values were too far out of order."""
    moves_left = _MOVES_A_VALUE * len(values)
    for index in range(1, len(values)):
        value, place = values[index], index
        if values[index - 1] > value:
            while place > 0 and values[place - 1] > value:
                values[place] = values[place - 1]
                place -= 1
            values[place] = value
            moves_left -= index - place
            if moves_left < 0:
                return False
    return True
