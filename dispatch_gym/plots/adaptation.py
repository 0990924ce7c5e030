"""An online learner's choices and regret over time."""

from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, MARKERS, literal, new_figure, tidy

WINDOWS = 75  # the calls are summed up in this many stretches


class OnlineRuns(Protocol):
    """What the plot reads of an `experiments.adaptation.Adaptation`, which explains each member."""

    rules: list[str]
    phases: Array
    responses: Array
    others: dict[str, Array]
    agrees: Array


def draw(adaptation: OnlineRuns, title: str) -> Figure:
    """Draw which rules the learner agrees with, above its regret against each other policy."""
    figure = new_figure(10, 6.5)
    choices, regret = figure.subplots(2, sharex=True)
    runs, calls = adaptation.responses.shape
    starts = np.unique(np.linspace(0, calls, WINDOWS, endpoint=False).astype(int))
    ends = np.append(starts[1:], calls)
    agrees = np.add.reduceat(adaptation.agrees.sum(axis=0), starts)
    decisions = np.add.reduceat(adaptation.agrees.any(axis=2).sum(axis=0), starts)
    for n, (name, other) in enumerate(adaptation.others.items()):
        is_rule = n < len(adaptation.rules)
        style: dict[str, Any] = {
            "color": COLOURS[n % 6] if is_rule else "black",
            "marker": MARKERS[n % 8] if is_rule else "",
            "linestyle": "-" if is_rule and n < 6 else "--",
            "markevery": 5,
            "markersize": 4,
        }
        if is_rule:
            choices.plot(ends, 100 * agrees[:, n] / np.maximum(decisions, 1), **style)
        extra = (adaptation.responses - other).mean(axis=0).cumsum()
        regret.plot(ends, extra[ends - 1], label=literal(name), **style)
    on_schedule = (adaptation.phases == adaptation.phases[0]).all()
    for axes in (choices, regret):
        for change in np.flatnonzero(np.diff(adaptation.phases[0])) if on_schedule else ():
            axes.axvline(change, color="#555555", linestyle=":")
        tidy(axes)
    regret.axhline(0, color="black", linewidth=0.6)
    choices.set(title="Choices", ylabel="decisions that agree\nwith the rule (%)", ylim=(0, 100))
    regret.set(title="Regret: below zero, the learner is ahead", xlabel="calls")
    regret.set_ylabel("response minutes so far,\nless the other policy's")
    regret.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    remark = "; dotted lines mark the changes" if on_schedule else ""
    figure.suptitle(f"{title}, mean of {runs} runs{remark}")
    return figure
