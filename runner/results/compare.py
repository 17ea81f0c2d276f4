"""What differs between two runs of a study, as plain values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from etnam_core.model.limits import MINIMUMS
from etnam_core.output.route_reports import route_notes

from ..store import Store
from ..store.record import Ledger, load_model, load_study, read_tables
from ..study import find_run
from .status import about
from .stored_run import empty_tables, finished_entry

Row = dict[str, Any]
Tables = Mapping[str, pa.Table]

FIGURES = ("objective_value", "cost", "unit_hours", "delivered", "shortfall")
IN_TIME = ("finish", "finish_position", "late")  # null without periods
IN_SALES = ("revenue", "unsold")  # null unless the objective is profit
_DATES = ("drawn_in", "leaves", "arrives", "delivered_in")
# For each part: its table, the columns that name a row, and the figure that is compared.
_SHIFTS = {
    "routes": ("routes", ("route", "commodity", "origin", "destination", "path", *_DATES), "flow"),
    "links": ("links", ("link", "from_node", "to_node", "mode", "period"), "load"),
    "modes": ("mode_flows", ("mode", "commodity", "period"), "unit_miles"),
    "demands": ("demands", ("commodity", "origin", "destination", "period"), "delivered"),
    "late": ("demands", ("commodity", "origin", "destination", "period"), "late"),
    "supplies": ("supplies", ("commodity", "node", "period"), "used"),
    "stocks": ("stocks", ("commodity", "node", "period"), "held"),
    "plants": ("plants", ("node", "recipe", "period"), "batches"),
    "surplus": ("plant_flows", ("node", "recipe", "commodity", "period"), "surplus"),
}
NEEDS = {**{part: table for part, (table, _, _) in _SHIFTS.items()}, "limits": "constraints"}
LIMIT_FIGURES = (
    *("rhs", "used", "shadow_price"),
    *("price_above", "price_below", "worked_out", "together_with", "price_together"),
)
_LIMIT_KEY = ("kind", "name", "period")
_ALWAYS_MET = ("demand", "pool", "initial")
_ACCURACY = 1e-7  # of a solve


def compare_runs(store: Store, first: str | Mapping[str, object], second: str | Mapping[str, object]) -> dict[str, Any]:
    """`first` and `second` are run ids, their beginnings or levels. A part is None when its table was not kept."""
    study = load_study(store)
    runs = [find_run(study, typed, store.url) for typed in (first, second)]
    ledger = Ledger.read(store, study)
    entries = [finished_entry(ledger, run, store.url, "compare") for run in runs]
    model, wanted = load_model(store, study), {*NEEDS.values(), "route_links", "periods"}
    before, after = (empty_tables(model, study.targets) | read_tables(store, entry, wanted) for entry in entries)
    # The rows of an earlier release lack the later figures.
    absent: Row = dict.fromkeys((*IN_TIME, *IN_SALES))
    one, other = (
        about(ledger, run) | {name: (absent | entry.row)[name] for name in ("objective", "status", *FIGURES, *absent)}
        for run, entry in zip(runs, entries, strict=True)
    )
    parts = table_changes(before, after)
    methods = _methods(before) | _methods(after)
    routes = parts["routes"] or []
    ends_at = _ends(before) | _ends(after)
    steps = [tables["route_links"] for tables in (before, after) if "route_links" in tables]
    for route in routes:
        route["ends_at"] = ends_at[route["route"]] or "demand"  # all that an earlier release had
    # Routes that differ in their times, or in what takes the goods, need no note to tell them apart.
    dated = [one | {"path": (one["path"], one["leaves"], one["delivered_in"], one["ends_at"])} for one in routes]
    notes = route_notes(model, dated, steps, with_modes=False) if routes else []
    for route, note in zip(routes, notes, strict=True):
        route["state"] = "gained" if not route["before"] else "shifted" if route["after"] else "lost"
        route["methods"] = methods.get(route["route"])
        route["note"] = note.lstrip(", ")
    return {
        "before": one,
        "after": other,
        "levels": [
            {"factor": name, "before": level, "after": other["levels"][name]}
            for name, level in one["levels"].items()
            if level != other["levels"][name]
        ],
        **parts,
        "periods": after["periods"]["period"].to_pylist() if "periods" in after else [],
    }


def table_changes(before: Tables, after: Tables) -> dict[str, list[Row] | None]:
    """The parts of a comparison. One is None when either side lacks its table."""
    kept = before.keys() & after.keys()
    parts = {
        part: _shifts(before[table], after[table], key, figure) if table in kept else None
        for part, (table, key, figure) in _SHIFTS.items()
    }
    return parts | {"limits": _limits(before["constraints"], after["constraints"]) if "constraints" in kept else None}


def _shifts(before: pa.Table, after: pa.Table, key: Sequence[str], figure: str) -> list[Row]:
    """The rows whose figure changed, the largest change first. A row that a run lacks has 0."""
    sums: dict[tuple[str | None, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for side, table in enumerate((before, after)):
        for *names, value in zip(*(table[column].to_pylist() for column in (*key, figure)), strict=True):
            sums[tuple(names)][side] += value or 0.0
    rounding = 1e-12 * max(map(max, sums.values()), default=0.0)
    rows = [
        {**dict(zip(key, names, strict=True)), "before": old, "after": new, "change": new - old}
        for names, (old, new) in sums.items()
        if abs(new - old) > _ACCURACY * max(old, new) + rounding
    ]
    return sorted(rows, key=lambda row: -float(f"{abs(row['change']):.9g}"))


def _ends(tables: Tables) -> dict[str, str | None]:
    if (routes := tables.get("routes")) is None:
        return {}
    return dict(zip(routes["route"].to_pylist(), routes["ends_at"].to_pylist(), strict=True))


def _methods(tables: Tables) -> dict[str, str]:
    """They tell apart two routes on one path."""
    legs: dict[str, dict[str, None]] = defaultdict(dict)
    if (steps := tables.get("route_links")) is not None:
        for route, mode, method in zip(*(steps[name].to_pylist() for name in ("route", "mode", "method")), strict=True):
            legs[route][mode if method in ("1", mode) else f"{mode}:{method}"] = None
    return {route: ", ".join(names) for route, names in legs.items()}


def _limits(before: pa.Table, after: pa.Table) -> list[Row]:
    old, new = (
        {(row["kind"], row["name"], row["period"]): row for row in table.to_pylist() if row["kind"] not in _ALWAYS_MET}
        for table in (before, after)
    )
    rows = []
    for key in old | new:
        sides = {"before": old.get(key, {}), "after": new.get(key, {})}
        was, now = (bool(row) and _binds(row) for row in sides.values())
        if was != now:
            figures = {f"{column}_{side}": row.get(column) for column in LIMIT_FIGURES for side, row in sides.items()}
            rows.append({**dict(zip(_LIMIT_KEY, key, strict=True)), "state": "began" if now else "ceased", **figures})
    return sorted(rows, key=_worth, reverse=True)


def _binds(limit: Row) -> bool:
    """Whether it has no slack. That is a fact of the plan, whereas a shadow price of 0 may be one of many."""
    if is_minimum(limit):
        return limit["used"] <= limit["rhs"] * (1 + _ACCURACY)
    return (limit["used"] or 0.0) >= limit["rhs"] * (1 - _ACCURACY)


def is_minimum(limit: Row) -> bool:
    return any(limit["kind"] == kind.name for kind in MINIMUMS)


def where_it_binds(limit: Row) -> Row:
    """A row of `limits` as `constraints` has it in the run in which it binds."""
    side = "after" if limit["state"] == "began" else "before"
    return {name: limit[name] for name in _LIMIT_KEY} | {name: limit[f"{name}_{side}"] for name in LIMIT_FIGURES}


def _worth(limit: Row) -> list[float]:
    row = where_it_binds(limit)
    return [abs(row[name] or 0) for name in ("price_above", "price_together", "price_below", "shadow_price")]
