"""The least-cost matching of rows to columns, by shortest augmenting paths (Jonker and Volgenant).

SciPy's solver cannot be called from compiled code; the tests check this one against it.
"""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel

WORK_ROWS = 6
FREE = -1


@kernel
def match(costs: Array, rows: int, columns: int, work: Array) -> None:
    """Give every row a different column. `work[0]` then holds each column's row, or FREE.

    Needs rows <= columns, and `work` of WORK_ROWS × (columns + 1).
    """
    owner, row_price, column_price = work[0], work[1], work[2]
    slack, previous, reached = work[3], work[4], work[5]
    for column in range(columns + 1):
        owner[column], row_price[column], column_price[column] = FREE, 0.0, 0.0
    for new_row in range(rows):
        for column in range(columns + 1):
            slack[column], reached[column] = np.inf, False
        last = columns  # a spare column, where the path starts
        owner[last] = new_row
        while owner[last] != FREE:
            reached[last] = True
            row, step, nearest = int(owner[last]), np.inf, 0
            for column in range(columns):
                if not reached[column]:
                    reduced = costs[row, column] - row_price[row] - column_price[column]
                    if reduced < slack[column]:
                        slack[column], previous[column] = reduced, last
                    if slack[column] < step:
                        step, nearest = slack[column], column
            for column in range(columns + 1):
                if reached[column]:
                    row_price[int(owner[column])] += step
                    column_price[column] -= step
                else:
                    slack[column] -= step
            last = nearest
        while last != columns:
            owner[last] = owner[int(previous[last])]
            last = int(previous[last])
