"""A Gantt chart. Each kind of bar has a colour and a hatching."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from dispatch_gym.core.gantt import Chart
from dispatch_gym.core.types import Array
from dispatch_gym.plots import literal, new_figure, tidy

FILLS = ("#bfe0f5", "#a8e0cc", "#f7f0a0", "#f5c87a", "#f0a588")
HATCHES = ("", "..", "//", "\\\\", "xx")
# With more than these, the text could not be read.
MAX_NAMED_ROWS = 100
MAX_LABELLED_BARS = 600


def draw(chart: Chart, height: float | None = None) -> Figure:
    """Draw the chart, `height` inches high; by default as high as its rows need."""
    rows = len(chart.rows)
    height = height or min(1.8 + 0.3 * rows, 16)
    figure = new_figure(10, height)
    axes = figure.subplots()
    last = max([1e-9, chart.now or 0, *(bar.ends for bar in chart.bars)])
    lines = [_box(bar.row, bar.leaves, bar.starts, 0.07) for bar in chart.bars]
    axes.add_collection(PolyCollection(lines, color="#777777", lw=0, label="travel or wait"))
    for kind, name in enumerate(chart.kinds):
        boxes = [_box(b.row, b.starts, b.ends, 0.38) for b in chart.bars if b.kind == kind]
        bars = PolyCollection(boxes, fc=FILLS[kind % 5], ec="#555555", lw=0.5, label=literal(name))
        bars.set(hatch=HATCHES[kind % 5], hatchcolor="#00000030")
        axes.add_collection(bars)
    font_size = min(45 * height / rows, 9)
    for bar in chart.bars if len(chart.bars) <= MAX_LABELLED_BARS and font_size >= 6 else ():
        room = int((bar.ends - bar.starts) / last * 880 / font_size)  # letters
        label = bar.label if len(bar.label) <= room else f"{bar.label[: room - 1]}…" * (room > 4)
        middle = (bar.starts + bar.ends) / 2
        axes.text(middle, bar.row, literal(label), ha="center", va="center", fontsize=font_size)
    if chart.now is not None:
        axes.axvline(chart.now, color="black", linestyle="--")
    if rows <= MAX_NAMED_ROWS:
        axes.set_yticks(
            range(rows), [literal(name[:30]) for name in chart.rows], fontsize=font_size
        )
    axes.set(xlim=(0, last * 1.01), ylim=(rows - 0.4, -0.6), xlabel=literal(chart.time_label))
    figure.suptitle(literal(chart.title), fontsize=11)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    tidy(axes)
    axes.grid(False, axis="y")
    return figure


def as_picture(chart: Chart) -> Array:
    """Draw the chart as [row, column, colour] pixels, of the same size for any chart."""
    canvas = FigureCanvasAgg(draw(chart, 6))
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _box(row: int, start: float, end: float, half: float) -> list[tuple[float, float]]:
    return [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]
