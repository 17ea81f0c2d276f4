"""A study that is given as a dict. It is brought to the values that a file would give, and so has the same run ids."""

import os
from collections.abc import Iterable, Mapping, Set
from datetime import date, time
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.input.frames import columns_of, frame_grid
from etnam_core.input.grid import Grid
from etnam_core.model import Column, Model, TableSchema, is_blank

from .file import StudyFile, read_study_keys

IN_MEMORY = "study"  # stands for the file's name in messages, and is the name of a study that states none


class InMemory(NamedTuple):
    """What a dict holds itself, where a file would name another file."""

    model: Model | None = None
    runs: Any = None  # a data frame or the like


def read_study_mapping(study: Mapping[str, Any], problems: list[Problem]) -> tuple[StudyFile, InMemory]:
    """As `read_study_file`."""
    fields = {"name": IN_MEMORY} | {key: value for key, value in study.items() if value is not None}
    model, runs = (
        None if isinstance(fields.get(key), str | os.PathLike) else fields.get(key) for key in InMemory._fields
    )
    if "model" not in fields or not isinstance(model, Model | None):
        found = "is missing" if model is None else f"cannot be a {type(model).__name__}"
        raise InputError.at(IN_MEMORY, f"'model' {found}; give a Model, or the path of a model's folder or file")
    held = InMemory(model, runs)
    fields |= {key: "in memory" for key, value in held._asdict().items() if value is not None}
    try:
        plain = plain_values(fields, IN_MEMORY)
    except RecursionError:
        raise InputError.at(IN_MEMORY, "its dicts are nested too deeply") from None
    return read_study_keys(plain, Path(IN_MEMORY), problems), held


def grid_of(frame: Any, place: str, names: Iterable[str] = ()) -> Grid | None:
    """The cells of a data frame or the like, in which columns of these names are expected."""
    schema = TableSchema(place, "", *(Column(name, "") for name in names), key=())
    return frame_grid(columns_of(frame, place), schema)


def plain_values(value: Any, source: str, keys: tuple[str, ...] = ()) -> Any:
    """A copy made of dicts, lists, text, numbers and flags."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]" if value != value.astype("datetime64[D]") else "datetime64[D]").item()
    if isinstance(value, np.floating):
        return float(str(value))  # a float32's 0.1 is the 0.1 of a file
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, date | time):
        return str(value)
    place = ", ".join([source, ".".join(keys)] if keys else [source])
    if isinstance(value, Mapping):
        named = {_key(key, place): item for key, item in value.items()}
        if len(named) < len(value):
            raise InputError.at(place, "two of its keys are the same once they are written as text")
        if keys[-1:] == ("rows",):
            named = {key: item for key, item in named.items() if item is not None}
        return {key: plain_values(item, source, (*keys, key)) for key, item in named.items()}
    if keys[-1:] == ("rows",) and hasattr(value, "columns"):  # the data frame of an `append`
        grid = grid_of(value, place)
        rows = (zip(grid.header, cells, strict=True) for cells in zip(*grid.columns, strict=True)) if grid else ()
        return plain_values([{name: cell for name, cell in row if not is_blank(cell)} for row in rows], source, keys)
    if hasattr(value, "to_numpy") and not hasattr(value, "columns") and np.asarray(value).dtype.kind == "f":
        value = np.asarray(value)  # whose items, unlike a data frame's, keep their precision
    if hasattr(value, "to_pylist"):  # an Arrow column
        return plain_values(value.to_pylist(), source, keys)
    if isinstance(value, np.ndarray) and not value.ndim:
        return plain_values(value[()], source, keys)
    if isinstance(value, Set) and not isinstance(value, type({}.keys())):
        raise InputError.at(place, "a set has no order; give a list")
    if value is None:
        raise InputError.at(place, 'None is no value here; leave the key out, or give "" for a blank cell')
    if not isinstance(value, Iterable) or isinstance(value, bytes) or hasattr(value, "columns"):
        raise InputError.at(place, f"cannot be a {type(value).__name__}; give text, numbers, lists and dicts")
    return [plain_values(item, source, keys) for item in value]


def _key(key: Any, place: str) -> str:
    if isinstance(key, bool | np.bool_):
        return str(key).lower()
    if not isinstance(key, str | Real | date):
        raise InputError.at(place, f"a key must be text, not {key!r}")
    return str(plain_values(key, place))
