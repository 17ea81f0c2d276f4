"""Turns a study file's [invest] section into projects and rules, and checks that its runs can serve as scenarios."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model import (
    KEYS,
    OBJECTIVE_KINDS,
    SCHEDULED,
    Edit,
    Model,
    apply_edits,
    check_penalties,
    column_key,
    column_numbers,
    explain_no_match,
    matching_rows,
    objective_kind,
    offered,
    parse_edit,
    periods_of,
    row_keys,
    scheduled,
)

from .file import noting, read_section, some_names
from .invest_rules import Offered, number_fault, read_rules
from .keys import InvestSection, ProjectSection, StudyFile
from .projects import KINDS, OPENED, Investment, Project, Rule, Tier, built, picking, slopes
from .study import Study
from .variants import Variants

_AMOUNTS = ("add", "outlay", "cost", "most")
_MONEY = tuple(kind.name for kind in OBJECTIVE_KINDS if kind.in_money)
_ONLY_FOR_ADDING = "change", "add", "each", "most", "during"
_FIXED_COST = re.compile(r"(\w+_)?(fix(ed)?|open(ing)?)_?(cost|charge|fee)s?(_\w+)?|fixkosten")
ALL_OPEN = "`etnam run` chooses no projects: every candidate is open, and what it costs to have is in no figure"


def read_investment(typed: Any, source: str, model: Model) -> Investment:
    """`model` has had the study's edits, and has its objective. Raises InputError with every mistake."""
    place = f"{source}, invest"
    if not isinstance(typed, dict):
        raise InputError.at(place, "must be a section; begin it with [invest], in single brackets")
    if model._objective.finishes:
        message = (
            f"projects cannot be judged by {model.objective}, a count of periods that prices say nothing about. Give "
            'the demands the due period that you aim for, and put objective = "min-cost" in the study'
        )
        raise InputError.at(place, message)
    problems: list[Problem] = []
    budget, listed, typed_rules = typed.get("budget"), typed.get("projects", {}), typed.get("rules", [])
    with noting(problems):  # the projects and rules are read one by one, so that no mistake hides another
        judge = read_section(InvestSection, typed | {"projects": {}, "rules": []}, place).judge
    if budget is not None and (fault := number_fault("budget", budget)):
        problems.append(Problem(f"{place}.budget", f"{fault}; leave it out for no budget"))
    is_sound = isinstance(listed, dict) and all(isinstance(one, dict) for one in listed.values())
    if not is_sound or not (listed or typed.get("single_source", False) is not False):
        message = "needs one or more projects, each under a heading with its own name, as in [invest.projects.widen]"
        raise InputError([*problems, Problem(f"{place}.projects", message)])

    read = Offered(set(listed))
    projects, positions = read.projects, read.positions
    for name, fields in listed.items():
        with noting(problems):
            group = _projects(name, fields, f"{place}.projects.{name}", model)
            own = {project.name: [at] for at, (project, _) in enumerate(group, len(projects))}
            if twice := [other for other in (name, *own) if other in positions]:
                raise InputError.at(f"{place}.projects.{name}", f"another project is named {twice[0]!r} too")
            opened = {project.limits[0]: project.name for project in projects if project.opens}
            if twice := [opened[one.limits[0]] for one, _ in group if one.opens and one.limits[0] in opened]:
                message = f"the project {twice[0]!r} opens one of these rows too; leave it out with where"
                raise InputError.at(f"{place}.projects.{name}", message)
            positions |= {name: range(len(projects), len(projects) + len(group)), **own}
            projects += [project for project, _ in group]
            read.rows += [rows for _, rows in group]
            read.unread.remove(name)
    for name, fields in listed.items():
        if "needs" in fields:
            with noting(problems):
                needed = read.named(fields["needs"], "needs", f"{place}.projects.{name}")
                for at in positions.get(name, ()):
                    projects[at] = replace(projects[at], needs=tuple(other for other in needed if other != at))

    rules: list[Rule] = []
    if not isinstance(typed_rules, list) or not all(isinstance(rule, dict) for rule in typed_rules):
        message = "must be a list; begin each rule with [[invest.rules]], in double brackets"
        raise InputError([*problems, Problem(f"{place}.rules", message)])
    for number, fields in enumerate(typed_rules, 1):
        with noting(problems):
            rules += read_rules(fields, f"{place}.rules {number}", read, model)
    if problems:
        raise InputError(problems)
    return Investment(tuple(projects), tuple(rules), None if budget is None else float(budget), judge)


