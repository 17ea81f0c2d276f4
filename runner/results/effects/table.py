"""The `effects` table: a row for each objective and factor, and one for each level of an `each` factor."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.output.arrow import column, from_rows
from etnam_core.output.schemas import EFFECTS

from ...store.record import Ledger
from ...study import Study
from .outcomes import Outcomes, by_objective, rows_of
from .ranking import Effect, Losses, Pairs, effects
from .responses import Response

_LEFT_OUT = {"infeasible": ("infeasible",), "failed": ("failed",), "unfinished": ("stopped", "cancelled", "pending")}


def effects_table(ledger: Ledger) -> pa.Table:
    study = ledger.study
    parts = [part for outcomes in by_objective(study, rows_of(ledger)) for part in _parts(study, outcomes)]
    return pa.concat_tables([from_rows(EFFECTS, []), *parts]).combine_chunks()


def _parts(study: Study, outcomes: Outcomes) -> Iterator[pa.Table]:
    for rank, effect in enumerate(effects(outcomes, study.design), 1):
        shown = outcomes.worst_at(effect.level)
        common = {"objective": outcomes.objective, "factor": effect.factor.name, "method": effect.method}
        yield from_rows(EFFECTS, [common | _factor_row(study, outcomes, effect, rank, shown)])
        for columns in _levels(study, outcomes, effect, shown):
            count = len(columns["level"])
            cells = [columns.get(name, [common.get(name)] * count) for name in EFFECTS.names]
            arrays = [column(kind, cell) for cell, kind in zip(cells, EFFECTS.types, strict=True)]
            yield pa.Table.from_arrays(arrays, schema=EFFECTS)


def _in_time(effect: Effect) -> dict[str, Response]:
    responses = {"finish_effect": effect.finish, "late_effect": effect.late}
    return {name: response for name, response in responses.items() if response}


def _factor_row(study: Study, outcomes: Outcomes, effect: Effect, rank: int, shown: np.ndarray) -> dict[str, Any]:
    value, levels = effect.value, effect.factor.levels
    row = {
        "run_id": study.run_ids[outcomes.runs[outcomes.worst_first()[0]]],
        "rank": rank if effect.known else None,
        "effect": value.size,
        "shortfall_effect": effect.shortfall.size,
        "correlation": value.correlation,
        "shortfall_correlation": effect.shortfall.correlation,
        "runs": len(outcomes.runs),
        "compared": value.runs,
        **{name: response.size for name, response in _in_time(effect).items()},
        **{name: outcomes.count(*states) for name, states in _LEFT_OUT.items()},
    }
    if value.size:
        low, high = value.ends
        run = shown[high if outcomes.harm > 0 else low]
        row |= {"low_level": str(levels[low]), "high_level": str(levels[high]), "run_id": study.run_ids[run]}
    return row


def _levels(study: Study, outcomes: Outcomes, effect: Effect, shown: np.ndarray) -> Iterator[dict[str, Any]]:
    """The columns of an `each` factor's single rows, then those of its pairs."""
    if (losses := effect.losses) is None:
        return
    yield _level_columns(study, outcomes, effect, shown, losses) | {"compared": losses.optimal[losses.order]}
    if pairs := effect.pairs:
        order, names = pairs.order, dict(enumerate(map(str, effect.factor.levels)))
        first, second = ([names.get(part) for part in parts] for parts in pairs.parts[order].T.tolist())
        yield _level_columns(study, outcomes, effect, shown, pairs) | {
            "compared": losses.optimal[order],
            "first_level": first,
            "second_level": second,
            "excess": pairs.excess[order],
            "shortfall_excess": pairs.shortfall_excess[order],
        }


def _level_columns(
    study: Study, outcomes: Outcomes, effect: Effect, shown: np.ndarray, ranking: Losses | Pairs
) -> dict[str, Any]:
    order = ranking.order

    def count(runs: np.ndarray) -> np.ndarray:
        return np.bincount(effect.level[runs], minlength=len(shown))[order]

    return {
        "run_id": [study.run_ids[run] for run in shown[order]],
        "level": [str(effect.factor.levels[level]) for level in order],
        "rank": [*range(1, ranking.ranked + 1), *[None] * (len(order) - ranking.ranked)],
        "effect": effect.value.change[order],
        "shortfall_effect": effect.shortfall.change[order],
        **{name: response.change[order] for name, response in _in_time(effect).items()},
        "runs": np.bincount(effect.level)[order],
        **{name: count(np.isin(outcomes.status, states)) for name, states in _LEFT_OUT.items()},
    }
