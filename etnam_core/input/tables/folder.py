"""A model whose tables are the files of a folder or the sheets of a workbook."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError
from etnam_core.input.grid import Grid, column_letters, fault_in
from etnam_core.input.tables.files import (
    GIS_FILES,
    OTHER_SPREADSHEETS,
    TABLE_FILES,
    WORKBOOKS,
    files_in,
    layers_of,
    nodes_beside,
    parts_of,
    read_grid,
    read_layer,
    suffix_of,
    table_of,
)
from etnam_core.input.tables.model import model_of_grids
from etnam_core.input.tables.settings import Labels, checked_settings, settings_in_rows
from etnam_core.input.tables.unused import nearest_name, unused_files, unused_sheets
from etnam_core.input.tables.workbook import Workbook
from etnam_core.input.text import read_toml
from etnam_core.model import (
    HELD_TABLES,
    INPUT_TABLES,
    REQUIRED_TABLES,
    SHEET,
    TOML,
    Findings,
    Model,
    Unused,
    column_key,
)

# Read only when the table has no file of the usual kinds, since they are often what such a file was made from.
_ALSO_READ = (".txt", ".tab", ".gz", *WORKBOOKS, *OTHER_SPREADSHEETS)
_MISNAMED_SETTINGS = ("model.toml.txt", "model.txt.toml", "models.toml", "model.tml", "model.csv", "model.tsv")


def read_folder(folder: Path) -> Model:
    findings, files = Findings(), files_in(folder)
    settings, unused = _settings(files, findings), list[Unused]()
    labels = Labels(settings.get("labels", ()))

    paths: dict[str, Path | None] = {}

    def note_sheets(book: Workbook, sheets: list[str]) -> None:
        unused.extend(unused_sheets(book, _unlisted(book, sheets, labels), absent))

    def grid(table: str) -> tuple[str, Grid | None]:
        # What a release did not read stays unread if the user has listed it as their own.
        later = [path for path in files if INPUT_TABLES[table].since > 1 or suffix_of(path) in GIS_FILES]
        read = [file for file in files if not (file in later and labels.names(_file(file)))]
        path = _file_of(table, folder, read, unused, table in required)
        paths[table] = path = path or (nodes_beside(paths.get("links")) if table == "nodes" else None)
        if path is None:
            return "", None
        if suffix_of(path) in GIS_FILES:
            return str(path), read_layer(path, table, labels.schema(table), findings, settings.get("encoding"))
        return str(path), read_grid(path, table, labels.schema(table), findings, settings.get("encoding"), note_sheets)

    owned = {table: [*usual, *others] for table in INPUT_TABLES for usual, others in [files_of(table, files)]}
    required = _required(any(not labels.names(_file(path)) for path in owned["lanes"]))
    absent = [table for table in _possible(settings) if not owned[table] and not layers_of(table, files)]
    absent += [] if any(map(_is_settings, files)) else ["model"]
    known = {path for paths in owned.values() for path in paths} | set(filter(_is_settings, files))
    layers = [layer for table in INPUT_TABLES for layer in layers_of(table, files)]
    known |= {path for layer in layers for path in (layer, *parts_of(layer, files))}
    # Some tools save a table as a folder of parts.
    parted = [path for path in sorted(folder.iterdir()) if suffix_of(path) in TABLE_FILES and path.is_dir()]
    others = [path for path in (*files, *parted) if path not in known and _file(path) not in labels]
    unused += unused_files(others, absent)
    return model_of_grids(grid, settings, 'Put decimal = "." or decimal = "," in model.toml', findings, unused, TOML)


def read_workbook(path: Path, beside: Iterable[Path] = ()) -> Model:
    """`beside` are the files of the folder, if that was given for the workbook in it."""
    findings, book, settings = Findings(), Workbook(path), {}
    if sheet := book.named("model") or book.named("settings"):
        rows = book.rows(sheet)
        for number, row in enumerate(rows, 1):
            for at in range(1, len(row)):
                if column_key(str(row[at - 1])) in ("objective", "capacity_unit") and (fault := fault_in(row[at])):
                    findings.error(f"{book.place(sheet)}, cell {column_letters(at)}{number}", fault)
                    row[at] = ""
        settings = settings_in_rows(rows, book.place(sheet), findings)

    def sheet_of(table: str) -> str | None:
        sheet = book.named(table)
        is_own = sheet and INPUT_TABLES[table].since > 1 and labels.names(Unused("sheet", sheet, str(path)))
        return None if is_own else sheet

    def grid(table: str) -> tuple[str, Grid | None]:
        if sheet := sheet_of(table):
            return book.place(sheet), book.grid(sheet, labels.schema(table), findings)
        if table in _required(bool(sheet_of("lanes"))):
            near = nearest_name(table, book.sheets)
            hint = f"is {near!r} meant to be it?" if near else f"its sheets are {', '.join(book.sheets)}"
            raise InputError.at(str(path), f"a model needs a sheet called {table}; {hint}")
        return "", None

    labels = Labels(settings.get("labels", ()))
    others = [name for name in book.sheets if name != sheet and column_key(name) not in INPUT_TABLES]
    absent = [table for table in _possible(settings) if table not in map(column_key, book.sheets)] + ["model"] * (
        not sheet
    )
    unused = list(unused_sheets(book, _unlisted(book, others, labels), absent))
    unused += unused_files([file for file in beside if file != path and _file(file) not in labels], absent)
    advice = "Make the cell a number, or set decimal to . or , in the model sheet"
    return model_of_grids(grid, settings, advice, findings, unused, SHEET)


def _required(has_lanes: bool) -> list[str]:
    return [table for table in REQUIRED_TABLES if not (table == "links" and has_lanes)]


def _possible(settings: Collection[str]) -> list[str]:
    return [table for table, schema in HELD_TABLES.items() if "periods" in settings or not schema.timed]


def _file(path: Path, guess: str = "") -> Unused:
    return Unused("file", path.name, str(path), guess=guess)


def _unlisted(book: Workbook, sheets: list[str], labels: Labels) -> list[str]:
    """Sorted out before they are looked into, which takes time."""
    return [sheet for sheet in sheets if Unused("sheet", sheet, str(book.path)) not in labels]


def files_of(table: str, files: Collection[Path]) -> tuple[list[Path], list[Path]]:
    """The table's files of the usual kinds, and those of the other kinds. A copy such as links.old.csv is neither."""
    usual = [path for path in files if suffix_of(path) in TABLE_FILES and column_key(path.stem) == table]
    named = [path for path in files if table_of(path) == table and path not in usual]
    return usual, [
        path
        for path in named
        if suffix_of(path) in (*_ALSO_READ, *TABLE_FILES) and suffix_of(Path(path.stem)) in ("", ".csv", ".tsv", ".txt")
    ]


