"""The drawing of one call's stages, in a city and on a grid."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispatch_gym.plots import new_figure

CONTROL_ROOM, ON_THE_ROAD, CREW_AT_A_STOP = "#f5d9a0", "#a9d3ee", "#a8dfcb"
RESPONSE, FAINT = "#b34700", "#767676"
HEIGHT = 0.5  # of a bar
CITY_ROW, GRID_ROW = 0.0, -0.7


class Stage(NamedTuple):
    name: str
    colour: str
    is_on_grid: bool
    ends_with: str | None  # the event's name, if it has one


STAGES = (
    Stage("handling", CONTROL_ROOM, False, None),
    Stage("waiting", CONTROL_ROOM, True, "dispatched"),
    Stage("turnout", CREW_AT_A_STOP, False, "en route"),
    Stage("drive", ON_THE_ROAD, True, "on scene"),
    Stage("scene", CREW_AT_A_STOP, True, "left scene"),
    Stage("transport", ON_THE_ROAD, True, "at hospital"),
    Stage("handover", CREW_AT_A_STOP, False, "available"),
)


def draw() -> Figure:
    """Draw the stages side by side, at equal widths, with the events between them."""
    figure = new_figure(9, 3.1)
    axes = figure.subplots()
    axes.set(xlim=(-0.95, len(STAGES) + 0.4), ylim=(-2.0, 1.4))
    axes.axis("off")

    events = {"received": 0}
    for index, stage in enumerate(STAGES):
        _bar(axes, index, CITY_ROW, stage.name, stage.colour)
        if stage.is_on_grid:
            _bar(axes, index, GRID_ROW, stage.name, stage.colour)
        else:
            _bar(axes, index, GRID_ROW, "no time", None)
        if stage.ends_with:
            events[stage.ends_with] = index + 1
    for name, x in events.items():
        axes.plot([x, x], [GRID_ROW - HEIGHT / 2, 0.45], color="black", linewidth=1.2)
        axes.text(x, 0.5, name, ha="center", va="bottom", fontweight="bold")
    for name, y in (("In a city", CITY_ROW), ("On a grid", GRID_ROW)):
        axes.text(-0.1, y, name, ha="right", va="center")

    _span(axes, events["received"], events["on scene"], 1.05, "response time", RESPONSE)
    _span(axes, events["left scene"], events["available"], -1.3, "if taken to hospital", FAINT)
    _span(axes, events["dispatched"], events["available"], -1.8, "the unit is busy", "black")
    return figure


def _bar(axes: Axes, x: float, y: float, label: str, colour: str | None) -> None:
    """A stage's box. With no colour it is an outline, for a stage that is left out."""
    style = "-" if colour else ":"
    axes.barh(y, 1, HEIGHT, left=x, color=colour or "white", edgecolor=FAINT, linestyle=style)
    axes.text(x + 0.5, y, label, ha="center", va="center", color="black" if colour else FAINT)


def _span(axes: Axes, start: float, end: float, y: float, label: str, colour: str) -> None:
    line = {"arrowstyle": "|-|,widthA=0.4,widthB=0.4", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (start, y), (end, y), arrowprops={**line, "color": colour, "linewidth": 1.5})
    box = {"facecolor": "white", "edgecolor": "none"}
    axes.text((start + end) / 2, y, label, ha="center", va="center", color=colour, bbox=box)
