"""Generated streets, for a scenario that has no road file."""

import itertools

import numpy as np

from dispatch_gym.casualty.streets import Spans, Streets
from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry

# The grid's shape is assumed.
GRID_SIDE = 41  # junctions
MISSING_SHARE = 0.15  # of its streets
JITTER = 0.3  # the most that a junction is out of line, in blocks
GRID_SEED = 2014
MOST_MISPLACED = 0.5  # the share by which the nearest junctions may change two places' distance
SCALED_BLOCKS = 20  # between two places that the grid is scaled to; it leaves room for detours


def generated_streets(places: Array, area: Array) -> Streets:
    """Put places on a grid that covers an area, given as two opposite corners. All are degrees.

    Two places that are not both on the grid, or are too close for it, are joined across its middle
    as if it were moved and scaled to fit them. So the network is the same whatever the places are,
    and the same draws disrupt it.
    """
    middle = area.mean(axis=0)
    reach_km = 1.15 * max(abs(geometry.on_plane(area, middle)).max(), 0.5)
    network, block_km = _grid(middle, reach_km), reach_km / (GRID_SIDE // 2)
    nodes, _ = network.snap(places)
    starts, ends = np.meshgrid(nodes, nodes, indexing="ij")
    scale, apart = np.ones(starts.shape), geometry.straight_km(places[:, None], places)

    is_inside = abs(geometry.on_plane(places, middle)).max(axis=1) <= reach_km
    snapped = geometry.straight_km(network.places[starts], network.places[ends])
    fits = is_inside & is_inside[:, None] & (abs(snapped - apart) <= MOST_MISPLACED * apart)
    scaled = ~fits & (apart > 0)
    seen_from = np.array([geometry.on_plane(places, place) for place in places])
    headings = (seen_from - seen_from.swapaxes(0, 1))[scaled]  # the way back is just the opposite
    half_way = headings / np.linalg.norm(headings, axis=1)[:, None] * block_km * SCALED_BLOCKS / 2
    starts[scaled], _ = network.snap(geometry.off_plane(-half_way, middle))
    ends[scaled], _ = network.snap(geometry.off_plane(half_way, middle))
    across = geometry.straight_km(network.places[starts[scaled]], network.places[ends[scaled]])
    scale[scaled] = apart[scaled] / across
    return Streets(network, places, Spans(starts, ends, scale))


def _grid(middle: Array, reach_km: float) -> Network:
    """An uneven grid of two-way streets, some missing."""
    generator = np.random.default_rng(GRID_SEED)
    half = GRID_SIDE // 2
    cells = np.array(list(itertools.product(range(GRID_SIDE), repeat=2)))
    points = (cells - half + generator.uniform(-JITTER, JITTER, cells.shape)) * reach_km / half
    nodes = np.arange(GRID_SIDE**2).reshape(GRID_SIDE, GRID_SIDE)
    links = np.vstack(
        [np.column_stack([lines[:-1].ravel(), lines[1:].ravel()]) for lines in (nodes, nodes.T)]
    )
    links = links[generator.random(len(links)) > MISSING_SHARE]
    links = np.vstack([links, links[:, ::-1]])
    km = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    return Network(geometry.off_plane(points, middle), links, km).connected()
