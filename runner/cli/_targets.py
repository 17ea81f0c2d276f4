"""Refuses, before the work, a folder that could not be written after it or whose model would be written over."""

import os
from pathlib import Path

from etnam_core.errors import InputError

MODEL_FILES = (".csv", ".tsv", ".parquet", ".toml")


def check_out(out: Path, model: Path | None = None) -> None:
    check_folder("--out", out)
    # Results and models both have tables named links, demands and resources, but only results have a run_id.
    held = {file.stem.casefold(): file for file in out.glob("*") if file.suffix.casefold() in MODEL_FILES}
    is_model = {"links", "demands"} <= held.keys() and not ("runs" in held and _has_run_ids(held["runs"]))
    if is_model or (model and out.exists() and out.samefile(model)):
        raise InputError.at("--out", f"{out} holds a model, whose tables the results would replace")


def _has_run_ids(runs: Path) -> bool:
    """A table design's list of runs may have the same name, and lie beside the model's tables."""
    with runs.open("rb") as file:
        return runs.suffix == ".parquet" or b"run_id" in file.read(20)


def check_folder(option: str, folder: Path) -> None:
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError.at(option, f"{nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError.at(option, f"cannot write in {nearest}")
