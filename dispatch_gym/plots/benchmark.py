"""A benchmark's result: each task's gain, beside the performance profile."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import SymmetricalLogLocator

from dispatch_gym.plots import COLOURS, literal, new_figure, tidy

SPLIT_COLOURS = {"shifted": COLOURS[0], "open": COLOURS[-1]}
LINEAR_PERCENT = 30  # past this the axis is logarithmic, so that one ruinous task hides no other
GAIN = "Gain over the best tuned rule (%)"

Track = Mapping[str, Any]  # as it is saved


def draw(result: Mapping[str, Any]) -> Figure:
    """Draw a row of two panels for each track, from the contents of a result's file."""
    tracks = result["tracks"]
    heights = [1.3 + 0.17 * len(track["tasks"]) for track in tracks.values()]
    figure = new_figure(10.5, 0.5 + sum(heights))
    rows = figure.subplots(len(tracks), 2, squeeze=False, height_ratios=heights)
    for (name, track), (gains, profile) in zip(tracks.items(), rows, strict=True):
        _draw_gains(gains, track)
        _draw_profile(profile, track)
        score = "{mean:+.1f}% [{low:+.1f}, {high:+.1f}]".format(**track["score"])
        gains.set_title(f"{name}: score {score}", fontsize=11)
        profile.set_title("Performance profile", fontsize=11)
        is_wide = max(abs(task["gain"]["mean"]) for task in track["tasks"]) > 2 * LINEAR_PERCENT
        for axes in (gains, profile):
            if is_wide:
                axes.set_xscale("symlog", linthresh=LINEAR_PERCENT)
                axes.xaxis.set_major_locator(
                    SymmetricalLogLocator(base=10, linthresh=10, subs=[1, 3])
                )
                axes.xaxis.set_major_formatter("{x:g}")
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set_xlabel(GAIN + f", logarithmic past {LINEAR_PERCENT}" * is_wide)
            tidy(axes)
    partial = f", partial run of {result['episodes']} episodes" if result["episodes"] else ""
    figure.suptitle(literal(f"{result['name']} on suite {result['suite']}{partial}"), wrap=True)
    return figure


def _draw_gains(axes: Axes, track: Track) -> None:
    tasks = sorted(track["tasks"], key=lambda task: task["split"] == "open")
    for row, task in enumerate(tasks):
        gain, colour = task["gain"], SPLIT_COLOURS[task["split"]]
        axes.plot([gain["low"], gain["high"]], [row, row], color=colour, linewidth=2)
        axes.plot(gain["mean"], row, "o", color=colour, markersize=4)
    for key, marker, colour, label in (
        ("look_ahead", "x", COLOURS[1], "look-ahead"),
        ("limit", "|", "black", "optimum or bound"),
    ):
        known = [(task[key]["gain"]["mean"], row) for row, task in enumerate(tasks) if key in task]
        if known:
            axes.plot(*zip(*known, strict=True), marker, color=colour, markersize=6, label=label)
            axes.legend(fontsize=8)
    axes.set_yticks(range(len(tasks)), [task["name"] for task in tasks], fontsize=8)
    axes.set_ylim(len(tasks) - 0.4, -0.6)


def _draw_profile(axes: Axes, track: Track) -> None:
    for split, colour in SPLIT_COLOURS.items():
        tasks = [task for task in track["tasks"] if task["split"] == split]
        gains = np.sort(np.concatenate([task["gain_by_run"] for task in tasks]))
        shares = np.linspace(100, 0, len(gains) + 1)
        axes.step([gains[0], *gains], shares, where="post", color=colour, label=f"{split} tasks")
    axes.set(ylabel="Tasks with at least this gain (%)", ylim=(0, 102))
    axes.legend(fontsize=8)
