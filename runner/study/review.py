"""What leaves a study valid and yet may not be meant: the model's warnings as they hold for this study, factors that
cannot move the result, and names in edits that do nothing.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, permutations
from math import inf
from pathlib import Path
from random import Random
from typing import Any

from etnam_core.checks.review import review as review_model
from etnam_core.checks.review import review_objective
from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import (
    BUDGET,
    KEYS,
    Edit,
    Model,
    Unused,
    Use,
    as_text,
    column_key,
    matching_rows,
    names_brought,
    parse_edit,
    unknown_in_lists,
    using,
    without,
)
from etnam_core.pop import COSTS, SPENT

from .keys import StudyFile
from .projects import OPENED, picking
from .sources import picking_nodes
from .study import Study
from .variants import Variants, same_values

_NAMING_COLUMNS = ("from", "add", "outlay", "cost", "most", "each")
_NAMING_TABLES = ("change", "remove", "append", "open")
_MOST_FACTORS = 50
_MOST_RUNS = 500
_MOST_PROBLEMS = 50


def as_used(model: Model, file: StudyFile) -> Model:
    """The model with no warning about the columns that the study's edits, factors and projects use."""
    invest = file.invest if isinstance(file.invest, dict) else {}
    projects = list(invest["projects"].values()) if isinstance(invest.get("projects"), dict) else []
    parts = [*file.edits, *file.factors.values(), *projects]
    if isinstance(nodes := invest.get("single_source"), dict):
        parts.append({"open": "nodes", "where": nodes.get("where", nodes)})
    for rule in invest["rules"] if isinstance(invest.get("rules"), list) else ():
        if isinstance(rule, dict) and "per" in rule:
            parts += [{**project, "from": rule["per"]} for project in projects if isinstance(project, dict)]
    return using(model, {use for typed in parts for use in _uses(typed)})


def _uses(typed: Any) -> Iterator[Use]:
    """Of an edit, a factor, a project or a list of edits, as typed. Their mistakes are reported elsewhere."""
    if isinstance(typed, list):
        for edit in typed:
            yield from _uses(edit)
    elif isinstance(typed, Mapping) and isinstance(typed.get("cases"), Mapping):
        yield from _uses(list(typed["cases"].values()))
    elif isinstance(typed, Mapping) and str(typed.get("open", "nodes")) not in OPENED:  # that is the mistake to tell
        yield from _uses([{**typed, "open": table} for table in OPENED])
    elif isinstance(typed, Mapping):
        table, _, changed = str(next(filter(None, map(typed.get, _NAMING_TABLES)), "")).partition(".")
        names = [changed, *(str(typed.get(key, "")).removeprefix(f"{table}.") for key in _NAMING_COLUMNS)]
        for cells in [typed.get("where"), *(typed["rows"] if isinstance(typed.get("rows"), list) else ())]:
            names += list(cells) if isinstance(cells, Mapping) else []
        yield from ((table, column_key(name)) for name in names)


def with_runs_from(model: Model, path: Path, source: str) -> Model:
    """The model with no warning about the file or sheet that lists the runs. `source` is their place in `path`."""

    def lists_runs(item: Unused) -> bool:
        fits = item.kind == "file" or (item.kind == "sheet" and source.endswith(f", sheet {item.name}"))
        return fits and Path(item.source).resolve() == path.resolve()

    return without(model, lists_runs)


def lasting_warnings(study: Study, model: Model) -> list[Problem]:
    """Those of the model as it was read, but for any that the study mends in its first run and in its last."""
    variants = Variants(model, study)
    ends = {objective: runs for objective in _objectives(study) if (runs := _ends(study, objective))}
    found: list[Problem] = []
    for at, (objective, runs) in enumerate(ends.items()):
        check = review_objective if at else review_model
        with suppress(InputError):  # the check of the runs reports it
            warnings = check(_under(model, objective) or variants.model(runs[0]))
            lasting: set[str] = set()
            for run in runs:
                if not lasting.issuperset(one.place for one in warnings):
                    lasting.update(one.place for one in check(variants.model(run)))
            found += [one for one in warnings if one.place in lasting]
    return list(dict.fromkeys(found))


def _objectives(study: Study) -> list[str]:
    listed = [str(level.label) for factor in study.factors if factor.kind == "objective" for level in factor.levels]
    return listed or [study.objective]


def _under(model: Model, objective: str) -> Model | None:
    """None when it takes the study's edits to make the model valid under this objective."""
    with suppress(InputError):
        return model if objective == model.objective else model.edit(objective=objective)
    return None


def _ends(study: Study, objective: str) -> list[int]:
    """The first and the last run with this objective."""
    runs = range(len(study.run_ids))
    ends = (next((run for run in order if study.objective_of(run) == objective), None) for order in (runs, runs[::-1]))
    return [run for run in dict.fromkeys(ends) if run is not None]


