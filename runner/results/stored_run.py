"""One finished run of a store as the text reports take it, and what a stored study's figures are in."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from etnam_core.checks.review import pathless_demands
from etnam_core.errors import InputError
from etnam_core.model import Model
from etnam_core.output.recovery import REPORTED_TABLES, recovered_outcome
from etnam_core.output.schemas import MADE_FROM, SCHEMAS
from etnam_core.output.solved_run import SolvedRun
from etnam_core.words.units import NO_UNITS, Units, units_of

from ..store import Store, StoreError
from ..store.record import Batch, Entry, Ledger, load_model, read_tables
from ..study import Settings, Study


def finished_entry(ledger: Ledger, run: int, place: str, verb: str) -> Entry:
    """Raises InputError unless the run has a plan."""
    run_id = ledger.study.run_ids[run]
    entry, name = ledger.finished.get(run_id), f"run {run_id} ({ledger.study.describe(run)})"
    if entry is None:
        raise InputError.at(place, f"{name} is not finished, so it has no plan to {verb}; `etnam resume` goes on")
    if entry.row["status"] == "failed":
        raise InputError.at(place, f"{name} failed, so it has no plan to {verb}: {entry.row['message']}")
    return entry


def empty_tables(model: Model, added: Collection[str] = ()) -> dict[str, pa.Table]:
    """The result tables that have no rows, kept or not. `added` names the model's tables to which edits add some."""
    return {
        name: SCHEMAS[name].empty_table()
        for name, source in MADE_FROM.items()
        if not len(getattr(model, source)) and source not in added
    }


def stored_solution(
    store: Store, entry: Entry, model: Model, settings: Settings, tell: Callable[[str], None]
) -> SolvedRun:
    """`model` is the run's own. If the study did not keep the plan, `tell` hears that it is solved again."""
    tables = empty_tables(model) | read_tables(store, entry, REPORTED_TABLES)
    lacking = ", ".join(name for name in REPORTED_TABLES if name not in tables)
    if not lacking:
        no_path = np.zeros(0, np.intp) if entry.row["status"] == "stopped" else pathless_demands(model)
        solved = SolvedRun(model, recovered_outcome(model, entry.row, tables, no_path), tables)
    elif entry.row["status"] == "stopped":
        advice = "take it further with `etnam resume`, or add them to [run] tables and run the study"
        raise InputError.at(store.url, f"the run was stopped, and the study did not keep {lacking}; {advice}")
    else:
        tell(f"the study did not keep {lacking}, so the run is solved again from its basis; the store is not changed")
        solved = _solved_again(store, entry, model, settings)
    return replace(solved, for_exact_prices="set exact_prices = true under [run], and run the study")


def _solved_again(store: Store, entry: Entry, model: Model, settings: Settings) -> SolvedRun:
    from etnam_core import Basis, solve

    saved = Batch(store, entry.commit.batch).basis(entry.place)
    start = Basis.from_bytes(saved) if saved else None
    solution = solve(model, start, tie_break=settings.tie_break, exact_prices=settings.exact_prices)
    effort = {name: entry.row[name] for name in ("iterations", "seconds")}
    return SolvedRun(model, replace(solution._outcome, **effort), solution.tables)


def study_units(store: Store, study: Study, model: Model | None = None) -> Units:
    try:
        return units_of(load_model(store, study) if model is None else model, study.targets)
    except StoreError:  # finished runs can be shown without their model
        return NO_UNITS
