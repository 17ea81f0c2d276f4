"""What a study's runs must be like to serve as the scenarios of an investment."""

from collections.abc import Iterator
from dataclasses import replace

from etnam_core.errors import InputError, Problem
from etnam_core.model import KEYS, Edit, Model, apply_edits, check_penalties, column_key, parse_edit

from .file import StudyFile, some_names
from .projects import KINDS, Investment, built, slopes
from .study import Study
from .variants import Variants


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
    changers = {project.change: project.name for project in reversed(investment.projects)}
    problems = dict.fromkeys(
        Problem(edit.place, message)
        for edit in _factor_edits(file, study, source)
        for change, name in changers.items()
        if edit.table == KINDS[change].table
        for message in _conflicts(edit, KINDS[change].column, f"{change}, which the project {name!r} changes")
    )
    if problems:
        raise InputError(problems)


def check_projects(model: Model, study: Study, investment: Investment, source: str) -> None:
    """Raises InputError for those that the factors undo. Never being chosen would read as a finding."""
    if study.objective_of(0) == "min-time" != model.objective:  # a project may open a pair's only path
        check_penalties(Variants(model, built(study, investment, [one.most for one in investment.projects])).model(0))
    for choices in (study.choices[:1], study.choices):  # each run is built twice, and the first mostly settles it
        runs = slopes(model, replace(study, choices=choices), investment)
        idle = [one.name for at, one in enumerate(investment.projects) if one.add and not any(run[at] for run in runs)]
        if not idle:
            return
    cause = "the factors come after the projects, and set, close or remove those rows; scale them instead"
    raise InputError.at(f"{source}, invest", f"buying {some_names(idle)} changes no run: {cause}")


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


def _conflicts(edit: Edit, column: str, limit: str) -> Iterator[str]:
    if any(column_key(test.column) == column for test in edit.where):
        yield f"where tests {limit}, so its rows would depend on what is built; pick them by name or by a label"
    if column_key(edit.source) == column and edit.column != column:
        yield f"from reads {limit}; a project may move nothing but its limit, so copy it under [[edits]] instead"
    if column_key(edit.source) == edit.column == column and edit.scale < 0:
        yield f"a scale below 0 is applied to {limit}, so that buying more would leave less"
    if edit.column in KEYS[edit.table]:
        yield f"this renames rows of {limit}; rename them under [[edits]] instead"
