"""The one-screen summary of a solve: the result, the main routes, and what holds the plan back."""

import numpy as np

from etnam_core.model import row_sizes
from etnam_core.output.arrow import integers
from etnam_core.output.binding_report import binding, causes
from etnam_core.output.cost_report import cost_line, has_other_charges, penalty_line
from etnam_core.output.layout import Lines, grid, number, paragraph, printable, section
from etnam_core.output.model_reports import FROM_SUPPLIES
from etnam_core.output.route_names import route_notes
from etnam_core.output.subject import Subject
from etnam_core.output.supply_reports import main_supplies
from etnam_core.output.tables import route_table
from etnam_core.output.units import figure
from etnam_core.starved import starved_note

_ROWS = 5
_DIGITS = 6


def overview(subject: Subject) -> Lines:
    run, unit = subject.run, subject.unit
    yield from subject.headline()
    totals = [
        f"Delivered {number(run['delivered'])} {subject.weight}",
        f"cost {subject.units.amount(run['cost'], subject.units.money)}",
    ]
    if run["unit_hours"] is not None:
        totals.append(f"{unit}-hours {number(run['unit_hours'])}")
    if run["shortfall"]:
        totals.append(f"short {number(run['shortfall'])} {subject.weight}")
    yield from paragraph(", ".join(totals), subject.width)
    yield from penalty_line(subject)
    if has_other_charges(subject.model):
        yield from cost_line(subject)
    if run["status"] == "optimal" and (
        note := starved_note(subject.model, subject.outcome.plan, subject.outcome.no_path)
    ):
        yield from paragraph(note, subject.width)

    if run["shortfall"]:
        yield from _short(subject)
    if run["status"] == "infeasible":
        yield from causes(subject)
    yield from _main_routes(subject)
    if len(subject.model.supplies):
        yield from main_supplies(subject)
    if run["status"] == "optimal":
        yield from binding(subject)


def _largest(values: np.ndarray) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:_ROWS]


def _short(subject: Subject) -> Lines:
    model, short = subject.model, subject.outcome.shortfall
    pairs = len(model.demands)
    commodity = np.concatenate([model._index.demand_commodity, np.arange(len(model.commodities))])
    rows = [int(row) for row in _largest(short * model._rates.weight[commodity]) if short[row] > 0]
    no_path = set(subject.outcome.no_path.tolist())

    def note(row: int) -> str:
        penalty = model._rates.penalty[row]
        notes = ["no path"] if row < pairs and row in no_path else []
        return ", ".join(
            notes if np.isnan(penalty) else [*notes, f"penalty {figure(penalty, subject.objective.unit)} a unit"]
        )

    title = "Not delivered yet" if subject.run["status"] == "stopped" else "Who falls short"
    yield from section(title, int(np.count_nonzero(short > 0)), _ROWS)
    columns = {
        "commodity": model.commodities["commodity"][commodity[rows]].tolist(),
        "origin": [(model.demands["origin"][row] or FROM_SUPPLIES) if row < pairs else "(open pairs)" for row in rows],
        "destination": [model.demands["destination"][row] if row < pairs else "" for row in rows],
        "required": row_sizes(model)[-len(short) :][rows].tolist(),
        "short": short[rows].tolist(),
        "note": [note(row) for row in rows],
    }
    yield from grid(columns, subject.width)


def _main_routes(subject: Subject) -> Lines:
    model, routes = subject.model, subject.routes
    weighted = routes.flow * model._rates.weight[routes.commodity]
    chosen, places = np.unique(_largest(weighted), return_inverse=True)
    main = routes.only(chosen)
    rows = route_table("routes", main).take(integers(places)).to_pylist()
    yield from section("Main routes", len(weighted), _ROWS)
    columns = {name.replace("_", " "): [row[name] for row in rows] for name in ("commodity", "flow", "unit_cost")}
    if any(row["hours"] is not None for row in rows):
        columns["hours"] = [row["hours"] for row in rows]
    taken = max(map(len, grid(columns, subject.width, digits=_DIGITS)))
    paths = (row["path"] + " (on the spot)" * (row["origin"] == row["destination"]) for row in rows)
    notes = route_notes(model, rows, [route_table("route_links", main)])
    columns["path"] = [
        _shortened(printable(path), max(subject.width - taken - 2 - len(note), 20)) + note
        for path, note in zip(paths, notes, strict=True)
    ]
    yield from grid(columns, subject.width, "None: nothing moves.", _DIGITS)


def _shortened(path: str, room: int) -> str:
    """Leave out the middle of a long path, so that a route takes one line."""
    nodes = path.split(">")
    for kept in range(min(len(nodes) - 1, room), 1, -1):
        if len(path) <= room:
            break
        path = ">".join([*nodes[: (kept + 1) // 2], "...", *nodes[-(kept // 2) :]])
    return path
