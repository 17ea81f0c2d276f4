"""The `runs` table: one row for every run of a study, finished or not."""

from typing import Any

import pyarrow as pa

from etnam_core.output.arrow import column, texts
from etnam_core.output.schemas import RUN_RESULT

from ..store.record import Ledger
from ..study import result_names
from .investment import recommendation_of


def runs_table(ledger: Ledger) -> pa.Table:
    study = ledger.study
    columns = {
        "run_id": texts(study.run_ids),
        "study": texts([study.name] * len(study.run_ids)),
    }
    for position, factor in enumerate(study.factors):
        if factor.kind != "objective":
            labels = [factor.levels[choices[position]].label for choices in study.choices]
            columns[factor.name] = column(pa.float64() if factor.kind == "numbers" else pa.string(), labels)
    project_cost = found.cost if (found := recommendation_of(study)) else 0.0
    rows = [_row(ledger, run, project_cost) | {"weight": weight} for run, weight in enumerate(study.weights.tolist())]
    names = result_names(factor.name for factor in study.factors)
    for field in RUN_RESULT:
        columns[names[field.name]] = column(field.type, [row.get(field.name) for row in rows])
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _row(ledger: Ledger, run: int, project_cost: float) -> dict[str, Any]:
    run_id = ledger.study.run_ids[run]
    if entry := ledger.finished.get(run_id):
        row = {**entry.row, "etnam_version": entry.commit.etnam_version}
    else:
        row = {"objective": ledger.study.objective_of(run), "status": ledger.unfinished, "attempts": 0}
        if reasons := ledger.outdated.get(run_id):
            row["message"] = f"`etnam resume` solves it again, because {'; '.join(reasons)}"
    cost = row.get("cost")
    return row | {"project_cost": project_cost, "total_cost": None if cost is None else cost + project_cost}
