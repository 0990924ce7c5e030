"""Each module draws one kind of plot, without pyplot, so no window or global state is touched."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispatch_gym.io import files

# Okabe and Ito's colours, which stay distinct without full colour vision. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"


def new_figure(width: float, height: float) -> Figure:
    """Make an empty figure. The sizes are in inches."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def tidy(axes: Axes) -> None:
    """Give axes the look that all plots share: two spines, and a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)


def literal(text: str) -> str:
    """Escape a user's text, since matplotlib reads what is between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: files.PathLike, overwrite: bool) -> None:
    """Write a figure in the format that the file's ending names."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower())
    files.write(path, buffer.getvalue(), overwrite)
