"""An agent's progress against the best fixed rule."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.plots import COLOURS, literal, new_figure, tidy


def draw(changes: Mapping[int, Estimate], best_rule: str, metric_title: str) -> Figure:
    """Draw the percent by which the agent is above the best rule, given by steps of training."""
    steps = list(changes)
    mean, low, high = zip(*changes.values(), strict=True)
    figure = new_figure(7, 4)
    axes = figure.subplots()
    axes.fill_between(steps, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(steps, mean, "o-", color=COLOURS[0], label="the agent, with 95% interval")
    axes.axhline(0, color=COLOURS[1], linestyle="--", label=literal(f"best rule: {best_rule}"))
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set(xlabel="Training steps", ylabel=f"{literal(metric_title)} against the best rule (%)")
    axes.set_title("Learning curve, on validation episodes (lower is better)", fontsize=11)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    tidy(axes)
    return figure
