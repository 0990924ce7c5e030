"""Which rule an agent follows in which situation."""

from typing import Protocol

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.core.bins import Axis
from dispatch_gym.core.types import Array
from dispatch_gym.plots import literal, new_figure

COLUMNS = 3


class RuleAgreement(Protocol):
    """What the plot reads of a `training.explain.Explanation`, which explains each member."""

    axes: tuple[Axis, Axis]
    rules: list[str]
    agreed: Array

    def leaders(self) -> Array: ...


def draw(explanation: RuleAgreement, title: str) -> Figure:
    """Draw a panel for each rule. In each situation, the rule that agrees most is boxed."""
    rows, columns = explanation.axes
    count, leaders = len(explanation.rules), explanation.leaders()
    panel_rows = -(-count // COLUMNS)
    figure = new_figure(3.2 * COLUMNS + 1, 2.6 * panel_rows + 0.9)
    panels = figure.subplots(panel_rows, COLUMNS, squeeze=False).ravel()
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
        axes.set(xlabel=literal(columns.title), ylabel=literal(rows.title))
    for axes in panels[count:]:
        axes.set_visible(False)
    figure.colorbar(image, ax=panels, shrink=0.7, label="decisions that agree with the rule (%)")
    figure.suptitle(
        f"{literal(title)}\nBoxed: the rule that it follows most. Dash: too rare to say."
    )
    return figure
