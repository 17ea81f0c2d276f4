"""The user's own borders, coasts and rivers, drawn behind the network."""

from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis_crs import LONGITUDE_LATITUDE, extent, is_geographic, transformed
from etnam_core.input.gis_outline import Outline, read_outline
from etnam_core.model import Lines, Model

from .layout import has_places
from .projection import Frame, Projection, middle_meridian, points_of
from .shapes import as_steps, thinned_to_fit

_REACH = 2.0  # how far from the network's middle the outline is kept, in the network's sizes
_MOST_PARTS, _BYTES = 8000, 500_000


def outline_for(model: Model, path: Path) -> Outline:
    """What lies around the network, in the model's coordinates. Raises InputError if that is nothing."""
    import shapely  # slow to load

    outline = read_outline(path)
    if not has_places(np.column_stack([model.nodes["x"], model.nodes["y"]])):
        raise InputError.at(str(path), "an outline needs a map to scale; give at least half the nodes their x and y")
    network = points_of(model)
    crs = model._crs or (LONGITUDE_LATITUDE if Projection.of(model).is_assumed else None)
    # It is cut in its own CRS: the far side of the world has no place in a national grid.
    around = transformed(network, crs, outline.crs)
    around = around[np.isfinite(around).all(axis=1)]
    meridian = middle_meridian(around) if len(around) and is_geographic(outline.crs or crs) and crs else None
    if meridian is not None:
        around = around - np.outer(np.round((around[:, 0] - meridian) / 360), [360, 0])

    shapes = outline.shapes[:0]
    if len(around):
        middle, reach = (around.min(axis=0) + around.max(axis=0)) / 2, _REACH * np.ptp(around, axis=0).max()
        box = shapely.box(*(middle - reach), *(middle + reach))
        shapes = shapely.make_valid(_beside(outline.shapes, meridian))
        shapes = shapely.get_parts(shapely.get_parts(shapely.intersection(shapes, box)))
        shapes = shapely.transform(shapes, lambda points: transformed(points, outline.crs, crs))
        shapes = shapes[(shapely.get_dimensions(shapes) > 0) & np.isfinite(shapely.bounds(shapes)).all(axis=1)]
    if not len(shapes):
        own, other = extent(shapely.get_coordinates(outline.shapes), outline.crs), extent(network, crs)
        advice = "" if crs and outline.crs else "; both need a CRS, or else the same coordinates"
        raise InputError.at(str(path), f"lies nowhere near the network: it has {own}, and the network {other}{advice}")
    return Outline(crs, shapes, outline.points)


def drawn(outline: Outline | None, frame: Frame | None) -> dict[str, Any]:
    if not outline or not frame:
        return {"areas": [], "lines": [], "lacks": 0, "points": 0}
    import shapely

    rings, area_of = shapely.get_rings(outline.shapes, return_index=True)
    strokes = (*rings, *outline.shapes[shapely.get_dimensions(outline.shapes) == 1])
    parts = [frame.placed(shapely.get_coordinates(stroke), whole=True) for stroke in strokes]
    largest = np.sort(np.argsort([-np.ptp(part, axis=0).max() for part in parts], kind="stable")[:_MOST_PARTS]).tolist()

    def packed(thin: Lines) -> dict[str, Any]:
        areas: dict[int, list[list[int]]] = {}
        lines = []
        for row, part in enumerate(largest):
            if part >= len(area_of):
                lines.append(as_steps(thin[row]))
            elif len(thin[row]) > 3:
                areas.setdefault(area_of[part], []).append(as_steps(thin[row][:-1]))
        return {"areas": list(areas.values()), "lines": lines}

    shown = [parts[part] for part in largest]
    lines = Lines.of(np.concatenate(shown), np.array(list(map(len, shown))))
    return thinned_to_fit(lines, packed, _BYTES) | {"lacks": len(parts) - len(shown), "points": outline.points}


def _beside(shapes: np.ndarray, meridian: float | None) -> np.ndarray:
    """On the same turn around the globe as the network."""
    import shapely

    if meridian is None:
        return shapes
    turns = np.round((shapely.bounds(shapes)[:, ::2].mean(axis=1) - meridian) / 360)
    shifts = np.outer(np.repeat(turns, shapely.get_num_coordinates(shapes)), [360, 0])
    return shapely.transform(shapes, lambda points: points - shifts)
