"""The layers of a GeoPackage or a shapefile, through GDAL."""

import re
import struct
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyogrio

from etnam_core.errors import InputError
from etnam_core.input.gis.shapes import arrow_layer
from etnam_core.input.grid import Grid
from etnam_core.input.limits import check_bytes, check_shape
from etnam_core.model import TABLES, Findings, column_key

_STARTS = {".gpkg": (b"SQLite format 3\0", "a GeoPackage"), ".shp": (b"\0\0\x27\x0a", "a shapefile")}
_SHAPEFILE_NAME = 10  # letters of a column's name
_LAYERS = {"links": ("links", "edges"), "nodes": ("nodes",)}  # OSMnx calls its links edges
_LOST_DATA = re.compile("parsed incompletely|truncat|corrupt|inconsistent|unable to read|not be converted", re.I)


@contextmanager
def opened(path: Path, findings: Findings) -> Iterator[str]:
    """The name by which GDAL opens the file. What GDAL raises or says meanwhile is put in the user's terms."""
    source, name = str(path), str(path.absolute())
    try:
        _check_files(path)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            # GDAL goes by a file's content, and some of its drivers open the files or addresses that it names.
            # The prefix allows only one driver, and so do a shapefile's first bytes.
            yield name if _is_shapefile(path) else 'GPKG:"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", name))
    except InputError:
        raise
    except UnicodeError:
        raise InputError.at(source, 'its text is not UTF-8; name its code page, as in encoding = "cp1252"') from None
    except (RuntimeError, ValueError, OSError, struct.error, pa.ArrowException) as error:
        raise InputError.at(source, f"cannot be read: {error}") from None
    for text in dict.fromkeys(str(one.message) for one in told if one.category is RuntimeWarning):
        if _LOST_DATA.search(text):
            raise InputError.at(source, f"cannot be read in full; mend it in your GIS. GDAL says: {text}")
        findings.warn(source, f"GDAL says: {text}")


def gdal_grid(path: Path, table: str, known: Collection[str], findings: Findings, code_page: str | None) -> Grid:
    with opened(path, findings) as name:
        layer = _layer([layer for layer, _ in pyogrio.list_layers(name)], table, str(path), findings)
        try:
            return _read(path, name, layer, table, known, _code_page(path, code_page))
        except UnicodeError:
            return _read(path, name, layer, table, known, code_page)


def _code_page(path: Path, code_page: str | None) -> str | None:
    """The setting comes before the .cpg, but is not for text that is UTF-8 and says so."""
    marks = [other for other in _parts(path) if other.suffix.lower() == ".cpg"]
    says_utf8 = any(re.match(rb"\W*(utf-?8|65001)", mark.read_bytes(), re.I) for mark in marks)
    return code_page if _is_shapefile(path) and not says_utf8 else None


def _read(path: Path, name: str, layer: str, table: str, known: Collection[str], encoding: str | None) -> Grid:
    about = pyogrio.read_info(name, layer=layer, encoding=encoding)
    # With a filter, GDAL counts a GeoPackage's features, and does not trust the number that it has stored.
    options = {"layer": layer, "where": "1 = 1" if about["driver"] == "GPKG" else None, "encoding": encoding}
    check_shape(about["features"], len(about["fields"]), str(path))
    # A GeoPackage's key is no field to GDAL, though it may be the user's own `id`.
    has_key = column_key(about["fid_column"] or "") in known
    content = pa.table({})
    if has_key or len(about["fields"]):
        content = pyogrio.read_arrow(name, return_fids=has_key, read_geometry=False, **options)[1]
    # Only this reader turns curves into lines.
    wkb = pyogrio.raw.read(name, columns=[], **options)[2] if about["geometry_type"] else None
    whole = {column[:_SHAPEFILE_NAME]: column for column in known if _is_shapefile(path)}
    content = content.rename_columns([whole.get(column_key(column), column) for column in content.column_names])
    return arrow_layer(str(path), table, known, content, wkb, about["crs"])


def has_nodes(path: Path) -> bool:
    """Whether a GeoPackage of links has a layer of named nodes too."""
    with opened(path, Findings()) as name:
        layers = [layer for layer, _ in pyogrio.list_layers(name) if column_key(layer) == "nodes"]
        fields = (field for layer in layers for field in pyogrio.read_info(name, layer=layer)["fields"])
        return not {"node", "osmid"}.isdisjoint(map(column_key, fields))


def _is_shapefile(path: Path) -> bool:
    return path.suffix.strip().lower() == ".shp"


def _parts(path: Path) -> list[Path]:
    return [other for other in path.parent.iterdir() if other.stem == path.stem]


def _check_files(path: Path) -> None:
    start, kind = _STARTS[path.suffix.strip().lower()]
    check_bytes(path.stat().st_size, str(path))
    if not _head(path).startswith(start):
        raise InputError.at(str(path), f"is not {kind}")
    if _is_shapefile(path):
        parts = {other.suffix.lower(): other for other in _parts(path)}
        if lacking := [path.stem + ending for ending in (".dbf", ".shx") if ending not in parts]:
            raise InputError.at(str(path), f"a shapefile is several files; copy {' and '.join(lacking)} here too")
        # GDAL would give fewer features, or features with no line.
        rows, header, width = struct.unpack_from("<IHH", _head(parts[".dbf"]), 4)
        sizes = {parts[".dbf"]: header + rows * width, path: 2 * int.from_bytes(_head(path)[24:28], "big")}
        if short := [part.name for part, size in sizes.items() if part.stat().st_size < size]:
            raise InputError.at(str(path), f"{short[0]} is cut short")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(100)


def _layer(layers: list[str], table: str, source: str, findings: Findings) -> str:
    names = [name for name in layers if name != "layer_styles"]  # QGIS keeps its colours there
    fitting = [name for wanted in _LAYERS[table] for name in names if column_key(name) == wanted][:1] or names
    if len(fitting) != 1:
        raise InputError.at(source, f"has the layers {', '.join(map(repr, names))}; call one of them {table}")
    read = {*fitting, *(name for name in names if column_key(name) == "nodes" and has_nodes(Path(source)))}
    if column_key(Path(source).stem) == table and (others := [repr(name) for name in names if name not in read]):
        saved = {column_key(file.name.partition(".")[0]) for file in Path(source).parent.iterdir()}
        for name in names:
            if name not in read and (key := column_key(name)) in TABLES.keys() - saved - _LAYERS.keys():
                findings.error(source, f"the layer {name!r} is not read; export it as {key}.csv, or rename it")
        findings.warn(source, f"only the layer {fitting[0]!r} is read, and not {', '.join(others)}")
    return fitting[0]
