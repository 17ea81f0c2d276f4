"""The nodes' `latitude` and `longitude`, which a model with a table of lanes reads as `y` and `x`.

In any other model they are labels, since they are part of stored runs' ids as such. They still place its nodes on maps.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, transformed
from etnam_core.input.grid import Grid, bare_key
from etnam_core.model import GROUP, Draft, Findings, Geometry, Model, column_key, is_blank

AXES = {"latitude": "y", "lat": "y", "longitude": "x", "lon": "x", "lng": "x", "long": "x"}


def with_axes(grid: Grid) -> Grid:
    """The grid with `x` and `y` for its degrees. A template's empty columns are dropped."""
    empty = {name for name, cells in zip(grid.header, grid.columns, strict=True) if all(map(is_blank, cells))}
    typed: dict[str, str] = {}
    for name in grid.header:
        if (axis := AXES.get(bare_key(name))) and name not in empty:
            if axis in typed or (axis in grid.header and axis not in empty):
                raise InputError.at(
                    grid.header_place, f"{name!r} and {typed.get(axis, axis)!r} give the same; keep one"
                )
            typed[axis] = name
    if len(typed) == 1:
        lacking = "latitude" if "x" in typed else "longitude"
        raise InputError.at(grid.header_place, f"has {next(iter(typed.values()))!r}, but no {lacking}; add it")
    idle = {name for name in empty if name in typed or bare_key(name) in AXES or column_key(name) == GROUP}
    kept = [at for at, name in enumerate(grid.header) if name not in idle]
    axes = {name: axis for axis, name in typed.items()}
    header = [axes.get(grid.header[at], grid.header[at]) for at in kept]
    positions = [grid.positions[at] for at in kept] if grid.positions else ()
    return replace(grid, header=header, columns=[grid.columns[at] for at in kept], positions=positions, typed=typed)


def check_degrees(nodes: Draft) -> None:
    """Raises InputError. Maps of the Pacific count longitude up to 360."""
    faults, east, north = Findings(), nodes["x"], nodes["y"]
    for axis, values, most in (("y", north, 90), ("x", east, 360)):
        for row in np.flatnonzero(np.abs(values) > most)[:5].tolist():
            is_swapped = abs(east[row]) <= 90 and abs(north[row]) <= 180
            advice = "latitude and longitude seem to be swapped" if is_swapped else "give degrees, such as 45.76"
            faults.error(nodes.locate(row, axis), f"{values[row]:.9g} is not between -{most} and {most}; {advice}")
    faults.raise_errors()


def degree_labels(nodes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The longitudes and then the latitudes, by their labels' names. Empty unless they can stand in for `x` and `y`."""
    names = [name for axis in "xy" for name in nodes if AXES.get(bare_key(name)) == axis and any(nodes[name])]
    if [AXES[bare_key(name)] for name in names] != ["x", "y"] or not np.isnan(nodes["x"] + nodes["y"]).all():
        return {}
    try:
        east, north = (np.array([cell.replace(",", ".") or "nan" for cell in nodes[name]], float) for name in names)
    except ValueError:
        return {}
    is_off = (np.abs(east) > 360) | (np.abs(north) > 90)
    return {} if is_off.any() else dict(zip(names, (east, north), strict=True))


def placed(model: Model) -> Model:
    """For drawing only, since its digest may differ: the model with `x` and `y` from its `degree_labels`."""
    if not (degrees := degree_labels(model.nodes.columns)):
        return model
    points, crs = np.column_stack(list(degrees.values())), model._crs or LONGITUDE_LATITUDE
    known = ~np.isnan(points).any(axis=1)
    points[known] = transformed(points[known], LONGITUDE_LATITUDE, crs)
    nodes = replace(model.nodes, columns={**model.nodes.columns, "x": points[:, 0], "y": points[:, 1]})
    return replace(model, nodes=nodes, _geometry=Geometry.of(crs, model._lines, model.links.columns))
