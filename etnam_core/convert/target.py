"""Puts a converted model in its place: whole or not at all, and over nothing unless told to."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from etnam_core.convert.deck import deck_text
from etnam_core.convert.folder import folder_files
from etnam_core.errors import EtnamWarning, InputError, Problem, printable
from etnam_core.files import drafts_for
from etnam_core.input.tables.files import files_in, layers_of, parts_of, suffix_of
from etnam_core.input.tables.folder import files_of
from etnam_core.model import INPUT_TABLES, Model

Writer = Callable[[BinaryIO], Any]
_FILE_KINDS = (".xlsx", ".deck", ".lp", ".mps")
_ENDINGS = f"{', '.join(_FILE_KINDS[:-1])} or {_FILE_KINDS[-1]}"


def kind_of(target: Path) -> str:
    """A suffix, or "folder"."""
    suffix = suffix_of(target)
    if suffix in _FILE_KINDS:
        if target.is_dir():
            raise InputError.at(str(target), "is a folder; give a file name")
        return suffix
    if not target.is_dir() and suffix[1:].isalpha():
        raise InputError.at(str(target), f"a model is not written as {suffix}; give a folder, {_ENDINGS}")
    if target.exists() and not target.is_dir():
        raise InputError.at(str(target), f"is a file; give a folder, or a name that ends in {_ENDINGS}")
    return "folder"


def write_model(model: Model, target: Path, replace: bool = False, force: str = "--force") -> list[Problem]:
    """Returns warnings about the format. A model without demands leaves the folder's own in place."""
    kind, notes = kind_of(target), list[Problem]()
    if not len(model.demands) and kind in (".deck", ".lp", ".mps"):
        raise InputError.at(str(target), "the model has no demands; convert it to a folder or workbook and add them")
    old = [target] if os.path.lexists(target) and kind != "folder" else []
    writers: dict[Path, Writer]
    if kind == "folder":
        files, present = folder_files(model), files_in(target) if target.is_dir() else []
        owned = {table: [path for paths in files_of(table, present) for path in paths] for table in INPUT_TABLES}
        if owned["demands"] and not len(model.demands):
            del owned["demands"], files["demands.csv"]
        # A table left from another model would become part of this one.
        old = [path for paths in owned.values() for path in paths]
        old += [path for path in present if path.name.lower() == "model.toml"]
        # A GIS file that is left out both before and after is the user's source, and stays.
        unread = [table for table, paths in owned.items() if paths and f"{table}.csv" in files]
        layers = [layer for table in owned if table not in unread for layer in layers_of(table, present)]
        old += [path for layer in layers for path in (layer, *parts_of(layer, present))]
        writers = {target / name: _giving(data) for name, data in files.items()}
    elif kind == ".deck":
        text, notes = deck_text(model)
        writers = {target: _giving(text.encode())}
    elif kind in (".lp", ".mps"):
        from etnam_core.convert.lp_files import MAXIMUM_NOTE, write_lp, write_mps  # SciPy is slow to load
        from etnam_core.program.node_arc import Program

        program = Program(model)
        if kind == ".mps" and program.maximises:
            notes = [Problem(str(target), MAXIMUM_NOTE)]
        writers = {
            target: partial(write_lp, program, scratch=target.parent) if kind == ".lp" else partial(write_mps, program)
        }
    else:
        from etnam_core.convert.workbook import write_workbook

        writers = {target: lambda file: write_workbook(model, file)}
        if len(model._lines.points):
            notes.append(Problem(str(target), "a workbook has no place for the links' lines; a folder keeps them"))
    if old and not replace:
        raise InputError(Problem(str(path), f"already exists; choose another place, or add {force}") for path in old)
    _write(writers, old)
    return notes


def save_model(model: Model, path: str | os.PathLike[str], force: bool) -> None:
    """`Model.save`. What the format cannot hold is a Python warning."""
    for note in write_model(model, Path(path).expanduser(), force, "force=True"):
        warnings.warn(printable(str(note)), EtnamWarning, stacklevel=3)


def _giving(data: bytes) -> Writer:
    return lambda file: file.write(data)


def _write(writers: Mapping[Path, Writer], old: list[Path]) -> None:
    """A model is the user's from the start. It is not recorded, and only the user's word gives up the `old` files."""
    folder = next(iter(writers)).parent
    with drafts_for(folder, recorded=False, forced=old) as drafts:
        for path, write in writers.items():
            with (drafts / path.name).open("xb") as file:
                write(file)
