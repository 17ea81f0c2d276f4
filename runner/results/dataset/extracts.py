"""One study's share of a data set, as local files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.convert.export import write_parquet
from etnam_core.errors import Problem
from etnam_core.model import TABLES, UNITS
from etnam_core.output.arrow import column, from_rows, pick, texts
from etnam_core.output.layout import counted
from etnam_core.output.schemas import SCHEMAS

from ...store import Store, StoreError
from ...store.record import current_id, load_model, stored_schema
from ...study import Study
from ..combine import snapshot
from ..investment import PROJECTS
from .dimensions import PREFIX, dimensions

TABLE_ORDER = ("studies", *SCHEMAS, "effects", "projects", "levels", *(PREFIX + table for table in TABLES), "columns")
_LEVELS = pa.schema({"run_id": pa.string(), "factor": pa.string(), "level": pa.string(), "value": pa.float64()})


@dataclass(frozen=True)
class Extract:
    """It holds little, so that memory does not grow with the number of studies."""

    name: str
    store: str
    factors: Sequence[str]
    counts: Mapping[str, int]
    facts: Mapping[str, Any]  # for its row of `studies`
    files: Mapping[str, Path]
    warnings: Sequence[Problem]


def extract(store: Store, folder: Path) -> Extract:
    folder.mkdir()
    while True:
        ledger, files = snapshot(store, folder)
        study = ledger.study
        try:
            model = load_model(store, study)
            break
        except StoreError:
            if current_id(store) == study.id:  # or else it was replaced and pruned just now
                raise

    def add(name: str, table: pa.Table) -> None:
        files[name] = folder / name
        write_parquet(table, files[name])

    facts = {
        "study_id": study.id,
        "design": study.design,
        "tables": "|".join(files),
        "model_title": model.title or None,
        "model_digest": study.model,
        "capacity_unit": model.capacity_unit,
        "solved_at": max((round(entry.commit.at * 1e6) for entry in ledger.finished.values()), default=None),
        "title": study.title or None,
        "question": study.question or None,
        **{key: getattr(model, key) or None for key in UNITS},
    }
    # A table that the study does not keep is there all the same, since a missing file breaks a refresh.
    for name in SCHEMAS.keys() - files.keys():
        add(name, from_rows(stored_schema(name), []))
    if "projects" not in files:
        add("projects", from_rows(PROJECTS, []))
    add("levels", _levels(study))
    for name, table in dimensions(model, study):
        add(name, table)
    counts, warnings = ledger.counts(), list(model.warnings)
    if unfinished := counts["pending"] + counts["cancelled"]:
        warnings.append(Problem("", f"the data set lacks {counted(unfinished, 'unfinished run')} of {study.name}"))
        warnings += [Problem(study.name, f"to be solved again, because {reason}") for reason in ledger.reasons()]
    return Extract(study.name, store.url, [factor.name for factor in study.factors], counts, facts, files, warnings)


def _levels(study: Study) -> pa.Table:
    run_ids, parts = texts(study.run_ids), [from_rows(_LEVELS, [])]
    for position, factor in enumerate(study.factors):
        chosen = np.array([choices[position] for choices in study.choices], np.int32)
        values = [level.label if factor.kind == "numbers" else None for level in factor.levels]
        columns = [
            run_ids,
            pick(texts([factor.name]), np.zeros_like(chosen)),
            pick(texts(list(map(str, factor.levels))), chosen),
            pick(column(pa.float64(), values), chosen),
        ]
        parts.append(pa.Table.from_arrays(columns, schema=_LEVELS))
    return pa.concat_tables(parts)
