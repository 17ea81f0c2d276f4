"""Reads what ties projects to each other: the rules of [invest], and a project's `needs`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import Edit, Model, as_text, column_cells

from .factors import is_number
from .file import read_section, some_names
from .keys import RuleSection
from .projects import KINDS, Project, Rule

_LARGEST = 1e15  # HiGHS refuses a coefficient from here on


@dataclass
class Offered:
    """The projects that have been read. Nothing is blamed for naming the `unread`, which have mistakes of their own."""

    unread: set[str]
    projects: list[Project] = field(default_factory=list)
    rows: list[np.ndarray] = field(default_factory=list)  # [project] its rows of the model's table
    positions: dict[str, Sequence[int]] = field(default_factory=dict)  # of each project and group

    def named(self, typed: Any, key: str, place: str) -> tuple[int, ...]:
        """A group stands for all its projects. Raises InputError."""
        names, problems = [typed] if isinstance(typed, str) else typed, list[Problem]()
        if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
            example = f'{key} = ["second-track", "buy:wagon"]'
            raise InputError.at(place, f"{key} must list one or more projects, as in {example}")
        known = [*self.positions, *self.unread]
        for name in names:
            if name not in self.positions and self.unread.isdisjoint((name, name.partition(":")[0])):
                hint = suggestion(name, known) or f"; the projects are {some_names(known)}"
                problems.append(Problem(place, f"there is no project {name!r}{hint}"))
        if problems:
            raise InputError(problems)
        return tuple(sorted({at for name in names for at in self.positions.get(name, ())}))


def number_fault(key: str, value: Any) -> str:
    """What is wrong with the number, if anything."""
    if not is_number(value):
        return f"must be a finite number, not {value!r}"
    if value < 0:
        advice = "; to decide on a closure, write a project with open"
        return f"must be 0 or more, not {value:g}" + advice * (key == "add")
    if value >= _LARGEST:
        return f"must be less than {_LARGEST:g}, not {value:g}"
    return f"must be a whole number of units, not {value:g}" if key in ("most", "least") and value % 1 else ""


def read_rules(fields: Mapping[str, Any], place: str, offered: Offered, model: Model) -> list[Rule]:
    """One rule or, with `per`, one for each value of that column."""
    rule, problems = read_section(RuleSection, fields, place), list[Problem]()
    try:
        counted = offered.named(rule.of, "of", place)
    except InputError as error:
        problems += error.problems
    ends = {key: fields[key] for key in ("least", "most") if key in fields}
    problems += [Problem(place, f"{key} {fault}") for key, end in ends.items() if (fault := number_fault(key, end))]
    if not ends:
        problems.append(Problem(place, "'most' is missing; a rule has most, least or both, as in most = 3"))
    if problems:
        raise InputError(problems)
    least, most = int(ends.get("least", 0)), int(ends["most"]) if "most" in ends else None
    if most is not None and least > most:
        raise InputError.at(place, f"least is {least:,}, which is above its most of {most:,}")
    groups = {"": list(counted)} if rule.per is None else _apart(counted, rule.per, offered, model, f"{place}.per")
    for value, own in groups.items():
        if not offered.unread and (units := sum(offered.projects[at].most for at in own)) < least:
            whose = f"its projects with {rule.per} {value!r}" if value else "its projects"
            raise InputError.at(place, f"least is {least:,}, but {whose} offer only {units:,}")
    return [Rule(tuple(own), most, least) for own in groups.values()]


def _apart(counted: Sequence[int], column: str, offered: Offered, model: Model, place: str) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for at in counted:
        project = offered.projects[at]
        table = KINDS[project.change].table
        cells = column_cells(model, Edit("change", table, place=place), column.removeprefix(f"{table}."))
        values = {as_text(cell) if cell == cell else "" for cell in cells[offered.rows[at]].tolist()}
        if len(values) > 1:
            message = f"the rows of {project.name!r} differ in {column}; give that project each = true"
            raise InputError.at(place, message)
        if values == {""}:
            raise InputError.at(place, f"{column} is blank for {project.name!r}; fill it in, or leave that out of `of`")
        groups.setdefault(values.pop(), []).append(at)
    return groups