def _file_of(table: str, folder: Path, files: list[Path], unused: list[Unused], is_required: bool) -> Path | None:
    usual, others = files_of(table, files)
    layers = layers_of(table, files)
    found = usual or others or layers
    if len(found) > 1:
        raise InputError.at(str(folder), f"{' and '.join(path.name for path in found)} both give {table}; keep one")
    if found:
        unused += [
            _file(path, f"is left out, as {found[0].name} gives {table}.")
            for path in (*others, *layers)
            if path not in found
        ]
        return found[0]
    if is_required:
        by_stem = {path.stem: path for path in files if suffix_of(path) in (*TABLE_FILES, *WORKBOOKS, *GIS_FILES)}
        near = by_stem.get(nearest_name(table, by_stem) or "")
        hint = f"; is {near.name} meant to be it?" if near else ""
        raise InputError.at(str(folder), f"a model needs {table}.csv (or .tsv, .parquet or .xlsx){hint}")
    return None


def _is_settings(path: Path) -> bool:
    return (column_key(path.stem), suffix_of(path)) == ("model", ".toml")


def _settings(files: list[Path], findings: Findings) -> dict[str, Any]:
    paths = list(filter(_is_settings, files))
    if not paths:
        for path in files:
            if path.name.lower() in _MISNAMED_SETTINGS:
                form = ', with lines such as objective = "min-time"' if suffix_of(path) in TABLE_FILES else ""
                findings.error(str(path), f"is not read; rename it to model.toml{form}")
        return {}
    try:
        given = read_toml(paths[0], findings)
    except InputError as error:
        findings.errors += error.problems
        findings.unread.add("periods")
        return {}
    return checked_settings(given, str(paths[0]), findings)
