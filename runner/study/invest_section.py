"""Turns a study file's [invest] section, as it was typed, into projects and rules."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import KEYS, Model, column_numbers, explain_no_match, matching_rows, row_keys

from .factors import is_number
from .file import INVEST_KEYS, RunSection, StudyFile, noting, some_names, unknown_key
from .projects import Investment, Project, Rule, picking

_JUDGES = ("mean", "worst")
_DEFAULTS = {"add": None, "outlay": 0, "cost": 0, "most": 1}
_PROJECT_KEYS = ("change", "where", "each", *_DEFAULTS)
_RULE_KEYS = ("of", "most")
_MONEY = ("min-cost", "mixed")
_LARGEST = 1e15  # HiGHS refuses a coefficient from here on


def read_investment(typed: Any, source: str, model: Model) -> Investment:
    """`model` has had the study's edits, and has its objective. Raises InputError with every mistake."""
    place = f"{source}, invest"
    if not isinstance(typed, dict):
        raise InputError.at(place, "must be a section; begin it with [invest], in single brackets")
    problems = list(_strays(typed, INVEST_KEYS, place))
    budget, judge, listed = typed.get("budget"), typed.get("judge", "mean"), typed.get("projects")
    if budget is not None and (fault := _fault("budget", budget)):
        problems.append(Problem(f"{place}.budget", f"{fault}; leave it out for no budget"))
    if judge not in _JUDGES:
        problems.append(Problem(f"{place}.judge", f'must be "mean" or "worst", not {judge!r}'))
    if not isinstance(listed, dict) or not listed or not all(isinstance(one, dict) for one in listed.values()):
        message = "needs one or more projects, each under a heading with its own name, as in [invest.projects.widen]"
        raise InputError([*problems, Problem(f"{place}.projects", message)])

    projects: list[Project] = []
    positions: dict[str, Sequence[int]] = {}  # of each project and group
    unread = set(listed)
    for name, fields in listed.items():
        with noting(problems):
            group = _projects(name, fields, f"{place}.projects.{name}", model)
            own = {project.name: [at] for at, project in enumerate(group, len(projects))}
            if twice := [other for other in (name, *own) if other in positions]:
                raise InputError.at(f"{place}.projects.{name}", f"another project is named {twice[0]!r} too")
            positions |= {name: range(len(projects), len(projects) + len(group)), **own}
            projects += group
            unread.remove(name)

    rules, typed_rules = [], typed.get("rules", [])
    if not isinstance(typed_rules, list) or not all(isinstance(rule, dict) for rule in typed_rules):
        message = "must be a list; begin each rule with [[invest.rules]], in double brackets"
        raise InputError([*problems, Problem(f"{place}.rules", message)])
    for number, fields in enumerate(typed_rules, 1):
        with noting(problems):
            rules.append(_rule(fields, f"{place}.rules {number}", positions, unread))
    if problems:
        raise InputError(problems)
    return Investment(tuple(projects), tuple(rules), None if budget is None else float(budget), judge)


def _projects(name: str, fields: Mapping[str, Any], place: str, model: Model) -> list[Project]:
    _check_keys(name, fields, place)
    edit, each = picking(fields, place), fields.get("each", False)
    rows = matching_rows(model, edit).nonzero()[0]
    if not len(rows):
        raise InputError([explain_no_match(model, edit)])
    table, change = getattr(model, edit.table), fields["change"]
    names = np.array(row_keys(model, edit.table), object)[rows]
    keys = list(zip(*(table[column][rows].tolist() for column in KEYS[edit.table]), strict=True))

    problems, numbers = [], {}
    if len(unlimited := names[np.isinf(table[edit.column][rows])]):
        advice = f"give it the {edit.column} that it has today, 0 if it is not yet built, or leave it out with where"
        message = f"{change} is unlimited for {some_names(list(unlimited))}, so nothing can be added"
        problems.append(Problem(place, f"{message}; {advice}"))
    for key, default in _DEFAULTS.items():
        with noting(problems):
            given = fields.get(key, default)
            if isinstance(given, str) and each:
                column = given.removeprefix(f"{edit.table}.")
                cells = column_numbers(model, picking(fields, f"{place}.{key}"), column)[rows]
                numbers[key] = _checked_cells(key, cells, names, f"{edit.table}.{column}", f"{place}.{key}")
            elif fault := _fault(key, given):
                advice = "; to name a column here, add each = true" * isinstance(given, str)
                raise InputError.at(f"{place}.{key}", fault + advice)
            else:
                numbers[key] = [float(given)] * len(rows)
    if any(numbers.get("cost", ())) and model.objective not in _MONEY:
        message = f"is money, and {model.objective} counts none; give the project an outlay, and [invest] a budget"
        problems.append(Problem(f"{place}.cost", message))
    if problems:
        raise InputError(problems)
    parts = [(f"{name}:{row}", (key,)) for row, key in zip(names, keys, strict=True)] if each else [(name, tuple(keys))]
    return [
        Project(title, change, own, add, outlay, cost, int(most))
        for (title, own), add, outlay, cost, most in zip(parts, *numbers.values(), strict=False)
    ]


