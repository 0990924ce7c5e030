"""Box plots, in panels side by side."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, new_figure, tidy


def draw(
    title: str,
    panels: Mapping[str, Mapping[str, Array]],
    x_label: str,
    y_label: str,
    level: float | None = None,
) -> Figure:
    """Draw a panel for each title, with a box for each named sample, and a line at `level`."""
    figure = new_figure(5 * len(panels), 4)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, samples) in zip(row, panels.items(), strict=True):
        axes.boxplot(list(samples.values()), medianprops={"color": COLOURS[0], "linewidth": 2})
        axes.set_xticks(range(1, len(samples) + 1), list(samples))
        if level is not None:
            axes.axhline(level, color=COLOURS[1], linestyle="--")
        axes.set(title=name, xlabel=x_label)
        tidy(axes)
    row[0].set_ylabel(y_label)
    figure.suptitle(title)
    return figure
