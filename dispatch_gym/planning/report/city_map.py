"""A city's map as SVG, which the report and the planner page share."""

from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from dispatch_gym.city.types import City
from dispatch_gym.io.pages import templates_in
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.report.pins import moves_of, pins_of
from dispatch_gym.planning.report.shading import Shading

TEMPLATES = Path(__file__).with_name("templates")


@cache
def templates() -> jinja2.Environment:
    return templates_in(TEMPLATES)


def style(*names: str) -> str:
    """The text of some style sheets."""
    return "".join((TEMPLATES / f"{name}.css").read_text(encoding="utf-8") for name in names)


def map_html(ground: Ground, shading: Shading, planned: City | None = None) -> Markup:
    """The map and its key, with the units and stations of today or of a plan.

    The roads are in `roads_html`, which a page holds once for all its maps.
    """
    planned, city = planned or ground.city, ground.city
    pins, areas = pins_of(ground, planned), city.nearest_station
    notes = [
        f"{note}, near {city.stations[a]}" for note, a in zip(shading.notes, areas, strict=False)
    ]
    return Markup(
        templates()
        .get_template("map.html")
        .render(
            ground=ground,
            shading=shading,
            cells=zip(ground.cells, shading.classes.tolist(), notes, strict=True),
            pins=pins,
            moves=moves_of(ground, planned, pins),
        )
    )


def roads_html(ground: Ground) -> Markup:
    return Markup(templates().get_template("roads.html").render(ground=ground))
