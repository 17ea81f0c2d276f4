"""From a model's coordinates to the flat page."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from etnam_core.input.gis_crs import LONGITUDE_LATITUDE, is_geographic, transformed
from etnam_core.model import Model

_POLAR = 85.0  # degrees; Mercator's poles are infinitely far away
_EARTH_KM, _KM_A_MILE = 6371.0088, 1.609344


@dataclass(frozen=True)
class Projection:
    """Mercator's, as on web maps, for longitude and latitude. Any other coordinates are flat already."""

    meridian: float | None = None  # the longitude in the middle of the map
    crs: str | None = None

    @classmethod
    def of(cls, model: Model) -> "Projection":
        points, crs = points_of(model), model._crs
        if not len(points) or not (is_geographic(crs) if crs else _look_like_degrees(points)):
            return cls()
        return cls(middle_meridian(transformed(points, crs, LONGITUDE_LATITUDE)), crs)

    @property
    def is_assumed(self) -> bool:
        """Whether coordinates with no CRS are taken for degrees."""
        return self.meridian is not None and self.crs is None

    def flat(self, points: np.ndarray, whole: bool = False) -> np.ndarray:
        """If the points are one `whole` shape, it is not torn where the map is cut."""
        if self.meridian is None:
            return points
        east, north = transformed(points, self.crs, LONGITUDE_LATITUDE).T
        turns = np.round((((east.min() + east.max()) / 2 if whole else east) - self.meridian) / 360)
        latitude = np.radians(np.clip(north, -_POLAR, _POLAR))
        return np.column_stack([np.radians(east - 360 * turns), np.arcsinh(np.tan(latitude))])


@dataclass(frozen=True)
class Frame:
    """Takes any point of the model's coordinates to where the map has it."""

    projection: Projection
    scale: float
    shift: np.ndarray

    @classmethod
    def between(cls, projection: Projection, flat: np.ndarray, placed: np.ndarray) -> "Frame":
        scale = float(np.ptp(placed, axis=0).max() / np.ptp(flat, axis=0).max())
        return cls(projection, scale, placed[0] - scale * flat[0])

    def placed(self, points: np.ndarray, whole: bool = False) -> np.ndarray:
        return self.projection.flat(points, whole) * self.scale + self.shift

    def globe(self, distance_unit: str) -> dict[str, Any] | None:
        """What a scale bar needs: the earth's radius in the bar's unit and on the map, and where the equator is."""
        if self.projection.meridian is None:
            return None
        unit, km = ("mi", _KM_A_MILE) if distance_unit.lower() in ("mi", "mile", "miles") else ("km", 1.0)
        on_map = {"radius": self.scale, "equator": float(self.shift[1])}
        return on_map | {"earth": _EARTH_KM / km, "unit": unit, "assumed": self.projection.is_assumed}


def points_of(model: Model) -> np.ndarray:
    points = np.vstack([np.column_stack([model.nodes["x"], model.nodes["y"]]), model._lines.points])
    return points[np.isfinite(points).all(axis=1)]


def middle_meridian(degrees: np.ndarray) -> float:
    """Opposite the widest gap between the points, which is where the map is cut. That need not be at 180 degrees."""
    longitudes = np.unique(degrees[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    return float(longitudes[gaps.argmax()] + gaps.max() / 2) % 360 - 180


def _look_like_degrees(points: np.ndarray) -> bool:
    """A sketch on squared paper has round figures, or starts near 0, 0. Places on the globe seldom do."""
    is_round = (2 * points == np.round(2 * points)).mean() > 0.5
    starts_at_zero = (np.abs(points).min(axis=0) <= np.ptp(points, axis=0) / 5).all()
    return bool((np.abs(points) <= [180, 90]).all()) and not is_round and not starts_at_zero
