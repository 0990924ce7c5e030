"""A city's map, with its demand or its late arrivals."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.plots import COLOURS, literal, new_figure
from dispatch_gym.roads.geometry import on_plane

LARGEST_AREA = 420  # points squared


class MappedCity(Protocol):
    """What the map needs of a `city.types.City`, which this package may not import."""

    @property
    def name(self) -> str: ...
    @property
    def places(self) -> Array: ...
    @property
    def demand(self) -> Array: ...
    @property
    def streets(self) -> Array: ...
    @property
    def station_zones(self) -> Array: ...
    @property
    def hospital_zones(self) -> Array: ...


def demand(city: MappedCity) -> Figure:
    """Draw each zone as a circle whose area is its calls a day."""
    return _panels(city, {"": city.demand.sum(axis=0)}, "calls a day", COLOURS[4])


def late(city: MappedCity, by_policy: dict[str, Array]) -> Figure:
    """Draw a map for each policy, from each zone's late calls an episode, all to one scale."""
    return _panels(city, by_policy, "late calls an episode", COLOURS[1])


def _panels(city: MappedCity, amounts: dict[str, Array], unit: str, colour: str) -> Figure:
    figure = new_figure(2.2 + 6 * len(amounts), 6.4)
    scale = LARGEST_AREA / max(max(by_zone.max() for by_zone in amounts.values()), 1e-9)
    panels = figure.subplots(1, len(amounts), squeeze=False)[0]
    for axes, (name, by_zone) in zip(panels, amounts.items(), strict=True):
        _draw(axes, city, by_zone * scale, colour)
        total = f"{by_zone.sum():,.1f} {unit}"
        axes.set_title(literal(f"{name}\n{total}" if name else total), fontsize=10, wrap=True)
    for share in (1, 0.2):
        amount = float(f"{share * LARGEST_AREA / scale:.1g}")
        panels[0].scatter([], [], amount * scale, colour, alpha=0.6, label=f"{amount:g} {unit}")
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside right center", frameon=False, labelspacing=1.6, fontsize=9)
    figure.suptitle(literal(city.name), wrap=True)
    return figure


def _draw(axes: Axes, city: MappedCity, areas: Array, colour: str) -> None:
    middle = np.median(city.places, axis=0)
    km = on_plane(city.places, middle)
    streets = LineCollection(list(on_plane(city.streets, middle)), colors="#d0d0d0", linewidths=0.4)
    axes.add_collection(streets, autolim=False).set_zorder(0)
    axes.scatter(km[:, 0], km[:, 1], areas, colour, alpha=0.6, linewidths=0)
    for zones, label, marker, area, marker_colour in (
        (city.station_zones, "station", "s", 22, COLOURS[0]),
        (city.hospital_zones, "hospital", "P", 70, "black"),
    ):
        if len(zones):
            x, y = km[zones].T
            axes.scatter(x, y, area, marker_colour, marker=marker, label=label, edgecolors="white")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="km east", ylabel="km north")
