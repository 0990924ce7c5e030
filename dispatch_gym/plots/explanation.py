"""Which rule an agent follows in which situation."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.plots import literal, new_figure

COLUMNS = 3


def draw(explanation: Any, title: str) -> Figure:
    """A panel for each rule. In each case, the rule that it follows most is boxed."""
    rows, columns = explanation.axes
    count, leaders = len(explanation.rules), explanation.leaders()
    lines = -(-count // COLUMNS)
    figure = new_figure(3.2 * COLUMNS + 1, 2.6 * lines + 0.9)
    panels = figure.subplots(lines, COLUMNS, squeeze=False).ravel()
    for rule, axes in enumerate(panels[:count]):
        shares = 100 * explanation.agreed[..., rule]
        image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, origin="lower", aspect="auto")
        for (row, column), share in np.ndenumerate(shares):
            colour = "white" if share > 60 else "black"
            box = {"fill": False, "edgecolor": colour} if leaders[row, column] == rule else None
            label = "–" if np.isnan(share) else f"{share:.0f}"
            axes.text(column, row, label, ha="center", va="center", color=colour, bbox=box)
        axes.set_xticks(range(len(columns.starts)), columns.labels)
        axes.set_yticks(range(len(rows.starts)), rows.labels)
        axes.set_title(literal(explanation.rules[rule]), fontsize=10)
        axes.set(xlabel=columns.title, ylabel=rows.title)
    for axes in panels[count:]:
        axes.set_visible(False)
    figure.colorbar(image, ax=panels, shrink=0.7, label="decisions that agree with the rule (%)")
    figure.suptitle(
        f"{literal(title)}\nBoxed: the rule that it follows most. Dash: too rare to say."
    )
    return figure
