"""Writes one layer to one file, a part at a time."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from etnam_core.convert.arrow import wkb_array
from etnam_core.convert.geojson import across_180, geojson_text
from etnam_core.errors import InputError
from etnam_core.input.gis_crs import LONGITUDE_LATITUDE, is_geographic, transformed
from etnam_core.model import Lines

from .layers import Features

_ROWS_AT_ONCE = 50_000
_BYTES_AT_ONCE = 16 << 20


def write_geojson(path: Path, name: str, geometry: str | None, parts: Iterable[Features], crs: str | None) -> None:
    """In longitude and latitude, which the standard demands and web maps expect."""

    def features() -> Iterator[tuple[Iterable[dict], Lines]]:
        for part in parts:
            points = transformed(part.shapes.points, crs, LONGITUDE_LATITUDE)
            if not np.isfinite(points).all():
                raise InputError.at(name, "some coordinates have no longitude and latitude in the model's CRS")
            if crs:  # maps of the Pacific count longitude up to 360
                points = points - np.round(points / 360) * [360, 0]
            rows = (row for batch in part.rows.to_batches(_ROWS_AT_ONCE) for row in batch.to_pylist())
            yield rows, Lines(points, part.shapes.offsets)

    with path.open("xb") as file:
        file.writelines(geojson_text(name, features(), crs and LONGITUDE_LATITUDE))


def write_gpkg(path: Path, name: str, geometry: str | None, parts: Iterable[Features], crs: str | None) -> None:
    import pyogrio  # slow to load

    shaped = {"geometry_name": "geom", "geometry_type": geometry, "crs": crs} if geometry else {}
    for number, table in enumerate(_gathered(parts, geometry, crs)):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")  # which is said in the model's terms
                # The GDAL of long-term releases of QGIS warns of any later version.
                options = {"append": True} if number else {"dataset_options": {"VERSION": "1.2"}}
                pyogrio.write_arrow(table, path.absolute(), layer=name, driver="GPKG", **shaped, **options)
        except RuntimeError as error:
            raise OSError(None, f"cannot be written: {error}", path.name) from None


def _gathered(parts: Iterable[Features], geometry: str | None, crs: str | None) -> Iterator[pa.Table]:
    """Small parts together, since each costs an opening of the file."""
    waiting: list[pa.Table] = []
    size = 0
    for part in parts:
        waiting.append(
            part.rows.append_column("geom", wkb_array(_unbroken(part.shapes, crs))) if geometry else part.rows
        )
        size += waiting[-1].nbytes
        if size > _BYTES_AT_ONCE:
            yield pa.concat_tables(waiting)
            waiting, size = [], 0
    if waiting:
        yield pa.concat_tables(waiting)


def _unbroken(lines: Lines, crs: str | None) -> Lines:
    """A line that crosses 180 degrees goes on to 181, since the layer's type allows only one part."""
    lines = Lines(lines.points.copy(), lines.offsets)
    for row in across_180(lines) if is_geographic(crs) else ():
        lines[row][:, 0] = np.unwrap(lines[row][:, 0], period=360)
    return lines