def left_open(typed: Any, source: str) -> list[Problem]:
    """The warning for a study that is run without its [invest] section, which is as it was typed."""
    listed = typed.get("projects") if isinstance(typed, dict) else None
    if isinstance(listed, dict) and any(isinstance(one, dict) and "open" in one for one in listed.values()):
        return [Problem(f"{source}, invest", f"{ALL_OPEN}. To weigh that cost, use `etnam invest`")]
    return []


def _projects(name: str, fields: Mapping[str, Any], place: str, model: Model) -> list[tuple[Project, np.ndarray]]:
    """Each with its rows of the model's table."""
    if other := next((key for key in ("set", "scale", "from", "append", "remove") if key in fields), None):
        advice = 'For a new link or depot, put its row in the model or under [[edits]], and write open = "TABLE"'
        raise InputError.at(place, f"a project only adds to a limit, so it takes add and not {other}. {advice}")
    if not name.strip():
        raise InputError.at(place, "a project needs a name")
    project = read_section(ProjectSection, fields, place)
    opens = "open" in fields
    if opens and (other := next((key for key in _ONLY_FOR_ADDING if key in fields), None)):
        why = "open makes a yes or no of each row, which then has its own capacity in every period"
        raise InputError.at(place, f"{other} does not go with open; {why}")
    if not opens and "change" not in fields:
        raise InputError.at(place, "'change' is missing; name a limit to add to, or write open = \"TABLE\"")
    if not opens and "add" not in fields:
        raise InputError.at(place, "'add' is missing; say what one unit adds to the limit, as in add = 120")
    edit, each = picking(fields, place), project.each or opens
    rows = matching_rows(model, edit).nonzero()[0]
    if not len(rows):
        raise InputError([explain_no_match(model, edit)])
    table, change, periods = getattr(model, edit.table), f"{edit.table}.{edit.column}", periods_of(edit, model.periods)
    if opens:
        rows = _candidates(model, edit, fields, rows)
    if edit.during and change not in SCHEDULED:
        raise InputError.at(place, f"{change} is for all periods together, so leave out during")
    if edit.table == "supplies" and not len(rows := rows[offered(model)[periods].any(axis=0)[rows]]):
        raise InputError.at(place, f"these supplies are not on offer during {edit.during}; see their column period")
    names, tiers = KINDS[change].names(model)[rows], _tiers(model, edit, rows)
    keys = list(zip(*(table[column][rows].tolist() for column in KEYS[edit.table]), strict=True))

    problems, numbers = [], {}
    paid = column_key(str(project.cost).removeprefix(f"{edit.table}."))
    if not opens and each and change in OPENED.values() and _FIXED_COST.fullmatch(paid):
        there = names[scheduled(model, edit.table, edit.column)[periods].any(axis=0)[rows]]
        if len(there):
            message = (
                f"{some_names(list(there))} would be used for free, as {change} is not 0 without the project. "
                f'Write open = "{edit.table}" in place of change, add and each. If {paid} is only the price of what is '
                "added, give the column another name, such as project_cost"
            )
            problems.append(Problem(f"{place}.cost", message))
    unlimited = names[np.isinf(scheduled(model, edit.table, edit.column)[periods]).all(axis=0)[rows]]
    if len(unlimited) and not opens:
        advice = f"give it the {edit.column} that it has today, 0 if it is not yet built, or leave it out with where"
        message = f"{change} is unlimited for {some_names(list(unlimited))}, so nothing can be added"
        problems.append(Problem(place, f"{message}; {advice}"))
    for key in _AMOUNTS:
        with noting(problems):
            given = 0 if opens and key == "add" else getattr(project, key)
            if isinstance(given, str) and each:
                column = given.removeprefix(f"{edit.table}.")
                cells = column_numbers(model, picking(fields, f"{place}.{key}"), column)[rows]
                numbers[key] = _checked_cells(key, cells, names, f"{edit.table}.{column}", f"{place}.{key}")
            elif fault := number_fault(key, given):
                advice = "; to name a column here, add each = true" * isinstance(given, str)
                raise InputError.at(f"{place}.{key}", fault + advice)
            else:
                numbers[key] = [float(given)] * len(rows)
    if any(numbers.get("cost", ())) and model.objective not in _MONEY:
        message = f"is money, and {model.objective} counts none; give the project an outlay, and [invest] a budget"
        problems.append(Problem(f"{place}.cost", message))
    if problems:
        raise InputError(problems)
    parts = [(f"{name}:{row}", slice(at, at + 1)) for at, row in enumerate(names)] if each else [(name, slice(None))]
    least = scheduled(model, edit.table, "minimum").max(axis=0)[rows] if opens else np.zeros(len(rows))
    found = []
    for (title, own), add, outlay, cost, most in zip(parts, *numbers.values(), strict=False):
        adding = Project(title, change, tuple(keys[own]), add, outlay, cost, int(most), edit.during, tuple(tiers[own]))
        found.append((replace(adding, opens=opens, has_minimum=bool(least[own].any())), rows[own]))
    return found


