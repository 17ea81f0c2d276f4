"""Finds the runs in which a level does nothing, because another factor has closed its rows already."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from etnam_core.model import as_text

from ...study import EditFields
from .outcomes import Outcomes
from .responses import beside, without_noise

_FIGURES = ("value", "shortfall", "cost", "finish", "late")


def without_idle_runs(outcomes: Outcomes, at: int, setting: np.ndarray) -> Outcomes:
    """Such runs lose their figures, or their change of 0 would dilute the factor's effect."""
    levels, level, base = outcomes.factors[at].levels, outcomes.levels[at], outcomes.bases[at]
    if levels[base].edits or len(outcomes.factors) == 1:
        return outcomes
    touched = [
        {rows for edit in one.edits for rows in _rows(edit)} if all(map(_keeps_closed, one.edits)) else set()
        for one in levels
    ]
    idle, anywhere = np.zeros(len(level), bool), set().union(*touched)
    for other, (factor, chosen) in enumerate(zip(outcomes.factors, outcomes.levels, strict=True)):
        closed = [
            {rows for edit in one.edits if _closes(edit) for rows in _rows(edit)} & anywhere for one in factor.levels
        ]
        for run in np.flatnonzero(np.array([bool(rows) and other != at for rows in closed])[chosen]):
            idle[run] |= bool(touched[level[run]]) and touched[level[run]] <= closed[chosen[run]]
    # A third factor may have opened the rows again.
    for figure in (outcomes.value, outcomes.shortfall):
        before = beside(level, setting, figure, base)
        idle &= (without_noise(figure - before, before) == 0) | (np.isnan(figure) & np.isnan(before))
    figures: dict[str, Any] = {name: np.where(idle, np.nan, getattr(outcomes, name)) for name in _FIGURES}
    return replace(outcomes, **figures)


def _closes(edit: EditFields) -> bool:
    return "remove" in edit or (0 in (edit.get("set"), edit.get("scale")) and not edit.get("add"))


def _keeps_closed(edit: EditFields) -> bool:
    return _closes(edit) or ("scale" in edit and edit.keys() <= {"change", "where", "scale", "during"})


def _rows(edit: EditFields) -> Iterator[str]:
    """The edit's target with each row that it names. Rows that two edits pick in different words are not matched."""
    where = edit.get("where", {})
    lists = {column: list(map(as_text, test)) for column, test in where.items() if isinstance(test, list)}
    # Only one list is spelt out, as the product of several may be vast.
    tests = [
        lists[column] if [*lists] == [column] else [test if isinstance(test, dict | list) else as_text(test)]
        for column, test in where.items()
    ]
    target = edit.get("change") or edit.get("remove"), edit.get("during")
    for cells in product(*tests):
        yield json.dumps([*target, dict(zip(where, cells, strict=True))], sort_keys=True)
