"""Distances on the globe. A place is a row of longitude and latitude, in degrees."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

EARTH_KM = 6371.0088


def _in_space(places: Array) -> Array:
    """Each place as x, y and z in kilometres from the Earth's centre."""
    lon, lat = np.radians(places[..., 0]), np.radians(places[..., 1])
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return EARTH_KM * np.stack(axes, axis=-1)


def straight_km(here: Array, there: Array) -> Array:
    """Kilometres in a straight line, which over a region is as long as the great circle."""
    return np.linalg.norm(_in_space(here) - _in_space(there), axis=-1)


def is_on_globe(places: Array) -> Array:
    """Which rows are a possible longitude and latitude."""
    return (abs(places[:, 0]) <= 180) & (abs(places[:, 1]) <= 90)


def nearest(places: Array, among: Array) -> tuple[Array, Array]:
    """For each place, the index of the nearest of the others, and the kilometres to it."""
    from scipy.spatial import KDTree

    km, index = KDTree(_in_space(among)).query(_in_space(places))
    return index, km


def on_plane(places: Array, centre: Array) -> Array:
    """Kilometres east and north of the centre."""
    degrees = (places - centre + 180) % 360 - 180
    return np.radians(degrees) * EARTH_KM * [np.cos(np.radians(centre[1])), 1]


def off_plane(km: Array, centre: Array) -> Array:
    """The places that lie so many kilometres east and north of the centre."""
    return centre + np.degrees(km / EARTH_KM / [np.cos(np.radians(centre[1])), 1])


def to_degrees(points: Array, crs: str) -> Array:
    """The places of rows of x and y in a projected system, such as EPSG:27700."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"Unknown coordinate system {crs!r}. Give one like EPSG:27700.") from None
    return np.column_stack(transformer.transform(*points.T.tolist()))
