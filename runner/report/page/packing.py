"""Keeps the data that the page's scripts read within a size that can be mailed."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

T = TypeVar("T")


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
