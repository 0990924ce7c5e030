"""Each module draws one kind of plot, without pyplot, so no window or global state is touched."""

import io
import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispatch_gym.io import files

# Okabe and Ito's colours, which stay distinct without full colour vision. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
_NO_GLYPH = "Glyph "  # how matplotlib starts its warning for each such letter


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
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _NO_GLYPH)
        figure.savefig(buffer, format=Path(path).suffix[1:].lower())
    no_glyph = f"The font of {path} lacks some letters of the names, and shows boxes for them."
    messages = (str(warning.message) for warning in caught)
    for text in {no_glyph if text.startswith(_NO_GLYPH) else text for text in messages}:
        warnings.warn(text, stacklevel=1)
    files.write(path, buffer.getvalue(), overwrite)
