"""What differs between two runs, of one study or of two, as plain values."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.model import UNITS, Model
from etnam_core.output.route_reports import route_notes
from etnam_core.words.figures import listed, number
from etnam_core.words.limits import is_minimum

from ..store import Store
from ..store.record import Ledger, load_model, load_study, read_tables
from ..study import Study, find_run, run_levels
from .history import differences, holding
from .investment import recommendation_of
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


class Side(NamedTuple):
    """One of the runs that are compared."""

    store: Store
    study: Study
    model: Model  # before the study's edits
    row: Row
    tables: Tables


def side_of(store: Store, typed: str | Mapping[str, object] | None) -> Side:
    """`typed` is a run id, its beginning or levels. A study of one run needs none."""
    store = holding(store, typed)
    study = load_study(store)
    if typed is None and len(study.run_ids) > 1:
        raise InputError.at(store.url, f"the study has several runs, so name one, such as {run_levels(study, 0)}")
    run, ledger = find_run(study, {} if typed is None else typed, store.url), Ledger.read(store, study)
    entry, model = finished_entry(ledger, run, store.url, "compare"), load_model(store, study)
    tables = empty_tables(model, study.targets) | read_tables(store, entry, {*NEEDS.values(), "route_links", "periods"})
    # The rows of an earlier release lack the later figures.
    absent: Row = dict.fromkeys((*IN_TIME, *IN_SALES))
    figures = {name: (absent | entry.row)[name] for name in ("objective", "status", *FIGURES, *absent)}
    choice = recommendation_of(study)
    origin = {"store": store.url, "study_id": study.id, "project_cost": choice.cost if choice else 0.0}
    return Side(store, study, model, about(ledger, run) | figures | origin, tables)


def compare_runs(one: Side, other: Side) -> dict[str, Any]:
    """A part is None when its table was not kept."""
    before, after = one.tables, other.tables
    parts = table_changes(before, after)
    _describe(parts["routes"] or [], other.model, before, after)
    old, new = one.row["levels"], other.row["levels"]
    return {
        "before": one.row,
        "after": other.row,
        "levels": [
            {"factor": name, "before": old[name], "after": new[name]}
            for name in old
            if name in new and old[name] != new[name]
        ],
        **parts,
        "periods": after["periods"]["period"].to_pylist() if "periods" in after else [],
        "changes": differences(one.store, one.study, other.store, other.study),
    }


def mismatches(one: Side, other: Side) -> Iterator[str]:
    """What makes the runs of two models hard to compare."""
    for setting in (*UNITS, "capacity_unit"):
        old, new = (getattr(side.model, setting) for side in (one, other))
        if old and new and old != new:
            yield f"the models' {setting} differs ({old} and {new}), and nothing is converted"
    if one.model.periods != other.model.periods:
        yield "the models' periods differ, so their totals may be for different lengths of time"
    tables = (zip(*(side.model.links[name] for name in ("id", "from", "to")), strict=True) for side in (one, other))
    ends = [{link: {*nodes} for link, *nodes in links} for links in tables]
    if moved := [link for link, nodes in ends[0].items() if ends[1].get(link, nodes) != nodes]:
        yield f"links are matched by id, and {listed(moved)} join other nodes in the second model; give each link an id"
    if (paid := one.row["project_cost"]) != (pays := other.row["project_cost"]):
        yield f"the costs leave out the projects, which cost {number(paid)} before and {number(pays)} after"


def _describe(routes: list[Row], model: Model, before: Tables, after: Tables) -> None:
    """Add each route's state, and what tells it from the others on its path."""
    methods, ends_at, sources = _methods(before) | _methods(after), dict[str, str](), dict[str, str]()
    for tables in (before, after) if routes else ():
        labels, table = tables["routes"]["route"].to_pylist(), tables["routes"]
        ends_at |= dict(zip(labels, table["ends_at"].to_pylist(), strict=True))
        sources |= dict(zip(labels, table["source"].to_pylist(), strict=True))
    alike = defaultdict(list)
    for route in routes:
        route["ends_at"] = ends_at[route["route"]] or "demand"  # all that an earlier release had
        alike[*(route[name] for name in ("commodity", "path", "leaves", "delivered_in", "ends_at"))].append(route)
    told: dict[str, tuple] = {}
    for shown, group in alike.items():
        words = [_particulars(route, sources[route["route"]]) for route in group]
        differ = [len({*column} - {""}) > 1 for column in zip(*words, strict=True)]
        told |= {route["route"]: (shown, *compress(own, differ)) for route, own in zip(group, words, strict=True)}
    steps = [tables["route_links"] for tables in (before, after) if "route_links" in tables]
    notes = route_notes(model, [one | {"path": told[one["route"]]} for one in routes], steps, with_modes=False)
    for route, note in zip(routes, notes, strict=True):
        route["state"] = "gained" if not route["before"] else "shifted" if route["after"] else "lost"
        route["methods"] = methods.get(route["route"])
        route["note"] = ", ".join(filter(None, [note.lstrip(", "), *told[route["route"]][1:]]))


def _particulars(route: Row, source: str | None) -> tuple[str, ...]:
    verb = "made" if (source or "").startswith("plant") else "drawn"
    times = (
        f"{word} in {route[name]}" if route[name] else "" for word, name in ((verb, "drawn_in"), ("arrives", "arrives"))
    )
    return f"from {source}" if source else "", *times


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
    if is_minimum(limit["kind"]):
        return limit["used"] <= limit["rhs"] * (1 + _ACCURACY)
    return (limit["used"] or 0.0) >= limit["rhs"] * (1 - _ACCURACY)


def where_it_binds(limit: Row) -> Row:
    """A row of `limits` as `constraints` has it in the run in which it binds."""
    side = "after" if limit["state"] == "began" else "before"
    return {name: limit[name] for name in _LIMIT_KEY} | {name: limit[f"{name}_{side}"] for name in LIMIT_FIGURES}


def _worth(limit: Row) -> list[float]:
    row = where_it_binds(limit)
    return [abs(row[name] or 0) for name in ("price_above", "price_together", "price_below", "shadow_price")]