def factors_without_effect(study: Study, model: Model, source: str) -> Iterator[Problem]:
    """Their effect of 0 would read as a finding.

    Raises InputError for one that a later factor undoes, as the runs would not have the levels that they show.
    """
    variants = Variants(model, study, source)
    objectives = _objectives(study)
    for position, factor in enumerate(study.factors[:_MOST_FACTORS]):
        if factor.kind != "numbers" or len({level.label for level in factor.levels}) < 2:
            continue
        place, change = f"{source}, factors.{factor.name}", factor.levels[0].edits[0]["change"]
        is_budgeted = change in SPENT and (model.budget < inf or BUDGET in study.targets)
        if change in COSTS and set(objectives).isdisjoint(COSTS[change]) and not is_budgeted:
            yield Problem(place, f"{change} does not count under {' or '.join(objectives)}, so it cannot move the plan")
        elif all(_changes_nothing(study, variants, position, choices) for choices in _spread(study.choices)):
            earlier = replace(study, factors=study.factors[: position + 1])
            before = Variants(model, earlier, source)
            if not all(
                _changes_nothing(earlier, before, position, run[: position + 1]) for run in _spread(study.choices)
            ):
                raise InputError.at(place, "a later factor sets or removes its rows in every run; move it below that")
            yield Problem(place, "its lowest and highest levels give the same model; its rows may be unlimited or 0")


def _spread(runs: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    return runs if len(runs) <= _MOST_RUNS else [runs[0], runs[-1], *Random(0).sample(runs, _MOST_RUNS)]


def _changes_nothing(study: Study, variants: Variants, position: int, choices: Sequence[int]) -> bool:
    sizes = [inf if level.label is None else float(level.label) for level in study.factors[position].levels]
    ends = sizes.index(min(sizes)), sizes.index(max(sizes))
    try:
        low, high = (variants.build([*choices[:position], end, *choices[position + 1 :]])[0] for end in ends)
    except InputError:  # a combination that the design leaves out
        return False
    return same_values(low, high)


def check_spelling(file: StudyFile, model: Model, source: str, levels: Collection[str], invest: bool) -> None:
    """Raises InputError. `levels` are the names that factors set."""
    edits = list(_edits(file, source))
    if invest and file.invest is not None:
        projects = file.invest.get("projects", {})
        edits += [picking(one, f"{source}, invest.projects.{name}") for name, one in projects.items()]
        edits += filter(
            None, [picking_nodes(file.invest.get("single_source", False), f"{source}, invest.single_source")]
        )
    check_edit_spelling(edits, model, levels)


def check_edit_spelling(edits: Sequence[Edit], model: Model, levels: Collection[str] = ()) -> None:
    """The same for edits that come from no study file."""
    found = (find(edits, model, levels) for find in (unknown_in_lists, _dead_ends, _unused_rows))
    if problems := list(islice(chain(*found), _MOST_PROBLEMS)):
        raise InputError(problems)


def _dead_ends(edits: Sequence[Edit], model: Model, levels: Collection[str]) -> Iterator[Problem]:
    """A link to a misspelt node carries nothing, and would seem to be worth nothing."""
    known = dict.fromkeys(model.nodes["node"])
    at_nodes = [edit for edit in edits if edit.table in ("demands", "supplies", "plants", "stocks")]
    served = names_brought(at_nodes).union(levels)
    neighbours: dict[str, dict[object, str]] = {}
    for edit in (edit for edit in edits if edit.table == "links"):
        for row in map(dict, edit.rows):
            for node, other in permutations((as_text(row["from"]), as_text(row["to"]))):
                neighbours.setdefault(node, {}).setdefault(other, edit.place)
        if edit.column in ("from", "to") and edit.value is not None:
            # One edit may move many links to a new junction.
            ends = neighbours.setdefault(as_text(edit.value), {})
            ends.update({(edit.place, at): edit.place for at in range(min(_moved(edit, model), 2))})
    for node, places in neighbours.items():
        if len(places) == 1 and node not in known and node not in served:
            message = f"the new node {node!r} is a dead end, so its link can carry nothing"
            hint = suggestion(node, [name for name in known if name not in places])
            yield Problem(next(iter(places.values())), message + (hint or "; add a link onward, or a demand there"))


def _moved(edit: Edit, model: Model) -> int:
    try:
        return int(matching_rows(model, edit).sum()) or 1
    except InputError:  # it picks by what an earlier edit brings
        return 2


def _unused_rows(edits: Sequence[Edit], model: Model, levels: Collection[str]) -> Iterator[Problem]:
    """A new row for a misspelt node would limit nothing, and likewise for the other tables of names."""
    for table in ("nodes", "modes", "commodities", "resources", "shared_limits", "recipes"):
        key = KEYS[table][0]
        known = dict.fromkeys(getattr(model, table)[key])
        used = names_brought([edit for edit in edits if edit.table != table]).union(levels)
        used |= {name.strip() for cell in used for name in cell.split("|")}
        for edit in (edit for edit in edits if edit.table == table):
            for name in (as_text(dict(row)[key]) for row in edit.rows):
                if name not in known and name not in used:
                    hint = suggestion(name, known) or "; name it in another table too, or delete the row"
                    yield Problem(edit.place, f"nothing in the model uses the new {key} {name!r}{hint}")


def _edits(file: StudyFile, source: str) -> Iterator[Edit]:
    for number, edit in enumerate(file.edits, 1):
        yield parse_edit(edit, f"{source}, edits {number}")
    for name, typed in file.factors.items():
        place = f"{source}, factors.{name}"
        if name == "objective":
            continue
        for label, case in typed.get("cases", {}).items():
            for number, edit in enumerate(case if isinstance(case, list) else [case], 1):
                yield parse_edit(edit, f"{place}.cases.{label}, edit {number}")
        if (target := typed.get("change") or typed.get("remove")) and target != BUDGET:
            # Whatever the factor does to them, it picks the rows that this would remove.
            yield parse_edit({"remove": target.partition(".")[0], "where": typed.get("where", {})}, place)
