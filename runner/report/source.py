"""What a report is made from: a stored study or a single solve. A store is only read, a batch at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.errors import Problem
from etnam_core.model import Model
from etnam_core.model.periods import period_count
from etnam_core.output.arrow import texts
from etnam_core.output.schemas import SCHEMAS
from etnam_core.words.today import Today

from ..results.effects import Row, rows_of
from ..results.investment import recommendation_of
from ..results.today import stored_today
from ..store import Store
from ..store.record import Batch, DamagedBatchError, Ledger, asked_study, load_model, load_search, load_study
from ..study import Investment, Settings, Study, Variants, built

if TYPE_CHECKING:
    from etnam_core import Solution
    from etnam_core.input.gis.outline import Outline

WITH_PLAN = ("optimal", "infeasible", "stopped")


@dataclass(frozen=True)
class Part:
    """Some runs. `read` gives a table's rows and the run of each, which is -1 where the study has no use for it."""

    runs: Sequence[int]
    read: Callable[[str], tuple[pa.Table, np.ndarray]] | None  # None if their tables are lost


@dataclass(frozen=True)
class Source:
    study: Study
    model: Model  # before any factor
    rows: Sequence[Row]
    parts: Callable[[], Iterator[Part]]
    warnings: Sequence[Problem] = ()
    investment: Investment | None = None  # if the study comes from a search for projects
    outline: "Outline | None" = None  # to draw behind the network
    percentiles: Sequence[float] = ()  # to show beside the usual ones
    today: Today | None = None  # if the model has actuals
    unbuilt: tuple[Model, Study] | None = None  # if projects are chosen, the study without them, and its model

    def has(self, table: str) -> bool:
        """Whether this table of the model has rows in some run."""
        return bool(len(getattr(self.model, table))) or table in self.study.targets

    @property
    def has_sources(self) -> bool:
        return self.has("supplies") or self.has("plants")

    @property
    def open_to_sale(self) -> set[str]:
        """The commodities whose open amount is, under max-profit, served only as far as that pays."""
        demands, commodities = self.model.demands, self.model.commodities
        priced = demands["commodity"][np.isnan(demands["amount"]) & ~np.isnan(demands["price"])]
        return set(priced) & set(commodities["commodity"][np.isnan(commodities["shortfall_penalty"])])

    @property
    def periods(self) -> int:
        return period_count(self.model)

    def period_of(self, table: pa.Table, column: str = "period") -> np.ndarray:
        """[row] counted from 0, which is also that of a row with no period."""
        if not self.model.periods:
            return np.zeros(len(table), np.int32)
        found = pc.index_in(table[column], texts(self.model.periods))
        return np.nan_to_num(found.to_numpy()).astype(np.int32)

    def is_by_weight(self, commodity: str) -> bool:
        """Whether the commodity's own unit is the model's unit of weight, in every run."""
        table = self.model.commodities
        is_fixed = self.model.capacity_unit == "tons" and "commodities.units_per_ton" not in self.study.targets
        return is_fixed and bool((table["units_per_ton"][table["commodity"] == commodity] == 1).all())

    def keeps(self, table: str) -> bool:
        return table in self.study.settings.tables


def of_store(store: Store) -> Source:
    study = load_study(store)
    model, ledger = load_model(store, study), Ledger.read(store, study)

    def parts() -> Iterator[Part]:
        batches: dict[str, np.ndarray] = {}
        for run, run_id in enumerate(study.run_ids if study.settings.tables else ()):
            if (entry := ledger.finished.get(run_id)) and entry.row["status"] in WITH_PLAN:
                if entry.commit.batch not in batches:
                    batches[entry.commit.batch] = np.full(len(entry.commit.rows), -1)
                batches[entry.commit.batch][entry.place] = run
        return (_part(store, key, run_at) for key, run_at in batches.items())

    search = load_search(store, study.search["key"]) if study.search else None
    investment = Investment.from_dict(search["question"]["investment"]) if search else None
    base = Variants(model, study).base(study.objective_of(0)) or model
    choice = recommendation_of(study)
    unbuilt = (model, _unbuilt(search, investment)) if search and investment and choice and choice.chosen else None
    _, today = stored_today(store, ledger, model) or (0, None)
    return Source(study, base, rows_of(ledger), parts, model.warnings, investment, today=today, unbuilt=unbuilt)


def _unbuilt(search: Mapping[str, Any], investment: Investment) -> Study:
    """With the single sources that are best for that, or with every source open if none will do."""
    nothing, state = [0] * len(investment.offered), search.get("state", {})
    tried = (one["units"] for one in (*state.get("sourced", ()), *state.get("trials", ())) if one["value"] is not None)
    units = next((one for one in tried if one[: len(nothing)] == nothing), nothing + [1] * len(investment.ways))
    return built(asked_study(dict(search)), investment, units)


def _part(store: Store, key: str, run_at: np.ndarray) -> Part:
    runs = run_at[run_at >= 0].tolist()
    try:
        batch = Batch(store, key)
    except DamagedBatchError:
        return Part(runs, None)

    def read(name: str) -> tuple[pa.Table, np.ndarray]:
        counts = [batch.span(name, place, place + 1)[1] for place in range(len(run_at))]
        return batch.table(name), np.repeat(run_at, counts)

    return Part(runs, read)


def of_solution(
    solution: "Solution",
    name: str,
    row: Mapping[str, object],
    warnings: Sequence[Problem] = (),
    outline: "Outline | None" = None,
    question: str = "",
) -> Source:
    model = solution.model
    study = Study(name, "grid", "", model.objective, [], [], [str(row["run_id"])], [()], Settings(list(SCHEMAS)), 1)
    study = replace(study, question=question)

    def read(table: str) -> tuple[pa.Table, np.ndarray]:
        return solution.tables[table], np.zeros(len(solution.tables[table]), np.int64)

    today = None
    if len(model.actuals):
        from etnam_core.output.today import beside_today
        from etnam_core.solution import solved_run

        today = beside_today(solved_run(solution))
    return Source(study, model, [row], lambda: iter([Part([0], read)]), warnings, outline=outline, today=today)
