"""Refuses, before the work, a place that could not be written after it."""

import os
from collections.abc import Collection
from pathlib import Path

from etnam_core.errors import InputError
from etnam_core.files import Proof, check_replaceable, is_results, users_files
from etnam_core.model import Model
from etnam_core.output.schemas import SCHEMAS

_MODEL_FILES = (".csv", ".tsv", ".parquet", ".xlsx", ".geojson", ".gpkg", ".shp")


def check_out(out: Path, format: str, model: Model | None, tables: Collection[str] = SCHEMAS) -> None:
    """`tables` are the result tables that are to be written, or that the layers of `model` are made from."""
    from etnam_core.convert.export import GIS_FORMATS, is_earlier_table

    check_folder("--out", out)
    # Results in any format would spoil a model, since they have the names of its tables.
    named = (file for file in out.glob("*") if file.stem.casefold() in ("links", "demands"))
    theirs = users_files((file for file in named if file.suffix.casefold() in _MODEL_FILES), is_earlier_table)
    if len({file.stem.casefold() for file in theirs}) == 2 and not is_results(out):
        found = f"{out} holds a model, or links and demands that were edited or come from an earlier release"
        raise InputError.at("--out", f"{found}; they are kept, so move them first, or write elsewhere")
    if model is not None and format in GIS_FORMATS:
        from .gis import layers_from

        tables = [*layers_from(tables, model), "runs"]
    check_replaceable((out / f"{name}.{format}" for name in tables), is_earlier_table)


def check_folder(option: str, folder: Path) -> None:
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError.at(option, f"{nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError.at(option, f"cannot write in {nearest}")


def check_file(option: str, file: Path, proof: Proof | None = None) -> None:
    check_folder(option, file.parent)
    if file.is_dir():
        raise InputError.at(option, f"{file} is a folder; give a file name")
    check_replaceable([file], proof)