def _candidates(model: Model, edit: Edit, fields: Mapping[str, Any], rows: np.ndarray) -> np.ndarray:
    """Of the rows that `open` matches. With no `where`, they are those with a cost, or else with an outlay."""
    key = next((key for key in ("cost", "outlay") if isinstance(fields.get(key), str)), None)
    if key and "where" not in fields:
        column, place = fields[key].removeprefix(f"{edit.table}."), f"{edit.place}.{key}"
        rows = np.flatnonzero(~np.isnan(column_numbers(model, replace(edit, place=place), column)))
        if not len(rows):
            raise InputError.at(place, f"{edit.table}.{column} is blank in every row; fill it in for the candidates")
    if not scheduled(model, edit.table, edit.column)[:, rows].any():
        advice = f"give each the {edit.column} that it has once it is open, or a blank for no limit"
        raise InputError.at(
            edit.place, f"these {edit.table} have {edit.column} 0, so opening one gives nothing; {advice}"
        )
    return rows


def _tiers(model: Model, edit: Edit, rows: np.ndarray) -> list[Tier]:
    """None, unless the rows are supplies and some commodity has several at one node."""
    if edit.table != "supplies":
        return []
    keys, names = row_keys(model, edit.table), KINDS[f"{edit.table}.{edit.column}"].names(model)
    if len(set(keys)) == len(keys):
        return []
    apart = list(zip(keys, model.supplies["period"].tolist(), model.supplies["price"].tolist(), strict=True))
    counts = Counter(apart)
    if alike := [names[row] for row in rows if counts[apart[row]] > 1]:
        message = f"{some_names(alike)} cannot be told from another supply with the same node, period and price"
        raise InputError.at(edit.place, f"{message}; make them one row")
    return [Tier(names[row].removeprefix(keys[row]), *apart[row][1:]) for row in rows]


def _checked_cells(key: str, cells: np.ndarray, names: np.ndarray, column: str, place: str) -> list[float]:
    if len(blank := names[np.isnan(cells)]):
        test = f"where = {{ {column.partition('.')[2]} = {{ min = 0 }} }}"
        message = f"{column} is blank for {some_names(list(blank))}"
        raise InputError.at(place, f"{message}; fill it in, or leave such rows out: {test}")
    for name, cell in zip(names, cells.tolist(), strict=True):
        if fault := number_fault(key, cell):
            raise InputError.at(place, f"{column} of {name!r} {fault}")
    return cells.tolist()


def before_factors(model: Model, study: Study, source: str) -> Model:
    """The model that projects add to, under the one objective of all the runs."""
    objective, *others = dict.fromkeys(map(study.objective_of, range(len(study.choices))))
    if others:
        message = f"[invest] judges all runs by one objective, and these have {' and '.join([objective, *others])}"
        raise InputError.at(f"{source}, factors.objective", f"{message}; keep one of them")
    edits = [parse_edit(edit, f"{source}, edits {number}") for number, edit in enumerate(study.edits, 1)]
    try:
        return apply_edits(model, edits, objective)[0]
    except InputError as error:
        reason = Problem(
            f"{source}, invest", "projects are added before the factors, so the model must be valid by then"
        )
        raise InputError([*error.problems, reason]) from None


def check_factors(file: StudyFile, study: Study, investment: Investment, source: str) -> None:
    """Raises InputError unless buying more only ever raises limits, in proportion to the units."""
    changers = {project.change: project.name for project in reversed(investment.offered)}
    # Other rows are closed after the factors, so only their names must last.
    early = {project.change for project in investment.offered if project.tiers or not project.opens}
    edits = list(_factor_edits(file, study, source))
    problems = dict.fromkeys(
        Problem(edit.place, message)
        for edit in edits
        for change, name in changers.items()
        if edit.table == KINDS[change].table
        for message in _conflicts(edit, KINDS[change].column, f"{change}, which the project {name!r} changes")
        if change in early or edit.column in KEYS[edit.table]
    )
    for edit in edits:
        if message := next(filter(None, (_disturbance(edit, project) for project in investment.offered)), ""):
            problems[Problem(edit.place, message)] = None
    if problems:
        raise InputError(problems)


