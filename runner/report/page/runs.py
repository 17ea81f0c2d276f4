"""Which runs the page shows, and the data of its runs table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from etnam_core.output.units import with_unit

from ...results.effects import Effect, Outcomes
from .lead import Base
from .packing import evenly, fitted, rounded
from .parts import MOST_ROWS
from .source import WITH_PLAN, Source
from .words import Words, clipped

_MOST_ROWS = 50_000
_TABLE_BYTES = 3_000_000


def notable(objectives: Sequence[Outcomes], found: Sequence[list[Effect]], has_base: bool) -> dict[int, str]:
    """The runs that a reader will look for first, each with the reason."""
    reasons: dict[int, str] = {}
    for outcomes in objectives:
        optimal, infeasible = outcomes.count("optimal"), outcomes.count("infeasible")
        worst = outcomes.worst_first()
        picks: dict[str, Any] = {"base case": [Base(outcomes).run] if outcomes.factors and has_base else []}
        picks |= {"best": worst[infeasible + optimal - 1 :][:1], "worst": worst[infeasible:][:1]} if optimal > 1 else {}
        picks |= {"most short": worst[:1]} if infeasible and outcomes.factors else {}
        for reason, runs in picks.items():
            for run in runs:
                reasons.setdefault(int(outcomes.runs[run]), reason)
    for outcomes, effects in zip(objectives, found, strict=True):
        for effect in effects:
            if effect.losses:
                runs = outcomes.worst_at(effect.level)
                for level in effect.losses.order[: min(effect.losses.ranked, MOST_ROWS)]:
                    reasons.setdefault(int(runs[level]), "critical")
                for level in effect.pairs.order[: min(effect.pairs.harmful, MOST_ROWS)] if effect.pairs else ():
                    reasons.setdefault(int(runs[level]), "critical pair")
    return reasons


def by_interest(source: Source, first: Sequence[int]) -> tuple[list[int], list[int]]:
    """The runs that have a plan, and all runs: each list begins with `first` and is then spread over the study."""
    order = list(dict.fromkeys([*first, *evenly(np.arange(len(source.rows))).tolist()]))
    return [run for run in order if source.rows[run]["status"] in WITH_PLAN], order


def table(source: Source, order: list[int]) -> dict[str, Any]:
    """Columns for as many of the runs in `order` as fit."""

    def made(count: int) -> dict[str, Any]:
        runs = sorted(order[:count])
        return {"runs": runs, "columns": _columns(source, runs)}

    return fitted(made, min(len(order), _MOST_ROWS), _TABLE_BYTES)[0]


def _columns(source: Source, runs: list[int]) -> list[dict[str, Any]]:
    study, rows = source.study, [source.rows[run] for run in runs]
    words = Words(source.model, study.objective_of(0), study.targets)
    objectives = [study.objective_of(run) for run in runs]
    several = len(set(objectives)) > 1

    def texts(name: str, cells: list[Any], role: str = "", room: int = 80) -> dict[str, Any]:
        codes = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        labels = [clipped(cell or "", room) for cell in codes]
        return {"name": name, "role": role, "labels": labels, "cells": [codes[cell] for cell in cells]}

    def figures(name: str, unit: str, key: str) -> dict[str, Any]:
        cells = rounded(np.array([row.get(key) for row in rows], float), 7)
        return {"name": name, "role": key, "unit": unit, "unitFirst": with_unit("1", unit)[0] != "1", "cells": cells}

    columns = [texts("objective", objectives, "factor")] if several else []
    for at, factor in enumerate(study.factors):
        labels = [factor.levels[study.choices[run][at]].label for run in runs]
        if factor.kind == "numbers":
            columns.append({"name": factor.name, "role": "factor", "cells": rounded(np.array(labels, float), 7)})
        elif factor.kind != "objective":
            columns.append(texts(factor.name, labels, "factor"))
    # The map tells this value too, since the page's findings are in it and the money spent may move the other way.
    penalised = {"name": words.measure, "onMap": True} if words.objective.is_penalised and not several else {}
    columns += [
        texts("status", [row["status"] for row in rows], "status"),
        figures("objective value", "by objective" if several else words.unit, "objective_value") | penalised,
        figures("money spent" if words.units.is_penalised else "cost", words.money, "cost"),
        figures("time", words.hours, "unit_hours"),
        figures("delivered", words.weights, "delivered"),
        figures("shortfall", words.weights, "shortfall"),
        {"name": "run id", "role": "id", "cells": [study.run_ids[run] for run in runs]},
    ]
    # An infeasible run's message only repeats its shortfall.
    messages = [row.get("message") if row["status"] != "infeasible" else None for row in rows]
    return [*columns, texts("message", messages, "message", 200)] if any(messages) else columns
