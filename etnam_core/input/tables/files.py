"""A file that holds one table, of whichever kind."""

from collections.abc import Callable, Collection
from pathlib import Path

from etnam_core.errors import InputError
from etnam_core.input.gis.shapes import SHAPED_TABLES
from etnam_core.input.grid import ROWS_TO_SEARCH, Grid, header_score
from etnam_core.input.tables.delimited import delimited_grid
from etnam_core.input.tables.workbook import Workbook
from etnam_core.input.text import read_text
from etnam_core.model import Findings, column_key

WORKBOOKS = (".xlsx", ".xlsm")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
TABLE_FILES = (".csv", ".tsv", ".parquet")
GIS_FILES = (".geojson", ".gpkg", ".shp")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml")


def suffix_of(path: Path) -> str:
    return path.suffix.strip().lower()


def table_of(path: Path) -> str:
    """The table that a file is named for."""
    return column_key(path.name.partition(".")[0])


def files_in(folder: Path) -> list[Path]:
    """Without those that editors and systems leave behind."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")) and not path.is_dir())


def layers_of(table: str, files: Collection[Path]) -> list[Path]:
    """The table's GIS files."""
    layers = [path for path in files if suffix_of(path) in GIS_FILES and column_key(path.stem) == table]
    return layers if table in SHAPED_TABLES else []


def nodes_beside(links: Path | None) -> Path | None:
    """The GeoPackage of the links, if it holds the nodes too, as OSMnx's does."""
    if links is None or suffix_of(links) != ".gpkg":
        return None
    from etnam_core.input.gis.gdal import has_nodes

    return links if has_nodes(links) else None


def parts_of(layer: Path, files: Collection[Path]) -> list[Path]:
    """The other files that a shapefile is made of."""
    names = [layer.stem.lower() + ending for ending in _SHAPEFILE_PARTS if suffix_of(layer) == ".shp"]
    return [path for path in files if path.name.lower() in names]


def read_layer(
    path: Path, table: str, known: Collection[str], findings: Findings, code_page: str | None
) -> Grid | None:
    """None when it has no features."""
    if suffix_of(path) == ".geojson":
        from etnam_core.input.gis.geojson import geojson_grid as read
    else:
        from etnam_core.input.gis.gdal import gdal_grid as read

    grid = read(path, table, known, findings, code_page)
    return grid if len(grid.rows) else None


def refuse_other_spreadsheet(path: Path) -> None:
    if suffix_of(path) in OTHER_SPREADSHEETS:
        raise InputError.at(str(path), "this kind of spreadsheet is not read; save it as .xlsx")


def read_grid(
    path: Path,
    table: str,
    known: Collection[str],
    findings: Findings,
    code_page: str | None = None,
    on_other_sheets: Callable[[Workbook, list[str]], None] | None = None,
) -> Grid | None:
    """None when the file is empty. Of a workbook, the sheet named `table` or else the only one that fits."""
    refuse_other_spreadsheet(path)
    if suffix_of(path) == ".parquet":
        from etnam_core.input.tables.parquet import parquet_grid  # slow to load

        return parquet_grid(path, table, known)
    if suffix_of(path) not in WORKBOOKS:
        return delimited_grid(read_text(path, findings, code_page), str(path), known, findings)

    book = Workbook(path)
    sheets = [named] if (named := book.named(table)) else book.sheets
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if _has_header(book.rows(sheet), known)] or sheets[:1]
    if len(sheets) > 1:
        raise InputError.at(str(path), f"sheets {sheets[0]!r} and {sheets[1]!r} both fit; call one of them {table}")
    if on_other_sheets:
        on_other_sheets(book, [sheet for sheet in book.sheets if sheet not in sheets])
    return book.grid(sheets[0], known, findings) if sheets else None


def _has_header(rows: list[list], known: Collection[str]) -> bool:
    return any(header_score(row, known) >= 1 for row in rows[:ROWS_TO_SEARCH])
