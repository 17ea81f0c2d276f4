"""The way in: a path to a model of any format."""

import os
from dataclasses import replace
from pathlib import Path

from etnam_core.errors import InputError, raises_warnings, suggestion
from etnam_core.input.deck.read import looks_like_deck, read_deck
from etnam_core.input.gmns.read import gmns_files
from etnam_core.input.tables.files import (
    GIS_FILES,
    TABLE_FILES,
    WORKBOOKS,
    files_in,
    refuse_other_spreadsheet,
    suffix_of,
    table_of,
)
from etnam_core.input.tables.folder import read_folder, read_workbook
from etnam_core.input.tables.unused import unused_files
from etnam_core.input.text import read_text
from etnam_core.input.tntp.read import FILE_NAME, is_tntp, networks_in, read_tntp
from etnam_core.model import Findings, Model, settled, unused_warnings


@raises_warnings
def read_model(path: str | os.PathLike[str]) -> Model:
    """Read a model folder, an .xlsx workbook, a 1971 card deck or a TNTP network.

    Raises InputError with everything that is wrong. What is only doubtful is in the model's `warnings`.
    """
    return settled(read_unsettled(path))


def read_unsettled(path: str | os.PathLike[str]) -> Model:
    """For a caller whose edits may use a column that would stop the reading. It must then call `settled`."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"give a model's path, not a {type(path).__name__}; Model.from_tables makes a model of tables")
    path = Path(path)
    try:
        if path.is_dir():
            return _read_folder(path)
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError.at(str(path), f"there is no such file or folder{suggestion(path.name, beside)}")
        return _read_file(path)
    except OSError as error:
        raise InputError.at(str(error.filename or path), f"cannot be read: {error.strerror}") from None


def _read_folder(folder: Path) -> Model:
    files = files_in(folder)
    if gmns_files(folder):
        raise InputError.at(str(folder), "is a GMNS network; `etnam convert` makes a model of it")
    if any(table_of(path) in ("links", "lanes", "demands") for path in files):
        return read_folder(folder)
    models = [path for path in files if (name := FILE_NAME.fullmatch(path.name)) and name[2].lower() == "net"]
    models = models or [path for path in files if suffix_of(path) in WORKBOOKS] or networks_in(folder)
    if len(models) > 1:
        raise InputError.at(str(folder), f"holds several models; give one of {', '.join(p.name for p in models)}")
    if models and any(path.name.lower() == "model.toml" for path in files):
        raise InputError.at(str(folder), f"model.toml does not apply to {models[0].name}; give that file itself")
    if not models:
        return read_folder(folder)
    if suffix_of(models[0]) in WORKBOOKS:
        return read_workbook(models[0], beside=files)
    model = _read_file(models[0])
    # Flow and solution files come with every published network, and say nothing about the model.
    unused = unused_files([path for path in files if suffix_of(path) in (*TABLE_FILES, *WORKBOOKS)])
    return replace(model, warnings=(*model.warnings, *unused_warnings(list(unused))))


def _read_file(path: Path) -> Model:
    if is_tntp(path):
        return read_tntp(path)
    if suffix_of(path) in (*TABLE_FILES, *GIS_FILES) or path.name.lower() == "model.toml":
        raise InputError.at(str(path), f"is only one part of a model; give its folder, {path.parent}")
    if suffix_of(path) in WORKBOOKS:
        return read_workbook(path)
    refuse_other_spreadsheet(path)
    findings = Findings()
    text = read_text(path, findings)
    if looks_like_deck(text):
        return read_deck(text, str(path), findings)
    if "<END OF METADATA>" in text:
        return read_tntp(path)
    raise InputError.at(str(path), "is not a model: give a folder, a workbook, a card deck or a TNTP X_net.tntp file")
