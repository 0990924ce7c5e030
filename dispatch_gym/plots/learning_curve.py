"""An agent's progress against the best fixed rule."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from dispatch_gym.plots import COLOURS, literal, new_figure, tidy


def draw(curve: list[dict[str, Any]], best_rule: str, measure: str) -> Figure:
    steps, mean, low, high = ([p[key] for p in curve] for key in ("steps", "mean", "low", "high"))
    figure = new_figure(7, 4)
    axes = figure.subplots()
    axes.fill_between(steps, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(steps, mean, "o-", color=COLOURS[0], label="the agent, with 95% interval")
    axes.axhline(0, color=COLOURS[1], linestyle="--", label=literal(f"best rule: {best_rule}"))
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set(xlabel="Training steps", ylabel=f"{measure} against the best rule (%)")
    axes.set_title("Learning curve, on validation episodes (lower is better)", fontsize=11)
    axes.legend(frameon=False)
    tidy(axes)
    return figure
