"""A grid of line plots that share one legend."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from dispatch_gym.plots import COLOURS, MARKERS, new_figure, tidy

_TICKS = (-100, -10, -1, -0.5, 0, 0.5, 1)

Lines = Mapping[str, tuple[Sequence[Any], Sequence[float]]]  # label: x and y


def draw(
    title: str,
    rows: Mapping[str, Any],
    columns: Mapping[str, Any],
    lines: Callable[[Any, Any], Lines],
    x_label: str,
    y_label: str,
    linear_to: float = 0,
    **axis: Any,
) -> Figure:
    """Draw a panel for each row and column, which map a name to the value that it stands for.

    `lines(row, column)` gives a panel's lines, and `axis` goes to every panel's `set`.
    With `linear_to`, the y axis is logarithmic beyond that size.
    """
    figure = new_figure(0.8 + 2.7 * len(columns), 1.3 + 2.2 * len(rows))
    grid = figure.subplots(len(rows), len(columns), squeeze=False, sharey="row")
    for panels, (row_name, row) in zip(grid, rows.items(), strict=True):
        for axes, (column_name, column) in zip(panels, columns.items(), strict=True):
            for n, (label, points) in enumerate(lines(row, column).items()):
                style = {"color": COLOURS[n % 8], "marker": MARKERS[n % 8], "markersize": 4}
                axes.plot(*points, "-" if n < 8 else "--", label=label, linewidth=1.2, **style)
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set_title(", ".join(filter(None, (column_name, row_name))), fontsize=10)
            axes.set(**axis)
            if linear_to:
                axes.set_yscale("symlog", linthresh=linear_to, linscale=2)
                axes.yaxis.set_major_formatter("{x:,g}")
                axes.yaxis.set_major_locator(FixedLocator([linear_to * n for n in _TICKS]))
            tidy(axes)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside right center", frameon=False, fontsize=9)
    figure.suptitle(title)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    figure.set_figwidth(figure.get_figwidth() + 1.5)
    return figure
