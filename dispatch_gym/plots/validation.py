"""A log's figures beside a model's."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, literal, new_figure, tidy

MAX_NAMED, LINE_HEIGHT = 4, 0.07  # points in a panel, and the share of its height that a name takes
MAX_STRETCH = 2  # of the time axis, so that a long tail does not squeeze the other curve
Point = tuple[str, float, float, bool]  # its name, logged, simulated, and whether those agree


def draw(
    title: str,
    responses: Mapping[str, Array],
    by_hour: Sequence[Point],
    scatters: Mapping[str, Sequence[Point]],
) -> Figure:
    """Draw the share of calls reached in each time, the mean by hour, and each scatter."""
    scatters = {name: points for name, points in scatters.items() if points}
    figure = new_figure(11, 8 if scatters else 4.2)
    rows = figure.subfigures(1 + bool(scatters), 1, squeeze=False)[:, 0]
    reached, hourly = rows[0].subplots(1, 2)
    ends = [np.quantile(sample, 0.99) for sample in responses.values()]
    minutes = np.linspace(0, min(max(ends), MAX_STRETCH * min(ends)) + 0.1, 200)
    hours = [int(point[0][:2]) + 0.5 for point in by_hour]
    for n, (name, sample) in enumerate(responses.items()):
        shares, dashes = (
            100 * np.sort(sample).searchsorted(minutes, "right") / len(sample),
            "-" * (n + 1),
        )
        reached.plot(minutes, shares, dashes, color=COLOURS[n], label=name)
        hourly.plot(hours, [point[1 + n] for point in by_hour], dashes, color=COLOURS[n])
    reached.set(xlabel="Response time (minutes)", ylabel="Calls reached (%)", ylim=(0, 102))
    reached.legend(frameon=False, loc="lower right")
    hourly.set(xlabel="Hour of the day", ylabel="Mean response (minutes)", xticks=range(0, 25, 3))
    hourly.set_ylim(0, 1.1 * hourly.get_ylim()[1])
    if scatters:
        panels = rows[1].subplots(1, len(scatters), squeeze=False)[0]
        for axes, (name, points) in zip(panels, scatters.items(), strict=True):
            _scatter(axes, name, points)
    for axes in figure.axes:
        tidy(axes)
    figure.suptitle(literal(title), wrap=True)
    return figure


def _scatter(axes: Axes, title: str, points: Sequence[Point]) -> None:
    """Points on the diagonal agree. Those that clearly do not are crosses, the worst named."""
    top = 1.1 * max(max(point[1:3]) for point in points) or 1
    axes.plot([0, top], [0, top], color="#b0b0b0", linewidth=1, zorder=0)
    for agrees, marker, colour in ((True, "o", COLOURS[0]), (False, "X", COLOURS[1])):
        chosen = np.reshape([point[1:3] for point in points if point[3] == agrees], (-1, 2))
        if len(chosen):
            axes.scatter(
                chosen[:, 0],
                chosen[:, 1],
                28,
                colour,
                marker=marker,
                label="agrees" if agrees else "differs",
            )
    worst: list[Point] = []
    for point in sorted((p for p in points if not p[3]), key=lambda p: -abs(p[1] - p[2])):
        is_clear = all(abs(point[2] - other[2]) > LINE_HEIGHT * top for other in worst)
        if is_clear and len(worst) < MAX_NAMED:
            worst.append(point)
    for name, logged, simulated, _ in worst:
        side = -1 if logged > top / 2 else 1
        axes.annotate(
            literal(name[:36]),
            (logged, simulated),
            (5 * side, 4),
            textcoords="offset points",
            horizontalalignment="left" if side > 0 else "right",
            fontsize=7,
        )
    if worst:
        axes.legend(frameon=False, fontsize=8)
    axes.set(
        xlabel="logged", ylabel="simulated", xlim=(-top / 40, top), ylim=(-top / 40, top), aspect=1
    )
    axes.set_title(title, fontsize=10)
