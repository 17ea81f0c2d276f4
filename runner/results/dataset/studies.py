"""The `studies` table: what each study is, and where and when its rows came from."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

import pyarrow as pa

from etnam_core.errors import printable

from ...store.record import STATES
from .extracts import Extract

_TEXT, _COUNT, _TIME = pa.string(), pa.int64(), pa.timestamp("us")
COLUMNS = {
    "study": (_TEXT, "The study's name in this data set. It is unique, and joins to every other table."),
    "name": (_TEXT, "The name in its study file, which other studies may share."),
    "store": (_TEXT, "The store that it was read from."),
    "study_id": (_TEXT, "A hash of the expanded study, which changes with its model, factors or settings."),
    "design": (_TEXT, "How the levels of its factors were combined into runs."),
    "tables": (_TEXT, "The result tables that it keeps, joined by |. It has no rows in the others."),
    "model_title": (_TEXT, "The model's title; null if it has none."),
    "model_digest": (_TEXT, "The SHA-256 of the model's values, before the study's edits."),
    "capacity_unit": (_TEXT, "What capacities and loads count: tons or vehicles."),
    "runs": (_COUNT, "The number of its runs, finished or not."),
    **{state: (_COUNT, f"The number of its runs whose status is {state}.") for state in STATES},
    "solved_at": (_TIME, "When its latest run was saved, in UTC; null if none is finished."),
    "published_at": (_TIME, "When its rows were published, in UTC."),
    "etnam_version": (_TEXT, "The version of etnam that published its rows."),
    "title": (_TEXT, "The study's title; null if it has none."),
    "question": (_TEXT, "What the study asks; null if it does not say."),
    "currency": (_TEXT, "The money that its costs and prices are in; null if the model does not say."),
    "weight_unit": (_TEXT, "What its columns of tons are in; null if the model does not say."),
    "distance_unit": (_TEXT, "What its distances and columns of miles are in; null if the model does not say."),
    "period": (_TEXT, "The length of a period, such as week, and no key to periods; null if the model does not say."),
    "warnings": (_TEXT, "The warnings about its model and runs, one to a line; null if there are none."),
    "periods": (_COUNT, "How many periods its model has; null if it has none."),
}


def studies_table(studies: Mapping[str, Extract], now: datetime, release: str) -> pa.Table:
    rows = []
    for name, one in studies.items():
        row = {"name": one.name, "runs": sum(one.counts.values()), **one.counts}
        row["store"] = one.store.encode(errors="replace").decode()
        row["warnings"] = "\n".join(printable(str(warning)) for warning in one.warnings) or None
        rows.append(row | {"published_at": now, "etnam_version": release, **one.facts, "study": name})
    return pa.Table.from_pylist(rows, pa.schema({name: kind for name, (kind, _) in COLUMNS.items()}))


def distinct_names(studies: Sequence[tuple[str, str]]) -> list[str]:
    """For each name and store, the name, followed if need be by as much of the store's address as is needed.

    Case does not count as a difference, since Power BI ignores it.
    """
    names = [name for name, _ in studies]
    paths = [re.split(r"[/\\]", store) for _, store in studies]
    for depth in range(1, max(map(len, paths)) + 1):
        for at in _clashing(names):
            names[at] = f"{studies[at][0]} ({'/'.join(paths[at][-depth:])})"
    while clashing := _clashing(names):
        for at in clashing:
            names[at] += f" {at + 1}"
    return names


def _clashing(names: Sequence[str]) -> list[int]:
    uses = Counter(map(str.casefold, names))
    return [at for at, name in enumerate(names) if uses[name.casefold()] > 1]
