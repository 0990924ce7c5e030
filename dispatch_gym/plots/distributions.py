"""The share of calls reached within each number of minutes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.compiled import Array
from dispatch_gym.plots import COLOURS, MARKERS, literal, new_figure, tidy


def draw(samples: Mapping[str, Array], title: str) -> Figure:
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    minutes = np.linspace(0, max(np.quantile(own, 0.99) for own in samples.values()) or 1, 161)
    for n, (name, own) in enumerate(samples.items()):
        shares = 100 * np.sort(own).searchsorted(minutes, "right") / len(own)
        style: dict[str, Any] = {
            "color": COLOURS[n % 8],
            "marker": MARKERS[n % 8],
            "markevery": (4 * n % 16, 16),
        }
        axes.plot(minutes, shares, label=literal(name), **style)
    axes.set(xlabel="Response time (minutes)", ylabel="Calls reached (%)", ylim=(0, 100))
    axes.set_title(literal(title), fontsize=11)
    axes.legend(frameon=False, loc="lower right")
    tidy(axes)
    return figure
