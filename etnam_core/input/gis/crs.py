"""Coordinate reference systems: their names, and places and lengths on the ground. x is always east or longitude."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from etnam_core.model import Lines

if TYPE_CHECKING:
    from pyproj import CRS, Transformer  # slow to load

LONGITUDE_LATITUDE = "EPSG:4326"
DRAWING_ERROR = 0.001  # no drawn line gives a length more closely than this share


@lru_cache(maxsize=16)  # the search for a code is slow
def crs_name(given: str) -> str | None:
    """A code such as EPSG:32633 if there is one, or else WKT. None for a grid that is tied to no place on earth.

    Raises ValueError if it is no CRS.
    """
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(given)
        crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    except (CRSError, TypeError):
        raise ValueError(f"{given[:80]!r} is not a known CRS; give a code such as EPSG:32633") from None
    if not (crs.is_geographic or crs.is_projected) or crs.name.casefold().startswith("undefined"):
        return None
    code = crs.to_authority(min_confidence=100)
    name = ":".join(code) if code else crs.to_wkt()
    return LONGITUDE_LATITUDE if name == "OGC:CRS84" else name


@lru_cache(maxsize=16)
def _crs(name: str) -> "CRS":
    from pyproj import CRS

    return CRS.from_user_input(name)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(_crs(source), _crs(target), always_xy=True)


def is_geographic(crs: str | None) -> bool:
    return crs is not None and _crs(crs).is_geographic


def transformed(points: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    """Unchanged if either CRS is unknown. A point that cannot be transformed is not finite."""
    if source is None or target is None or source == target or not len(points):
        return points
    from pyproj import network
    from pyproj.exceptions import ProjError

    # With the network, PROJ would fetch grids, and fail or give other lengths on another machine.
    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        return np.column_stack(_transformer(source, target).transform(*_for_pyproj(points)))
    except ProjError:
        return np.full_like(points, np.inf)
    finally:
        network.set_network_enabled(was_enabled)


def _for_pyproj(points: np.ndarray) -> Any:
    """It takes an array of one number for that number, of which NumPy warns."""
    return points.T.tolist() if len(points) == 1 else points.T


def off_the_earth(points: np.ndarray, crs: str) -> np.ndarray:
    """Which points cannot be in this CRS. Maps of the Pacific count longitude up to 360."""
    east, north = transformed(points, crs, LONGITUDE_LATITUDE).T
    return ~((np.abs(east) <= 360) & (np.abs(north) <= 90)) & ~np.isnan(points).any(axis=1)


@np.errstate(invalid="ignore")
def in_space(points: np.ndarray, crs: str | None) -> np.ndarray:
    """Metres from the earth's centre, so that near points can be measured anywhere. With no CRS, as they are."""
    if crs is None:
        return points
    radius, flattening = 6_378_137.0, 1 / 298.257223563  # of WGS 84
    east, north = np.radians(transformed(points, crs, LONGITUDE_LATITUDE)).T
    squashed = (1 - flattening) ** 2
    normal = radius / np.sqrt(np.cos(north) ** 2 + squashed * np.sin(north) ** 2)
    ring = normal * np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), normal * squashed * np.sin(north)])


def geodesics(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """In metres on WGS 84, between longitudes and latitudes."""
    from pyproj import Geod

    return np.array(Geod(ellps="WGS84").inv(*_for_pyproj(starts), *_for_pyproj(ends))[2])


def lengths(lines: Lines, crs: str | None, after_gap: np.ndarray | None = None) -> np.ndarray:
    """In metres on the ground, or with no CRS in the coordinates' own unit. Gaps between parts do not count.

    A map's own metres would not do: Web Mercator's is half of one at the latitude of Oslo.
    """
    first = lines.segments()
    first = first if after_gap is None else first[~after_gap[first + 1]]
    if crs is None:
        steps = np.hypot(*(lines.points[first + 1] - lines.points[first]).T)
    else:
        degrees = transformed(lines.points, crs, LONGITUDE_LATITUDE)
        steps = geodesics(degrees[first], degrees[first + 1])
    return np.bincount(lines.owners[first], steps, len(lines))


def could_be_degrees(points: np.ndarray) -> bool:
    return len(points) > 0 and bool((np.abs(points) <= [360, 90]).all())


def extent(points: np.ndarray, crs: str | None) -> str:
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    named = "no CRS" if crs is None else crs if len(crs) < 30 else "a CRS with no code"
    return f"x from {west:.7g} to {east:.7g} and y from {south:.7g} to {north:.7g} ({named})"