def _check_keys(name: str, fields: Mapping[str, Any], place: str) -> None:
    if other := next((key for key in ("set", "scale", "from", "append", "remove") if key in fields), None):
        advice = "A new link or depot is a row with capacity 0, in the model or appended under [[edits]]"
        raise InputError.at(place, f"a project only adds to a limit, so it takes add and not {other}. {advice}")
    if problems := list(_strays(fields, _PROJECT_KEYS, place)):
        raise InputError(problems)
    if not name.strip():
        raise InputError.at(place, "a project needs a name")
    if not isinstance(fields.get("each", False), bool):
        raise InputError.at(place, f"each must be true or false, not {fields['each']!r}")
    if "add" not in fields:
        raise InputError.at(place, "'add' is missing; say how much one unit adds to the limit, as in add = 120")


def _checked_cells(key: str, cells: np.ndarray, names: np.ndarray, column: str, place: str) -> list[float]:
    if len(blank := names[np.isnan(cells)]):
        test = f"where = {{ {column.partition('.')[2]} = {{ min = 0 }} }}"
        message = f"{column} is blank for {some_names(list(blank))}"
        raise InputError.at(place, f"{message}; fill it in, or leave such rows out: {test}")
    for name, cell in zip(names, cells.tolist(), strict=True):
        if fault := _fault(key, cell):
            raise InputError.at(place, f"{column} of {name!r} {fault}")
    return cells.tolist()


def _fault(key: str, value: Any) -> str:
    """What is wrong with the number, if anything."""
    if not is_number(value):
        return f"must be a finite number, not {value!r}"
    if value < 0:
        advice = "; to decide on a closure, set the limit to 0 under [[edits]] and let a project open it"
        return f"must be 0 or more, not {value:g}" + advice * (key == "add")
    if value >= _LARGEST:
        return f"must be less than {_LARGEST:g}, not {value:g}"
    return f"must be a whole number of units, not {value:g}" if key == "most" and value % 1 else ""


def _rule(fields: Mapping[str, Any], place: str, positions: Mapping[str, Sequence[int]], unread: set[str]) -> Rule:
    """`unread` are the projects with mistakes of their own, which a rule is not blamed for naming."""
    if problems := list(_strays(fields, _RULE_KEYS, place)):
        raise InputError(problems)
    names = [fields["of"]] if isinstance(fields.get("of"), str) else fields.get("of")
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise InputError.at(place, 'of must list one or more projects, as in of = ["second-track", "buy:wagon"]')
    for name in names:
        if name not in positions and unread.isdisjoint((name, name.partition(":")[0])):
            hint = suggestion(name, [*positions, *unread]) or f"; the projects are {some_names([*positions, *unread])}"
            problems.append(Problem(place, f"there is no project {name!r}{hint}"))
    if "most" not in fields:
        problems.append(Problem(place, "'most' is missing; say how many units may be bought in all, as in most = 1"))
    elif fault := _fault("most", fields["most"]):
        problems.append(Problem(place, f"most {fault}"))
    if problems:
        raise InputError(problems)
    return Rule(tuple(sorted({at for name in names for at in positions.get(name, ())})), int(fields["most"]))


def _strays(fields: Mapping[str, Any], known: Collection[str], place: str) -> Iterator[Problem]:
    for key in (key for key in fields if key not in known):
        if key in INVEST_KEYS:
            yield Problem(place, f"{key!r} belongs directly under [invest]")
        elif key in RunSection.model_fields:
            yield Problem(place, f"{key!r} belongs under [run]")
        elif key in StudyFile.model_fields and key != "name":
            yield Problem(place, f"{key!r} belongs at the top, before any [section]")
        else:
            yield Problem(place, unknown_key(key, known))