def check_projects(model: Model, study: Study, investment: Investment, source: str) -> None:
    """Raises InputError for those that the factors undo. Never being chosen would read as a finding."""
    if objective_kind(study.objective_of(0)).in_time and not model._objective.in_time:
        # A project may open a pair's only path.
        check_penalties(Variants(model, built(study, investment, [one.most for one in investment.projects])).model(0))
    if any(project.opens for project in investment.projects):
        _check_closing(model, study, investment, source)
    for choices in (study.choices[:1], study.choices):  # each run is built twice, and the first mostly settles it
        runs = slopes(model, replace(study, choices=choices), investment)
        undone = [
            one.name for at, one in enumerate(investment.projects) if one.add and not any(run[at] for run in runs)
        ]
        if not undone:
            return
    cause = "the factors come after the projects, and set, close or remove those rows; scale them instead"
    raise InputError.at(f"{source}, invest", f"buying {some_names(undone)} changes no run: {cause}")


def _check_closing(model: Model, study: Study, investment: Investment, source: str) -> None:
    """Building a closed model finds what only closing brings out, such as a node that needs a mode for its capacity."""
    closed = Variants(model, built(study, investment, [0] * len(investment.projects)), source)
    tiers = {project.limits[0][1]: project.name for project in investment.projects if project.opens and project.tiers}
    for run in map(closed.model, range(len(study.choices) if tiers else 1)):
        in_use = scheduled(run, "supplies", "amount").any(axis=0) | scheduled(run, "supplies", "minimum").any(axis=0)
        if undone := [tiers[name] for name in KINDS["supplies.amount"].names(run)[in_use] if name in tiers]:
            message = f"a factor changes the price of {some_names(undone)}, by which that supply is known, and sets its"
            raise InputError.at(f"{source}, invest", f"{message} amount or minimum; scale those instead")


def _factor_edits(file: StudyFile, study: Study, source: str) -> Iterator[Edit]:
    for factor in study.factors:
        place = f"{source}, factors.{factor.name}"
        if factor.kind == "cases":
            for level in factor.levels:
                for number, edit in enumerate(level.edits, 1):
                    yield parse_edit(edit, f"{place}.cases.{level}, edit {number}")
        elif factor.kind != "objective":
            # The levels differ only in their rows, which the typed `where` picked, or in one value.
            numbers = [level for level in factor.levels if isinstance(level.label, float)]
            least = min(numbers, key=lambda level: float(level.label or 0), default=factor.levels[-1])
            for edit in least.edits:
                yield parse_edit({**edit, "where": file.factors[factor.name].get("where", {})}, place)


def _disturbance(edit: Edit, project: Project) -> str:
    """A project may write rows of the schedule, and knows a supply by its place among those at the same node."""
    if project.tiers and (edit.action, edit.table) == ("remove", "supplies") and not edit.during:
        return f"this removes supplies, among which the project {project.name!r} picks; scale their amount by 0 instead"
    if edit.table != "schedule" or edit.action == "append" or project.opens:
        return ""
    own = {"change": {project.change}, "name": {name.partition("#")[0] for _, name in project.limits}}
    for test in edit.where:
        known = own.get(column_key(test.column))
        if known and test.values and known.isdisjoint(str(value).partition("#")[0] for value in test.values):
            return ""
    return (
        f"this edits the schedule, where the project {project.name!r} changes {project.change} too; "
        f"change {project.change} with during instead, or pick other rows by their change or name"
    )


def _conflicts(edit: Edit, column: str, limit: str) -> Iterator[str]:
    if any(column_key(test.column) == column for test in edit.where):
        yield f"where tests {limit}, so its rows would depend on what is built; pick them by name or by a label"
    if column_key(edit.source) == column and edit.column != column:
        yield f"from reads {limit}; a project may move nothing but its limit, so copy it under [[edits]] instead"
    if column_key(edit.source) == edit.column == column and edit.scale < 0:
        yield f"a scale below 0 is applied to {limit}, so that buying more would leave less"
    if edit.column in KEYS[edit.table]:
        yield f"this renames rows of {limit}; rename them under [[edits]] instead"
