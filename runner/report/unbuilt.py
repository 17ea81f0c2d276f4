"""The plans with nothing built, for the map. A search for projects keeps none, so they are solved here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..results.solution_row import solution_row
from ..study import Factor, Level, Variants
from .source import Part, Source

if TYPE_CHECKING:
    from etnam_core import Solution

MOST_UNBUILT = 3


def with_unbuilt(source: Source, runs: Sequence[int]) -> tuple[Source, dict[int, int]]:
    """The source with a further run for each of these, and its number. Its `parts` are only those runs."""
    if source.unbuilt is None or not runs or not source.keeps("links"):
        return source, {}
    from etnam_core import solve

    study, (model, unbuilt) = source.study, source.unbuilt
    twins = {run: len(source.rows) + at for at, run in enumerate(runs)}
    variants, rows, parts, start = Variants(model, unbuilt), [], [], None
    limits = {name: getattr(study.settings, name) for name in ("time_limit", "max_iterations", "tie_break")}
    for run, twin in twins.items():
        solution = solve(variants.model(run), start, **limits)
        start = solution.basis
        rows.append(solution_row(solution))
        parts.append(Part([twin], partial(_read, solution, twin)))
    study = replace(
        study,
        factors=[*study.factors, Factor("projects", "cases", [Level("as chosen"), Level("nothing built")])],
        run_ids=[*study.run_ids, *("" for _ in runs)],
        choices=[*((*own, 0) for own in study.choices), *((*study.choices[run], 1) for run in runs)],
    )
    vars(study)["weights"] = np.append(source.study.weights, source.study.weights[list(runs)])
    return replace(source, study=study, rows=[*source.rows, *rows], parts=lambda: iter(parts)), twins


def _read(solution: "Solution", run: int, table: str) -> tuple[pa.Table, np.ndarray]:
    return solution.tables[table], np.full(len(solution.tables[table]), run)
