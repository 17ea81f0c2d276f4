"""Lines for the map, with no more points than can be seen or than the page has room for."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from etnam_core.model import Lines

from .packing import as_json

T = TypeVar("T")
STEPS = 100_000  # across the network


def thinned_to_fit(lines: Lines, pack: Callable[[Lines], T], room: int) -> T:
    """`pack` of the lines, straightened ever more until that takes no more than `room` bytes."""
    import shapely  # slow to load

    shapes = lines.shapes()
    for tolerance in 2.0 ** np.arange(1, 24) / STEPS:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        lines = Lines.of_shapes(shapes)
        could_fit = len(lines.points) - 2 * len(lines) < room / 4
        if could_fit and len(as_json(packed := pack(lines))) <= room:
            return packed
    return pack(lines)


def as_steps(points: np.ndarray) -> list[int]:
    """From each point to the next, x and y in turn. Small whole numbers take the least room."""
    return np.diff(np.round(points * STEPS).astype(np.int64), axis=0, prepend=0).ravel().tolist()
