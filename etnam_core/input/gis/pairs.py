"""The pairs of places within a band of distance, and the nearest of them, without measuring every pair."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, geodesics, in_space

_PAIRS_AT_ONCE = 2_000_000
# The tree measures chords through the earth. A geodesic is longer than its chord, and shorter than the arc over that
# chord on a sphere that is more curved than the earth is anywhere.
_RADIUS = 6_300_000.0
_MARGIN = 0.01  # metres, for rounding


@dataclass(frozen=True)
class Band:
    """Which pairs are kept. A distance is the geodesic's metres times `scale`."""

    scale: float
    above: float
    up_to: float
    nearest: float  # for each end; infinite for all


class Pairs:
    """From some rows of `degrees`, which are longitudes and latitudes, to others. No place is paired with itself."""

    def __init__(self, degrees: np.ndarray, starts: np.ndarray, ends: np.ndarray, band: Band) -> None:
        self._degrees, self._starts, self._ends, self._band = degrees, starts, ends, band
        self._tree = KDTree(in_space(degrees[starts], LONGITUDE_LATITUDE))

    def exceed(self, most: int) -> bool:
        """Whether the chords alone show that there are more pairs than this."""
        band, count = self._band, 0.0
        if len(self._ends) * min(len(self._starts), band.nearest) <= most:
            return False
        for _, points in self._blocks():
            within = self._count(points, _shortest_chord(band.up_to / band.scale))
            count += np.clip(within - self._too_near(points), 0, band.nearest).sum()
            if count > most:
                return True
        return False

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Starts, ends and distances, some ends at a time. Of starts that are equally near, the first is kept."""
        band = self._band
        for ends, points in self._blocks():
            found = self._tree.query_ball_point(points, self._reach(points), return_sorted=True)
            end = np.repeat(ends, list(map(len, found)))
            start = self._starts[np.fromiter(chain.from_iterable(found), np.intp, len(end))]
            # To the millimetre, since the last digits differ between machines and would change the run ids.
            distance = geodesics(self._degrees[start], self._degrees[end]).round(3) * band.scale
            kept = np.flatnonzero((start != end) & (distance > band.above) & (distance <= band.up_to))
            if band.nearest < len(self._starts):
                kept = kept[np.lexsort((distance[kept], end[kept]))]
                rank = np.arange(len(kept)) - np.searchsorted(end[kept], end[kept])
                kept = kept[rank < band.nearest]
            yield start[kept], end[kept], distance[kept]

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        size = max(_PAIRS_AT_ONCE // len(self._starts), 1)
        for first in range(0, len(self._ends), size):
            ends = self._ends[first : first + size]
            yield ends, in_space(self._degrees[ends], LONGITUDE_LATITUDE)

    def _count(self, points: np.ndarray, chord: float) -> np.ndarray:
        return self._tree.query_ball_point(points, max(chord, 0.0), return_length=True)

    def _too_near(self, points: np.ndarray) -> np.ndarray:
        """At most how many starts are short of the band, or are the end itself."""
        return self._count(points, max(self._band.above / self._band.scale, 0.0) + _MARGIN)

    def _reach(self, points: np.ndarray) -> np.ndarray:
        """For each end, a chord that no pair that is kept exceeds."""
        band = self._band
        reach = np.full(len(points), band.up_to / band.scale)
        if band.nearest < len(self._starts):
            enough = self._too_near(points) + int(band.nearest)
            for count in np.unique(enough[enough < len(self._starts)]).tolist():
                alike = enough == count
                chords = self._tree.query(points[alike], [count])[0][:, 0]
                reach[alike] = np.minimum(reach[alike], _longest_geodesic(chords))
        return reach + _MARGIN


def _longest_geodesic(chords: np.ndarray) -> np.ndarray:
    half = chords / (2 * _RADIUS)
    return np.where(half < 0.9, 2 * _RADIUS * np.arcsin(np.minimum(half, 1)), np.inf)


def _shortest_chord(geodesic: float) -> float:
    return np.inf if geodesic > 4 * _RADIUS else 2 * _RADIUS * np.sin(min(geodesic / (2 * _RADIUS), 1.1)) - _MARGIN
