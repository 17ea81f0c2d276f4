"""A model whose tables are the files of a folder or the sheets of a workbook."""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError
from etnam_core.input.files import (
    OTHER_SPREADSHEETS,
    TABLE_FILES,
    WORKBOOKS,
    files_in,
    read_grid,
    suffix_of,
    table_of,
)
from etnam_core.input.grid import Grid, column_letters
from etnam_core.input.settings import checked_settings, settings_in_rows
from etnam_core.input.table import table_draft
from etnam_core.input.text import read_toml
from etnam_core.model.build import REQUIRED_TABLES, assemble
from etnam_core.model.cells import column_key
from etnam_core.model.draft import Findings
from etnam_core.model.model import Model
from etnam_core.model.schema import TABLES

# Read only when the table has no file of the usual kinds, since they are often what such a file was made from.
_ALSO_READ = (".txt", ".tab", ".gz", *WORKBOOKS, *OTHER_SPREADSHEETS)
_MISNAMED_SETTINGS = ("model.toml.txt", "model.txt.toml", "models.toml", "model.tml", "model.csv", "model.tsv")


def read_folder(folder: Path) -> Model:
    findings, files = Findings(), files_in(folder)
    settings = _settings(files, findings)

    def grid(table: str) -> tuple[str, Grid | None]:
        path = _file_of(table, folder, files, findings)
        return str(path), read_grid(path, table, TABLES[table], findings, settings.get("encoding")) if path else None

    return _model(grid, settings, 'Put decimal = "." or decimal = "," in model.toml', findings)


def read_workbook(path: Path) -> Model:
    from etnam_core.input.workbook import Workbook, fault_in

    findings, book, settings = Findings(), Workbook(path), {}
    if sheet := book.named("model") or book.named("settings"):
        rows = book.rows(sheet)
        for number, row in enumerate(rows, 1):
            for at in range(1, len(row)):
                if column_key(str(row[at - 1])) in ("objective", "capacity_unit") and (fault := fault_in(row[at])):
                    findings.error(f"{book.place(sheet)}, cell {column_letters(at)}{number}", fault)
                    row[at] = ""
        settings = settings_in_rows(rows, book.place(sheet), findings)

    def grid(table: str) -> tuple[str, Grid | None]:
        if sheet := book.named(table):
            return book.place(sheet), book.grid(sheet, TABLES[table], findings)
        near = _nearest(table, book.sheets)
        if table in REQUIRED_TABLES:
            hint = f"is {near!r} meant to be it?" if near else f"its sheets are {', '.join(book.sheets)}"
            raise InputError.at(str(path), f"a model needs a sheet called {table}; {hint}")
        if near:
            findings.warn(book.place(near), f"is not a table of the model and is left out; did you mean {table}?")
        return str(path), None

    return _model(grid, settings, "Make the cell a number, or set decimal to . or , in the model sheet", findings)


def _model(
    grid_of: Callable[[str], tuple[str, Grid | None]], settings: Mapping[str, str], advice: str, findings: Findings
) -> Model:
    drafts = {}
    for table in TABLES:
        try:
            place, grid = grid_of(table)
            draft = table_draft(table, grid, settings.get("decimal"), advice, findings) if grid else None
            if table in REQUIRED_TABLES and not draft and table not in findings.unread:
                hint = "; give an origin, a destination and an amount in each" if table == "demands" else ""
                raise InputError.at(place, f"has no rows{hint}")
        except InputError as error:
            findings.errors += error.problems
            findings.unread.add(table)
        else:
            if draft is not None:
                drafts[table] = draft
    own: dict[str, Any] = {key: settings[key] for key in ("title", "objective", "capacity_unit") if key in settings}
    return assemble(drafts, findings, **own)


def files_of(table: str, files: Collection[Path]) -> tuple[list[Path], list[Path]]:
    """The table's files of the usual kinds, and those of the other kinds. A copy such as links.old.csv is neither."""
    usual = [path for path in files if suffix_of(path) in TABLE_FILES and column_key(path.stem) == table]
    named = [path for path in files if table_of(path) == table and path not in usual]
    return usual, [
        path
        for path in named
        if suffix_of(path) in (*_ALSO_READ, *TABLE_FILES) and suffix_of(Path(path.stem)) in ("", ".csv", ".tsv", ".txt")
    ]


def _file_of(table: str, folder: Path, files: list[Path], findings: Findings) -> Path | None:
    usual, others = files_of(table, files)
    found = usual or others
    if len(found) > 1:
        raise InputError.at(str(folder), f"{' and '.join(path.name for path in found)} both give {table}; keep one")
    if found:
        for path in others if usual else ():
            findings.warn(str(path), f"is left out, as {usual[0].name} gives {table}")
        return found[0]
    strays = {path.stem: path for path in files if suffix_of(path) in (*TABLE_FILES, *WORKBOOKS)}
    near = strays.get(_nearest(table, strays) or "")
    if table in REQUIRED_TABLES:
        hint = f"; is {near.name} meant to be it?" if near else ""
        raise InputError.at(str(folder), f"a model needs {table}.csv (or .tsv, .parquet or .xlsx){hint}")
    if near:
        findings.warn(str(near), f"is not a table of the model and is left out; did you mean {table}{near.suffix}?")
    return None


def _nearest(table: str, names: Collection[str]) -> str | None:
    """A name that was probably meant as the table's: a slip, "nodes (1)", "Network - nodes" or "node limits"."""
    singular = table.replace("ies", "y").removesuffix("s")
    for name in names:
        key = column_key(name)
        slip = get_close_matches(key, TABLES, n=1, cutoff=0.8) == [table]
        about = key.startswith((table, f"{singular}_")) and key != f"{singular}_flows"  # which is a result table
        if key not in (*TABLES, "model") and (slip or about or key.endswith(f"_{table}")):
            return name
    return None


def _settings(files: list[Path], findings: Findings) -> dict[str, str]:
    paths = [path for path in files if (column_key(path.stem), suffix_of(path)) == ("model", ".toml")]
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
        return {}
    return checked_settings(given, str(paths[0]), findings)
