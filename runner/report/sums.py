"""Sums of a result table's figures over runs, kept small however many runs there are."""

from collections import defaultdict
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.output.arrow import integers, numbers

LIMIT = ["kind", "name"]
_WAITING_ROWS = 100_000
_FOLDS = {"sum": "sum", "weight": "sum", "min": "min", "max": "max", "count": "sum"}
Total = dict[str, Any]


class Runs(NamedTuple):
    objective: np.ndarray  # [run]
    weight: np.ndarray


class Sums:
    """For each objective and key, the weighted sum, weight, least, largest and count of each figure's known values."""

    def __init__(self, runs: Runs, *keys: str) -> None:
        self._runs, self._keys = runs, ["objective", *keys]
        self._tables: list[pa.Table] = []
        self._waiting = 0

    def add(self, table: pa.Table, run: np.ndarray, chosen: np.ndarray, **figures: np.ndarray) -> None:
        rows = np.flatnonzero(chosen)
        if not len(rows):
            return
        objective, weight = (values[run[rows]] for values in self._runs)
        kept = table.select(self._keys[1:]).take(integers(rows)).append_column("objective", integers(objective))
        columns = {key: kept[key] for key in self._keys}
        for name, values in figures.items():
            is_known = np.isfinite(values[rows])
            columns |= {
                f"{name}_sum": numbers(np.where(is_known, values[rows], np.nan) * weight),
                f"{name}_weight": numbers(is_known * weight),
                f"{name}_min": numbers(values[rows]),
                f"{name}_max": numbers(values[rows]),
                f"{name}_count": integers(is_known.astype(np.int64)),
            }
        self._tables.append(pa.table(columns))
        self._waiting += len(rows)
        if self._waiting > _WAITING_ROWS:
            self._fold()

    def of(self, objective: int) -> list[Total]:
        if not self._tables:
            return []
        self._fold()
        return [row for row in self._tables[0].to_pylist() if row["objective"] == objective]

    def _fold(self) -> None:
        whole = pa.concat_tables(self._tables)
        folds = [(name, _FOLDS[name.rpartition("_")[2]]) for name in whole.column_names if name not in self._keys]
        folded = whole.group_by(self._keys, use_threads=False).aggregate(folds)
        folded = folded.select([*self._keys, *(f"{name}_{fold}" for name, fold in folds)])
        self._tables, self._waiting = [folded.rename_columns(whole.column_names)], 0


class Limits(Sums):
    """Each total also has `periods`: the names of those in which the limit counted, in any run."""

    def __init__(self, runs: Runs, *keys: str) -> None:
        super().__init__(runs, *LIMIT, *keys)
        self._periods = Sums(runs, *LIMIT, *keys, "period")

    def note_periods(self, table: pa.Table, run: np.ndarray, chosen: np.ndarray) -> None:
        self._periods.add(table, run, chosen & table["period"].is_valid().to_numpy())

    def of(self, objective: int) -> list[Total]:
        periods, key = defaultdict(list), itemgetter(*self._keys)
        for row in self._periods.of(objective):
            periods[key(row)].append(row["period"])
        return [row | {"periods": periods[key(row)]} for row in super().of(objective)]


class Joined(NamedTuple):
    """A row for each run and key."""

    table: pa.Table  # with the keys
    first: np.ndarray  # of the rows that each stands for
    sums: dict[str, np.ndarray]  # NaN if any part is


def joined(table: pa.Table, run: np.ndarray, keys: list[str], rows: np.ndarray, **figures: np.ndarray) -> Joined:
    parts = table.select(keys).take(integers(rows))
    more = {"run": integers(run[rows]), "place": integers(np.arange(len(rows)))}
    for name, values in (more | {name: numbers(values[rows]) for name, values in figures.items()}).items():
        parts = parts.append_column(name, values)
    sums = [(name, "sum", pc.ScalarAggregateOptions(skip_nulls=False)) for name in figures]
    found = parts.group_by([*keys, "run"], use_threads=False).aggregate([("place", "min"), *sums])
    return Joined(found, rows[found["place_min"].to_numpy()], {name: floats(found, f"{name}_sum") for name in figures})


def floats(table: pa.Table, column: str) -> np.ndarray:
    """With NaN for null."""
    return table[column].to_numpy()


def mean(total: Total, figure: str) -> float | None:
    return total[f"{figure}_sum"] / total[f"{figure}_weight"] if total[f"{figure}_weight"] else None
