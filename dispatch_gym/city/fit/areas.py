"""Where driving is slow. Each zone has a pace, and a route the mean of those it crosses."""

import functools
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit.shrinkage import FOLDS, LEAST_GAIN, nearby
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.roads.geometry import on_plane

CROSSINGS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # shares of the straight line between the ends
WIDTHS = 0.08, 0.16, 0.35  # of smooth patterns, as shares of the typical distance
PATTERNS = 60  # of each width
PRIOR_SPREADS = 0.0, 0.04, 0.08, 0.16  # of the pace, beyond what the density of calls explains
DENSITY_SPREAD = 0.15
PACE_RANGE = 0.5, 2.0


class _Layout(NamedTuple):
    crossed: Array  # [crossing, from zone, to zone]: a zone
    patterns: list[Array]  # for each width, as [zone, pattern], with a variance of about 1


def route_paces(
    city: City, origins: Array, journeys: Array, parts: Array, errors: Array, precisions: Array
) -> Array:
    """[from zone, to zone]: the factor on each route; all 1 unless that predicts other days better.

    Args:
        city: For its zones and their calls.
        origins: The zone that each journey began in, as [one of several guesses, journey].
        journeys: `JOURNEY` records.
        parts: The minutes of each one's median that the factor applies to.
        errors: The minutes by which each one exceeded its median.
        precisions: One over the variance of each of those.
    """
    from scipy.sparse import coo_array

    crossed, patterns = _layout(city.places.tobytes())
    zones = crossed[:, origins, journeys["zone"]].reshape(-1, len(journeys))
    rows, root = np.broadcast_to(np.arange(len(journeys)), zones.shape), np.sqrt(precisions)
    entries = (root * parts / len(zones))[rows].ravel(), (rows.ravel(), zones.ravel())
    design = coo_array(entries, (len(journeys), len(city.places))).tocsr()
    folds = [journeys["day"] % FOLDS == fold for fold in range(FOLDS)]
    squares = np.array([(design[fold].T @ design[fold]).toarray() for fold in folds])
    products = np.array([design[fold].T @ (root * errors)[fold] for fold in folds])

    known = np.hstack([np.ones((len(city.places), 1)), DENSITY_SPREAD * _built_up(city)])
    to_beat, best = -np.inf, np.zeros(len(known))
    for smooth in patterns:
        basis = np.hstack([known, smooth])
        sums = basis.T @ squares @ basis, products @ basis
        level = np.eye(basis.shape[1])[0]
        to_beat = max(to_beat, _held_out(level, *sums)[0] + LEAST_GAIN)
        for spread in PRIOR_SPREADS:
            scales = np.repeat([1.0, spread], [known.shape[1], smooth.shape[1]])
            gain, weights = _held_out(scales, *sums)
            if gain > to_beat:
                to_beat, best = gain, basis @ weights
    return (1 + best).clip(*PACE_RANGE)[crossed].mean(axis=0, dtype=np.float32)


def _held_out(scales: Array, squares: Array, products: Array) -> tuple[float, Array]:
    """Ridge regression, given each weight's prior spread: its gain in log-likelihood, and those."""
    squares, products = squares * np.outer(scales, scales), products * scales
    square, product = squares.sum(axis=0) + np.eye(len(scales)), products.sum(axis=0)
    without = np.linalg.solve(square - squares, (product - products)[..., None])
    gain = (without[..., 0] * (products - (squares @ without)[..., 0] / 2)).sum()
    return float(gain), scales * np.linalg.solve(square, product)


def _built_up(city: City) -> Array:
    """[zone, width]: the log of the density of calls, which is high in towns, standardised."""
    calls = np.bincount(city.calls["zone"], minlength=len(city.places))
    logs = np.log([kernel @ calls + 1 for kernel in nearby(city.km, WIDTHS[:2])]).T
    return (logs - logs.mean(axis=0)) / np.maximum(logs.std(axis=0), 0.1)


@functools.lru_cache(maxsize=1)
def _layout(place_bytes: bytes) -> _Layout:
    """It is the same for every refit of a city."""
    from scipy.spatial import KDTree

    places = np.frombuffer(place_bytes).reshape(-1, 2)
    points = on_plane(places, np.median(places, axis=0))
    tree, steps = KDTree(points), points - points[:, None]
    crossed = [
        tree.query(points[:, None] + share * steps)[1].astype(np.uint16) for share in CROSSINGS
    ]
    patterns = []
    for kernel in nearby(np.linalg.norm(steps, axis=2), WIDTHS):
        variances, vectors = np.linalg.eigh(kernel)
        patterns.append((vectors * np.sqrt(variances.clip(0)))[:, -PATTERNS:])
    return _Layout(np.array(crossed), patterns)
