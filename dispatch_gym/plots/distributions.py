"""Cumulative distributions, such as the share of calls reached within each number of minutes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, MARKERS, literal, new_figure, tidy

# The axis ends at no more than this many times the lowest 99th percentile, so that one poor
# policy does not squeeze the others into a line.
MAX_STRETCH = 10


def draw(
    samples: Mapping[str, Array],
    title: str,
    x_label: str = "Response time (minutes)",
    y_label: str = "Calls reached (%)",
    width: float = 7,
) -> Figure:
    """Draw a curve for each named sample, up to the highest of their 99th percentiles."""
    figure = new_figure(width, 3.6 + 0.22 * len(samples))
    axes = figure.subplots()
    least = min(sample.min() for sample in samples.values())
    ends = [np.quantile(sample, 0.99, method="higher") for sample in samples.values()]
    most = min(max(ends), MAX_STRETCH * min(ends)) if min(ends) > 0 else max(ends)
    grid = np.linspace(least, most if most > least else least + 1, 161)
    for n, (name, sample) in enumerate(samples.items()):
        shares = 100 * np.sort(sample).searchsorted(grid, "right") / len(sample)
        style: dict[str, Any] = {
            "color": COLOURS[n % 8],
            "marker": MARKERS[n % 8],
            "markevery": (4 * n % 16, 16),
        }
        axes.plot(grid, shares, label=literal(name[-60:]), **style)
    axes.set(xlabel=literal(x_label), ylabel=literal(y_label), ylim=(0, 102))
    axes.set_title(literal(title), fontsize=11)
    figure.legend(frameon=False, loc="outside lower left", fontsize=9)
    tidy(axes)
    return figure
