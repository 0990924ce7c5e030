"""Cumulative distributions, such as the share of calls reached within each number of minutes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, MARKERS, literal, new_figure, tidy


def draw(
    samples: Mapping[str, Array],
    title: str,
    x_label: str = "Response time (minutes)",
    y_label: str = "Calls reached (%)",
    width: float = 7,
) -> Figure:
    figure = new_figure(width, 3.6 + 0.22 * len(samples))
    axes = figure.subplots()
    least = min(own.min() for own in samples.values())
    most = max(np.quantile(own, 0.99, method="higher") for own in samples.values())
    minutes = np.linspace(least, most if most > least else least + 1, 161)
    for n, (name, own) in enumerate(samples.items()):
        shares = 100 * np.sort(own).searchsorted(minutes, "right") / len(own)
        style: dict[str, Any] = {
            "color": COLOURS[n % 8],
            "marker": MARKERS[n % 8],
            "markevery": (4 * n % 16, 16),
        }
        axes.plot(minutes, shares, label=literal(name[-60:]), **style)
    axes.set(xlabel=x_label, ylabel=y_label, ylim=(0, 102))
    axes.set_title(literal(title), fontsize=11)
    figure.legend(frameon=False, loc="outside lower left", fontsize=9)
    tidy(axes)
    return figure
