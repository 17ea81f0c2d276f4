"""A study's runs as arrays, one objective at a time, since the values of two objectives do not compare."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import Model, matching_rows, parse_edit, periods_of, scheduled
from etnam_core.words.objective import Objective

from ...store.record import Ledger
from ...study import Factor, Level, Study
from .responses import rounded

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Outcomes:
    """The runs of one objective. `factors` are those that vary among them, each with only the levels in use."""

    objective: str
    runs: np.ndarray  # positions in the study
    factors: Sequence[Factor]
    levels: Sequence[np.ndarray]  # [factor][run]
    bases: Sequence[int]  # [factor] the level that changes are measured from
    weight: np.ndarray  # 1 for the likeliest run
    status: np.ndarray
    value: np.ndarray  # NaN unless optimal
    shortfall: np.ndarray  # NaN unless optimal or infeasible
    cost: np.ndarray  # money spent; NaN unless optimal
    finish: np.ndarray  # this and the next are NaN unless optimal and with periods
    late: np.ndarray

    @property
    def harm(self) -> int:
        """The sign of a change for the worse."""
        return Objective(self.objective).harm

    @property
    def pays_penalties(self) -> bool:
        """Whether some optimal run leaves cargo behind, so that its value tells neither cost nor shortfall."""
        return bool((self.shortfall[self.status == "optimal"] > 0).any())

    @property
    def finishes(self) -> bool:
        """Whether the value is a count of periods, which many runs share. Their cost then tells them apart."""
        return Objective(self.objective).finishes

    @property
    def base_run(self) -> int:
        """Among these runs, the first with the most factors at their starting level."""
        differs = (level != base for level, base in zip(self.levels, self.bases, strict=True))
        return int(sum(differs, np.zeros(len(self.runs), np.int64)).argmin())

    def count(self, *states: str) -> int:
        return int(np.isin(self.status, states).sum())

    def worst_first(self) -> np.ndarray:
        """Infeasible runs by shortfall, then optimal runs by value, then the others."""
        infeasible = np.where(self.status == "infeasible", self.shortfall, -1.0)
        cost = [-rounded(self.cost)] if self.finishes else []
        return np.lexsort([*cost, -self.harm * self.value, -infeasible])

    def worst_at(self, level: np.ndarray) -> np.ndarray:
        """[level] the position in the study of its worst run, given each run's level."""
        worst = self.worst_first()
        return self.runs[worst[np.unique(level[worst], return_index=True)[1]]]

    def settings(self, factors: Iterable[int]) -> np.ndarray:
        """[run] a number that two runs share when they agree on these factors."""
        key, room = np.zeros(len(self.runs), np.int64), 1
        for at in factors:
            size = len(self.factors[at].levels)
            if room * size >= 1 << 62:
                key, room = np.unique(key, return_inverse=True)[1], len(key)
            key, room = key * size + self.levels[at], room * size
        return np.unique(key, return_inverse=True)[1]

    def others(self, factor: int) -> np.ndarray:
        return self.settings(at for at in range(len(self.factors)) if at != factor)


def rows_of(ledger: Ledger) -> list[Row]:
    entries = ((run_id, ledger.finished.get(run_id)) for run_id in ledger.study.run_ids)
    return [entry.row if entry else {"status": ledger.status(run_id)} for run_id, entry in entries]


def by_objective(study: Study, rows: Sequence[Row], model: Model | None = None) -> list[Outcomes]:
    """The model tells which level of a number is its present value. No effect's size depends on that."""
    choices = np.array(study.choices, np.int64).reshape(len(rows), len(study.factors))
    status = np.array([row["status"] for row in rows])
    names = ("objective_value", "shortfall", "cost", "finish_position", "late")
    value, shortfall, *others = (np.array([row.get(name) for row in rows], float) for name in names)
    for figure in (value, *others):
        figure[status != "optimal"] = np.nan
    shortfall[~np.isin(status, ("optimal", "infeasible"))] = np.nan
    objectives = np.array([study.objective_of(run) for run in range(len(rows))])
    found = []
    for objective in dict.fromkeys(objectives.tolist()):
        runs = np.flatnonzero(objectives == objective)
        used = [_in_use(factor, choices[runs, at]) for at, factor in enumerate(study.factors)]
        varied = [(factor, levels) for factor, levels in used if len(factor.levels) > 1]
        factors, levels = [factor for factor, _ in varied], [levels for _, levels in varied]
        bases = [0 if study.design == "one-at-a-time" else _base_level(factor, model) for factor in factors]
        results = (column[runs] for column in (status, value, shortfall, *others))
        weight = study.weights[runs] / study.weights[runs].max()
        found.append(Outcomes(objective, runs, factors, levels, bases, weight, *results))
    return found


def _in_use(factor: Factor, chosen: np.ndarray) -> tuple[Factor, np.ndarray]:
    """A table design can name one level twice, as 1 and 1.0."""
    levels: dict[object, tuple[int, Level]] = {}
    renumbered = np.zeros(len(factor.levels), np.int64)
    for at in np.unique(chosen).tolist():
        level = factor.levels[at]
        renumbered[at] = levels.setdefault(at if factor.kind == "each" else level.label, (len(levels), level))[0]
    return replace(factor, levels=[level for _, level in levels.values()]), renumbered[chosen]


def sizes(factor: Factor) -> np.ndarray:
    """[level] of a numeric factor, with inf for unlimited."""
    return np.array([np.inf if level.label is None else level.label for level in factor.levels], float)


def _base_level(factor: Factor, model: Model | None) -> int:
    """The level that leaves the model as it is, if one plainly does; else the first."""
    if model is not None and factor.kind == "numbers" and "set" in (edit := factor.levels[0].edits[0]):
        parsed = parse_edit(edit, factor.name)
        values = scheduled(model, parsed.table, parsed.column)
        try:
            present = np.unique(values[np.ix_(periods_of(parsed, model.periods), matching_rows(model, parsed))])
        except InputError:  # its `where` needs a column that another factor adds
            return 0
        return int((sizes(factor) == present[0]).argmax()) if len(present) == 1 else 0
    unchanged = (at for at, level in enumerate(factor.levels) if all(map(_changes_nothing, level.edits)))
    return next(unchanged, 0)


def _changes_nothing(edit: Row) -> bool:
    is_relative = edit.keys() <= {"change", "where", "scale", "add", "during"}
    return is_relative and edit.get("scale", 1) == 1 and not edit.get("add")
