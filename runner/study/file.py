"""Reads a study file's keys. Edits, factors and [invest] are left as they were typed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.input.text import read_toml
from etnam_core.model import OBJECTIVES, Findings
from etnam_core.output.schemas import SCHEMAS

from .study import Settings

SAMPLED = ("lhs", "sobol")
DESIGNS = ("grid", "zip", "one-at-a-time", "table", *SAMPLED)
INVEST_KEYS = ("budget", "judge", "projects", "rules")


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class RunSection(_Section):
    checkpoint_seconds: Annotated[float, Field(ge=0)] = Settings.checkpoint_seconds
    time_limit: Annotated[float, Field(gt=0)] | None = None
    max_iterations: Annotated[int, Field(gt=0)] | None = None
    max_attempts: Annotated[int, Field(gt=0)] = Settings.max_attempts
    tie_break: bool = Settings.tie_break
    exact_prices: bool = Settings.exact_prices
    tables: list[str] | None = None

    def settings(self) -> Settings:
        kept = [name for name in SCHEMAS if name != "runs" and (self.tables is None or name in self.tables)]
        return Settings(kept, **self.model_dump(exclude={"tables"}))


class StudyFile(_Section):
    name: str | None = None
    title: str = ""
    question: str = ""
    model: str
    objective: str | None = None
    design: str = "grid"
    runs: str | None = None
    samples: Annotated[int, Field(gt=0)] | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    exclude: list[dict[str, Any]] = []
    edits: list[dict[str, Any]] = []
    factors: dict[str, Any] = {}
    run: RunSection = RunSection()
    invest: Any = None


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
}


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
        problems.extend(_problem(str(path), fault) for fault in faults)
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


def not_one_of(value: object, known: Any, what: str) -> str:
    return f"{value!r} is not {what}{suggestion(str(value), known) or '; choose from ' + ', '.join(known)}"


def unknown_key(key: str, known: Any) -> str:
    return f"unknown key {key!r}{suggestion(key, known) or '; the keys here are ' + ', '.join(known)}"


def some_names(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:4])) + (f" and {len(names) - 4:,} more" if len(names) > 4 else "")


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


def _problem(path: str, fault: Mapping[str, Any]) -> Problem:
    *outer, last = fault["loc"]
    if fault["type"] == "extra_forbidden":
        here, there = (RunSection, StudyFile) if outer else (StudyFile, RunSection)
        if last in there.model_fields:
            message = f"{last!r} belongs {'at the top, before any [section]' if outer else 'under [run]'}"
        elif last in INVEST_KEYS:
            message = f"{last!r} belongs under [invest]"
        else:
            message = unknown_key(last, here.model_fields)
        return Problem(f"{path}, run" if outer else path, message)
    if fault["type"] == "missing":
        return Problem(path, f"{last!r} is missing; give the model's folder or file, relative to the study file")
    place = ".".join(str(part) for part in fault["loc"] if isinstance(part, str))
    place += f" {last + 1}" if isinstance(last, int) else ""
    expected = _EXPECTED.get(fault["type"])
    if fault["loc"] == ("edits",):
        return Problem(f"{path}, edits", "must be a list; begin each edit with [[edits]], in double brackets")
    return Problem(f"{path}, {place}", f"must be {expected}, not {fault['input']!r}" if expected else fault["msg"])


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
