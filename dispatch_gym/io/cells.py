"""A column of text cells as an Arrow array of large strings, with no Python object for each.

A cell's *shape* is its text with a 0 for every digit, such as `00/00/0000 0:00 pm`. A long column
has few shapes, and the cells of one shape have their numbers in the same places. So a parser
matches each shape once, and reads its cells together.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from dispatch_gym.core.types import Array

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

Cells: TypeAlias = "Sequence[str] | pa.Array"


def as_arrow(cells: Cells) -> "pa.Array":
    import pyarrow as pa

    return cells if isinstance(cells, pa.Array) else pa.array(cells, pa.large_string())


def as_list(cells: "pa.Array") -> list[str]:
    return cells.to_numpy(zero_copy_only=False).tolist()  # several times quicker than `to_pylist`


def distinct(cells: "pa.Array") -> tuple[list[str], Array]:
    """The distinct texts in order of appearance, and each cell's index into them."""
    encoded = cells.dictionary_encode()
    return as_list(encoded.dictionary), encoded.indices.to_numpy()


def buffers(cells: "pa.Array") -> tuple[Array, Array]:
    """The cells' UTF-8 bytes end to end, and the offsets at which each starts and the last ends."""
    if not len(cells):
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, offset_buffer, byte_buffer = cells.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(cells) + 1, 8 * cells.offset)
    data = np.frombuffer(byte_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    return data, offsets - offsets[0] if offsets[0] else offsets


def trimmed(cells: "pa.Array") -> "pa.Array":
    """Without the white space around each. Looking at their ends is quicker than trimming them."""
    import pyarrow.compute as pc

    data, offsets = buffers(cells)
    signed = data.view(np.int8)  # so that what is not ASCII is below a space too
    if len(data) and signed.min() <= ord(" "):
        ends = signed.take(offsets, mode="clip"), signed.take(offsets - 1, mode="clip")
        if min(end.min() for end in ends) <= ord(" "):
            return pc.utf8_trim_whitespace(cells)
    return cells


def shapes(cells: "pa.Array") -> tuple[list[str], Array]:
    """The distinct shapes, and each cell's index into them."""
    data, offsets = buffers(cells)
    digits = data - np.uint8(ord("0"))
    digits *= (digits < 10).view(np.uint8)
    return distinct(_of_buffers(np.subtract(data, digits, out=digits), offsets))


def by_shape(cells: "pa.Array") -> Iterator[tuple[str, Array, Array]]:
    """Each shape, the indices of its cells, and their bytes as [cell, byte]."""
    distinct_shapes, shape_of_cell = shapes(cells)
    data, offsets = buffers(cells)
    order = shape_of_cell.astype(np.min_scalar_type(len(distinct_shapes))).argsort(kind="stable")
    groups = np.split(order, np.bincount(shape_of_cell).cumsum())
    for shape, rows in zip(distinct_shapes, groups, strict=False):
        if width := int(offsets[rows[0] + 1] - offsets[rows[0]]):
            windows = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
            yield shape, rows, windows[offsets[rows]].view(np.uint8).reshape(-1, width)


def parts(cells: "pa.Array", starts: Array, ends: Array) -> "pa.Array":
    """Each cell's bytes from its start to its end, which are counted within the cell."""
    data, offsets = buffers(cells)
    cuts = np.column_stack([starts, ends]) + offsets[:-1, None]
    with_gaps = _of_buffers(data, np.append(cuts, offsets[-1]))
    return with_gaps.take(np.arange(0, len(with_gaps), 2))


def _of_buffers(data: Array, offsets: Array) -> "pa.Array":
    import pyarrow as pa

    return pa.LargeStringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data)
    )
