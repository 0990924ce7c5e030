"""Making a network of what a reader found, and checking it for sense."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry, speeds
from dispatch_gym.roads.network import Network, check_size
from dispatch_gym.roads.readers.access import PRIVATE
from dispatch_gym.roads.readers.private_roads import without_through_routes

NodeId = TypeVar("NodeId")

STRAY_KM = 200
_SWAPPED = "Longitude and latitude look swapped. Exchange them."


def note(name: str, message: str) -> None:
    """Tell the user something about the file called `name`."""
    warnings.warn(f"{name}: {message}", stacklevel=1)


def note_unread_tags(name: str, counts: Counter[str]) -> None:
    """List the commonest of the tags that were not followed, given how many roads have each."""
    if counts:
        tags = ", ".join(f"{tag} ({count:,})" for tag, count in counts.most_common(5))
        more = f", and {len(counts) - 5:,} more" * (len(counts) > 5)
        note(
            name,
            f"Restrictions that depend on a condition, or are unknown, are not used: {tags}{more}.",
        )


def are_degrees(points: Array) -> bool:
    """Whether rows of x and y are meant as degrees, even if they are swapped or a few are wrong."""
    return bool(2 * (abs(points) <= 180).all(axis=1).sum() > len(points))


def assemble(
    name: str,
    nodes: Mapping[NodeId, tuple[float, float]],
    links: Sequence[tuple[NodeId, NodeId, float, float]],
    crs: str | None = None,
) -> Network:
    """Check what a reader found, and make a network of it.

    Args:
        name: What errors call the file.
        nodes: Each node's x and y, by its id.
        links: Each link's two nodes, its metres and its km/h. With NaN metres it is a straight
            line, and with NaN km/h it gets the median.
        crs: The nodes' coordinate system, unless they are in degrees.
    """
    if not links:
        raise InputError(f"The {name} has no roads. Export a network that cars can drive.")
    check_size(name, len(nodes), len(links))
    number = {node: index for index, node in enumerate(nodes)}
    try:
        ends = np.array([(number[start], number[end]) for start, end, _, _ in links])
    except KeyError as error:
        raise InputError(
            f"The {name} has a link to node {error}, which it lacks. Add it."
        ) from None
    places = np.array(list(nodes.values()), float)
    places = geometry.to_degrees(places, crs) if crs else places
    _check_places(name, places, list(nodes), crs)
    km = np.array([metres for _, _, metres, _ in links]) / 1000
    if (km < 0).any() or np.isinf(km).any():
        raise InputError(f"The {name} has a negative or infinite length. Correct it.")
    straight = geometry.straight_km(places[ends[:, 0]], places[ends[:, 1]])
    kph = speeds.completed(np.array([kph for _, _, _, kph in links]))
    return Network(places, ends, np.where(np.isnan(km), straight, km), kph)


def finished(
    name: str,
    network: Network,
    levels: Array,
    one_way_fix: str = "Check that each two-way street is given in both directions.",
) -> Network:
    """Apply each link's level of access, and say so if the network falls apart."""
    from scipy.sparse.csgraph import connected_components

    if (is_private := levels == PRIVATE).any():
        note(
            name,
            f"{is_private.sum():,} of its {len(levels):,} links are private. They are driven only "
            "to reach a place on or behind them, and never as a short cut.",
        )
        network = without_through_routes(network, is_private)
    graph, linked = network.graph(), len(np.unique(network.links))
    weak, strong = (
        np.bincount(connected_components(graph, connection=connection)[1]).max()
        for connection in ("weak", "strong")
    )
    if 2 * strong <= linked and linked > 1:
        cause = f"Its one-way links are the cause. {one_way_fix}"
        if 2 * weak <= linked:
            cause = "Its roads are in separate pieces. Check that roads which meet share a node."
        note(name, f"At most {strong:,} of its {linked:,} nodes connect both ways. {cause}")
    return network


def _check_places(name: str, places: Array, ids: list[NodeId], crs: str | None) -> None:
    if not (on_globe := geometry.is_on_globe(places)).all():
        fix = "Correct them, or if they are projected give --crs."
        if crs:
            fix = f"Correct them, or their coordinate system, {crs[:40]}."
        elif geometry.is_on_globe(places[~on_globe, ::-1]).all():
            fix = _SWAPPED
        raise InputError(
            f"The {name} has nodes, such as {ids[on_globe.argmin()]!r}, that are not "
            f"longitude and latitude. {fix}"
        )
    middle = np.median(places, axis=0)
    km = geometry.straight_km(places, middle)
    far_km = max(STRAY_KM, 10 * np.quantile(km, 0.75, method="lower"))
    if (is_stray := km > far_km).any():
        first = is_stray.argmax()
        is_swapped = geometry.straight_km(places[first, ::-1], middle) <= far_km
        note(
            name,
            f"{is_stray.sum():,} of its nodes lie far from the rest, such as {ids[first]!r}, by "
            f"{km[first]:,.0f} km. {_SWAPPED if is_swapped else 'Check their coordinates.'}",
        )
