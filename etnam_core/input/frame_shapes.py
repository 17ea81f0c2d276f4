"""The geometry of a table in memory: that of a GeoDataFrame, or a column of WKB, as `to_tables` gives."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from etnam_core.input.frames import Columns, columns_of, is_a
from etnam_core.input.parquet import arrow_crs

GEOMETRY = "geometry"


@dataclass(frozen=True)
class FrameShapes:
    wkb: list[bytes | None]  # for each row as it was given: row number n of the grid is wkb[n - 1]
    crs: str | None  # as pyproj reads it


def columns_and_shapes(frame: Any, place: str) -> tuple[Columns, FrameShapes | None]:
    """The geometry is not among the columns."""
    columns = columns_of(frame, place)
    active = frame.active_geometry_name if is_a(frame, "geopandas", "GeoDataFrame") else None
    for at, (name, values) in enumerate(columns):
        if name == (active or GEOMETRY) and (shapes := _shapes(frame, values)):
            return columns[:at] + columns[at + 1 :], shapes
    return columns, None


def _shapes(frame: Any, values: Any) -> FrameShapes | None:
    """None for a column of something else, which is a label."""
    if crs := getattr(getattr(values, "array", None), "crs", None):
        return FrameShapes([None if shape is None else shape.wkb for shape in values.array], crs.to_string())
    cells = values.to_pylist() if isinstance(values, pa.ChunkedArray) else list(values)
    cells = [getattr(cell, "wkb", cell) for cell in cells]
    if not any(isinstance(cell, bytes) for cell in cells) and not is_a(values, "geopandas", "GeoSeries"):
        return None
    return FrameShapes(
        [cell if isinstance(cell, bytes) else None for cell in cells],
        arrow_crs(frame.schema, GEOMETRY) if isinstance(frame, pa.Table) else None,
    )
