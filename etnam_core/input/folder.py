"""A model folder: a file for each table, and model.toml."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError, suggestion
from etnam_core.input.sheet import read_delimited, read_parquet
from etnam_core.input.text import read_text
from etnam_core.model.build import REQUIRED_TABLES, assemble
from etnam_core.model.cells import column_key
from etnam_core.model.draft import Findings
from etnam_core.model.model import Model
from etnam_core.model.schema import CAPACITY_UNITS, OBJECTIVES, TABLES
from etnam_core.model.validate import check_choice

FORMAT = 1
READERS = {".csv": read_delimited, ".tsv": read_delimited, ".parquet": read_parquet}
_CHOICES = {"objective": OBJECTIVES, "capacity_unit": CAPACITY_UNITS, "decimal": (".", ",")}
_SETTINGS = ("format", "title", *_CHOICES)


def read_folder(folder: Path) -> Model:
    findings = Findings()
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")) and not path.is_dir())
    settings = _settings(files, findings)
    decimal = settings.pop("decimal", None)
    drafts = {}
    for table in TABLES:
        try:
            path = _file_of(table, folder, files, findings)
            draft = READERS[path.suffix.strip().lower()](table, path, decimal, findings) if path else None
            if table in REQUIRED_TABLES and not draft and table not in findings.unread:
                raise InputError.at(str(path), "has no rows")
        except InputError as error:
            findings.errors += error.problems
            findings.unread.add(table)
        else:
            if draft is not None:
                drafts[table] = draft
    return assemble(drafts, findings, **settings)


def table_of(path: Path) -> str:
    return column_key(path.name.partition(".")[0])


def _file_of(table: str, folder: Path, files: list[Path], findings: Findings) -> Path | None:
    readable = [path for path in files if path.suffix.strip().lower() in READERS]
    found = [path for path in readable if column_key(path.stem) == table]
    if len(found) > 1:
        raise InputError.at(str(folder), f"{' and '.join(path.name for path in found)} both give {table}; keep one")
    if found:
        return found[0]
    for path in files:
        # Going on without a table that the user plainly wrote would give a wrong answer.
        if table_of(path) == table and path.suffix.lower() in (".txt", ".xlsx", ".xls", ".ods", ".gz", *READERS):
            raise InputError.at(str(path), f"is not read; save it as {table}.csv, {table}.tsv or {table}.parquet")
    strays = {column_key(path.stem): path for path in readable if table_of(path) not in TABLES}
    near = [strays[name] for name in get_close_matches(table, strays, n=1, cutoff=0.8)]
    near = [path for path in near if get_close_matches(column_key(path.stem), TABLES, n=1) == [table]]
    if table in REQUIRED_TABLES:
        hint = f"; is {near[0].name} meant to be it?" if near else ""
        raise InputError.at(str(folder), f"a model needs {table}.csv (or .tsv or .parquet){hint}")
    for path in near:
        findings.warn(str(path), f"is not a table of the model and is left out; did you mean {table}{path.suffix}?")
    return None


def _settings(files: list[Path], findings: Findings) -> dict[str, Any]:
    paths = [path for path in files if path.name.strip().lower() == "model.toml"]
    if not paths:
        for path in files:
            if path.name.lower() in ("model.toml.txt", "models.toml", "model.tml"):
                findings.error(str(path), "is not read; rename it to model.toml")
        return {}
    place = str(paths[0])
    try:
        given = tomllib.loads(read_text(paths[0], findings))
    except tomllib.TOMLDecodeError as error:
        findings.error(place, f"is not valid TOML: {error}")
        return {}
    except InputError as error:
        findings.errors += error.problems
        return {}

    version = given.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        findings.error(place, f"format must be a whole number from 1, not {version!r}")
    elif version > FORMAT:
        raise InputError.at(
            place, f"the model has format {version}, and this etnam reads up to {FORMAT}; upgrade etnam"
        )
    settings = {}
    for key, value in given.items():
        if key == "title":
            settings[key] = str(value)
        elif key not in _CHOICES:
            hint = suggestion(key, _SETTINGS) or f"; the settings are {', '.join(_SETTINGS)}"
            findings.error(place, f"there is no setting {key!r}{hint}")
        elif (choice := str(value).strip().lower()) in _CHOICES[key]:
            settings[key] = choice
        else:
            check_choice(f"{place}, {key}", value, _CHOICES[key], findings)
    return settings
