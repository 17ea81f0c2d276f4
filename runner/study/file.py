"""Reads a study's keys from a file or a dict. Edits, factors and [invest] are left as they were typed.

A dict is brought to the values that a file would give, and so has the same run ids.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import ValidationError

from etnam_core.errors import InputError, Problem, abridged, suggestion
from etnam_core.input.grid import Grid
from etnam_core.input.tables.frames import columns_of, frame_grid
from etnam_core.input.text import read_toml
from etnam_core.model import OBJECTIVES, Column, Findings, Model, TableSchema, is_blank
from etnam_core.output.schemas import SCHEMAS

from .keys import DESIGNS, SAMPLED, InvestSection, RunSection, Section, StudyFile, keys_of

S = TypeVar("S", bound=Section)
_EXPECTED = {
    "string_type": "text in quotes",
    "float_type": "a number",
    "finite_number": "a finite number; leave it out for no limit",
    "bool_type": "true or false, without quotes",
    "int_type": "a whole number",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
    "greater_than": "more than 0",
    "greater_than_equal": "0 or more",
    "literal_error": "{expected}",
}
_HOMES: dict[type[Section], str] = {
    StudyFile: "at the top, before any [section]",
    RunSection: "under [run]",
    InvestSection: "directly under [invest]",
}
_IF_MISSING = {
    "model": "give the model's folder or file, relative to the study file",
    "change": 'say which limit the project adds to, as in change = "links.capacity"',
    "add": "say how much one unit adds to the limit, as in add = 120",
    "of": 'list the projects that the rule counts, as in of = ["second-track", "buy:wagon"]',
    "most": "say how many units may be bought in all, as in most = 1",
}
IN_MEMORY = "study"  # stands for the file's name in messages, and is the name of a study that states none


def read_study_file(path: Path, problems: list[Problem], findings: Findings | None = None) -> StudyFile:
    """Mistakes go to `problems`. It raises only when too little is left to look for more."""
    return read_study_keys(_toml(path, findings), path, problems)


def read_study_keys(fields: dict[str, Any], path: Path, problems: list[Problem]) -> StudyFile:
    while True:
        try:
            file = StudyFile.model_validate(fields)
            break
        except ValidationError as error:
            faults = error.errors()
        problems.extend(_problem(fault, StudyFile, str(path), ", ") for fault in faults)
        if any(fault["type"] != "extra_forbidden" and fault["loc"][0] != "run" for fault in faults):
            raise InputError(problems)
        for fault in faults:
            section, *inner = map(str, fault["loc"])
            if inner:
                fields[section].pop(inner[0], None)
            else:
                del fields[section]
    problems.extend(Problem(f"{path}, {key}", message) for key, message in _mistakes(file))
    return file


def read_section(section: type[S], fields: Mapping[str, Any], place: str) -> S:
    try:
        return section.model_validate(fields)
    except ValidationError as error:
        raise InputError(_problem(fault, section, place, ".") for fault in error.errors()) from None


def home_of(key: str) -> str | None:
    """Where a misplaced key belongs, if anywhere."""
    return next((f"{key!r} belongs {home}" for section, home in _HOMES.items() if key in section.model_fields), None)


def not_one_of(value: object, known: Any, what: str) -> str:
    return f"{value!r} is not {what}{suggestion(str(value), known) or '; choose from ' + ', '.join(known)}"


def unknown_key(key: str, known: Any) -> str:
    return f"unknown key {key!r}{suggestion(key, known) or '; the keys here are ' + ', '.join(known)}"


def some_names(names: Sequence[str]) -> str:
    return abridged(map(repr, names))


@contextmanager
def noting(problems: list[Problem]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def _toml(path: Path, findings: Findings | None) -> dict[str, Any]:
    if not path.exists():
        nearby = [str(other) for other in path.parent.glob("*.toml")]
        raise InputError.at(str(path), f"there is no such study file{suggestion(str(path), nearby)}")
    try:
        return _dates_as_text(read_toml(path, findings))
    except InputError as error:
        hint = "" if ".toml" in path.name.lower() else "; if this is a model and not a study file, use `etnam solve`"
        raise InputError.at(str(path), error.problems[0].message + hint) from None
    except RecursionError:
        raise InputError.at(str(path), "its tables are nested too deeply") from None


def _dates_as_text(value: Any) -> Any:
    """A model has no dates, only labels that look like them."""
    if isinstance(value, dict):
        return {key: _dates_as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_dates_as_text(item) for item in value]
    return str(value) if isinstance(value, date | time) else value


def _problem(fault: Mapping[str, Any], section: type[Section], place: str, joint: str) -> Problem:
    """`joint` stands between the section's place and a key in it."""
    *outer, last = fault["loc"]
    if fault["type"] == "extra_forbidden":
        home = None if last == "name" and not outer else home_of(last)  # a project's name is not the study's
        message = home or unknown_key(last, keys_of(RunSection if outer else section))
        return Problem(joint.join([place, *outer]), message)
    if fault["type"] == "missing":
        return Problem(place, f"{last!r} is missing; {_IF_MISSING[last]}")
    place += joint + ".".join(part for part in fault["loc"] if isinstance(part, str))
    place += f" {last + 1}" if isinstance(last, int) else ""
    if fault["loc"] == ("edits",):
        return Problem(place, "must be a list; begin each edit with [[edits]], in double brackets")
    expected = _EXPECTED.get(fault["type"], "").format_map(fault.get("ctx", {}))
    return Problem(place, f"must be {expected}, not {fault['input']!r}" if expected else fault["msg"])


def _mistakes(file: StudyFile) -> list[tuple[str, str]]:
    found = []
    if file.name is not None and not file.name.strip():
        found.append(("name", "is empty"))
    if file.design not in DESIGNS:
        found.append(("design", not_one_of(file.design, DESIGNS, "a design")))
    elif file.design == "table" and not file.runs:
        found.append(("design", 'a table design needs runs = "FILE.csv", with a column for each factor'))
    elif file.design != "table" and file.runs is not None:
        found.append(("runs", 'is read only with design = "table"'))
    if file.design in SAMPLED and file.samples is None:
        found.append(("design", f"{file.design} needs the number of samples to draw, as in samples = 64"))
    elif file.design in DESIGNS and file.design not in SAMPLED:
        unread = [key for key in ("samples", "seed") if getattr(file, key) is not None]
        found += [(key, 'is read only with design = "lhs" or "sobol"') for key in unread]
    if file.objective is not None and file.objective not in OBJECTIVES:
        found.append(("objective", not_one_of(file.objective, OBJECTIVES, "an objective")))
    elif file.objective is not None and "objective" in file.factors:
        found.append(("objective", "is also a factor; keep one of the two"))
    unknown = [name for name in file.run.tables or () if name not in (*SCHEMAS, "effects")]
    return found + [("run.tables", not_one_of(name, SCHEMAS, "a result table")) for name in unknown]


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
