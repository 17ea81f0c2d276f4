"""A study in a notebook: its progress, and then its result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.notebook.progress import progress_line
from etnam_core.words.figures import counted
from etnam_core.words.html import MOST_ROWS, as_html, folded, table, text
from etnam_core.words.units import units_of

from ..investing.state import State
from ..report.investment import recommendation, standing
from ..report.ranking import objective_notes, ranking
from ..results.investment import findings_of
from ..store.record import Ledger, load_model, load_study
from ..study import Study
from .stored_tables import StoredTables


@contextmanager
def study_progress(study: Study) -> Iterator[Callable[[Mapping[str, str]], None]]:
    """Gives what hears of finished runs."""
    finished: set[str] = set()
    failed: set[str] = set()
    total = len(set(study.run_ids))
    with progress_line(study.name, stays=True) as line:

        def note(statuses: Mapping[str, str]) -> None:
            if line.is_shown:
                finished.update(statuses)
                failed.update(run for run, status in statuses.items() if status == "failed")
                trouble = f", {len(failed):,} failed" if failed else ""
                line.say(f"{len(finished):,} of {counted(total, 'run')}{trouble}", len(finished), total)

        yield note


@contextmanager
def search_progress(study: Study) -> Iterator[Callable[[State], None]]:
    with progress_line(study.name, stays=True) as line:
        yield lambda state: line.say(
            f"{counted(state.rounds, 'round')}, {standing(state.value, state.bound, state.gap)}"
        )


def tally(counts: Mapping[str, int]) -> str:
    each = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
    return f"{counted(sum(counts.values()), 'run')}: {each}"


def stored_html(tables: StoredTables) -> str:
    """What the store has to show. A store that is gone must not turn looking at a result into a traceback."""
    try:
        return "".join(_parts(tables)) if tables else ""
    except (OSError, InputError) as error:
        return text(f"The tables cannot be shown: {error}")


def _parts(tables: StoredTables) -> Iterator[str]:
    store = tables.store()
    study = load_study(store)
    units = units_of(load_model(store, study), study.targets)
    yield text(study.title, bold=True) + text(study.question)
    if found := findings_of(study):
        yield as_html(recommendation(found, units))
    runs = tables["runs"]
    objectives = dict.fromkeys(runs["objective"].to_pylist())
    yield as_html([*objective_notes(units, objectives), *ranking(Ledger.read(store, study))])
    several = ["objective"] * (len(objectives) > 1)
    levels = [factor.name for factor in study.factors if factor.kind != "objective"]
    figures = ["objective_value", *["cost"] * units.is_penalised, "shortfall"]
    names = ["run_id", *several, *levels, "status", *figures, "message"]
    yield folded("Runs", _first_rows(runs, names), is_open=True)
    yield text(f"In .tables: {', '.join(tables)}")


def _first_rows(whole: pa.Table, names: list[str]) -> str:
    columns: dict[str, list[Any]] = whole.select(names).slice(0, MOST_ROWS).to_pydict()
    for name in names:
        if pa.types.is_string(whole[name].type):
            columns[name] = [cell or "" for cell in columns[name]]
    idle = [name for name in ("shortfall", "message") if not any(columns.get(name, ()))]
    return table({name: cells for name, cells in columns.items() if name not in idle}, len(whole))
