"""Keeps the data that the page's scripts read within a size that can be mailed."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from etnam_core.model import Lines

T = TypeVar("T")
STEPS = 100_000  # across the network


def as_json(value: Any) -> Markup:
    """ASCII with no angle brackets, so that no name can end the script element that holds it."""
    return htmlsafe_json_dumps(value, separators=(",", ":"), allow_nan=False)


def fitted(make: Callable[[int], T], count: int, room: int) -> tuple[T, int]:
    """`make(count)`, with `count` cut until that takes no more than `room` bytes; and the count."""
    while (size := len(as_json(made := make(count)))) > room and count > 1:
        count = max(int(count * 0.97 * room / size), 1)
    return made, count


def first_to_fit(items: Iterable[T], room: int) -> list[T]:
    """As many as take no more than `room` bytes, but at least one."""
    kept: list[T] = []
    for item in items:
        room -= len(as_json(item)) + 1
        if room < 0 and kept:
            break
        kept.append(item)
    return kept


def rounded(values: np.ndarray, digits: int) -> list[float | None]:
    """To significant digits, but never within the whole part. None stands for what is not finite."""
    found: list[float | None] = [0] * len(values)
    whole, some = 10.0 ** (digits - 1), np.flatnonzero(values)
    # Just past a half, so that the solver's last digits cannot round the same figure up in one run and down in another.
    nudged = values[some] + np.clip(values[some] * 1e-11, -1e-3, 1e-3)
    for at, value in zip(some.tolist(), nudged.tolist(), strict=True):
        if value - value != 0:
            found[at] = None
        else:
            short = round(value) if abs(value) >= whole else float(f"{value:.{digits}g}")
            found[at] = int(short) if short == int(short) else short
    return found


def evenly(items: np.ndarray) -> np.ndarray:
    """In an order of which any first part is spread over the whole, and keeps step with no factor of a grid."""
    return items[np.argsort(np.arange(len(items)) * (np.sqrt(5) - 1) / 2 % 1)]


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
