"""The one-screen summary of a solve: the result, the main routes, and what holds the plan back."""

import numpy as np

from etnam_core.errors import printable
from etnam_core.model import row_sizes
from etnam_core.output.arrow import integers
from etnam_core.output.flow_reports import supply_columns
from etnam_core.output.input_reports import FROM_SUPPLIES
from etnam_core.output.limit_reports import binding, causes
from etnam_core.output.route_reports import route_notes
from etnam_core.output.solved_run import SolvedRun
from etnam_core.output.tables import route_table
from etnam_core.output.totals import cost_parts, has_other_charges
from etnam_core.starved import starved_note
from etnam_core.words.blocks import Blocks, Columns, Paragraph, Table, section
from etnam_core.words.figures import number
from etnam_core.words.text import table_width

_ROWS = 5
_DIGITS = 6


def overview(solved: SolvedRun) -> Blocks:
    model, outcome, run, unit = solved.model, solved.outcome, solved.summary, solved.unit
    yield from solved.headline()
    totals = [
        f"Delivered {number(run['delivered'])} {solved.units.cargo}",
        f"cost {solved.units.amount(run['cost'], solved.units.money)}",
    ]
    if run["unit_hours"] is not None:
        totals.append(f"{unit}-hours {number(run['unit_hours'])}")
    if run["shortfall"]:
        totals.append(f"short {number(run['shortfall'])} {solved.units.cargo}")
    yield Paragraph(", ".join(totals))
    yield from _penalty_line(solved)
    if has_other_charges(model) and len(parts := _named(solved, cost_parts(model, outcome))) > 1:
        yield Paragraph(", ".join(parts), "Of the cost: ")
    if run["status"] == "optimal" and (remark := starved_note(model, outcome.plan, outcome.no_path)):
        yield Paragraph(remark)

    if run["shortfall"]:
        yield from _short(solved)
    if run["status"] == "infeasible":
        yield from causes(solved)
    yield from _main_routes(solved)
    if len(solved.model.supplies):
        yield from _main_supplies(solved)
    if run["status"] == "optimal":
        yield from binding(solved)


def _largest(values: np.ndarray) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:_ROWS]


def _short(solved: SolvedRun) -> Blocks:
    model, short = solved.model, solved.outcome.shortfall
    pairs = len(model.demands)
    commodity = np.concatenate([model._index.demand_commodity, np.arange(len(model.commodities))])
    rows = [int(row) for row in _largest(short * model._rates.weight[commodity]) if short[row] > 0]
    no_path = set(solved.outcome.no_path.tolist())

    def remark(row: int) -> str:
        penalty = model._rates.penalty[row]
        notes = ["no path"] if row < pairs and row in no_path else []
        if not np.isnan(penalty):
            notes.append(f"penalty {solved.units.amount(penalty, solved.objective.unit)} a unit")
        return ", ".join(notes)

    title = "Not delivered yet" if solved.summary["status"] == "stopped" else "Who falls short"
    yield section(title, int(np.count_nonzero(short > 0)), _ROWS)
    columns = {
        "commodity": model.commodities["commodity"][commodity[rows]].tolist(),
        "origin": [(model.demands["origin"][row] or FROM_SUPPLIES) if row < pairs else "(open pairs)" for row in rows],
        "destination": [model.demands["destination"][row] if row < pairs else "" for row in rows],
        "required": row_sizes(model)[-len(short) :][rows].tolist(),
        "short": short[rows].tolist(),
        "note": [remark(row) for row in rows],
    }
    yield Table(columns)


def _main_routes(solved: SolvedRun) -> Blocks:
    model, routes = solved.model, solved.routes
    weighted = routes.flow * model._rates.weight[routes.commodity]
    chosen, places = np.unique(_largest(weighted), return_inverse=True)
    main = routes.only(chosen)
    rows = route_table("routes", main).take(integers(places)).to_pylist()
    yield section("Main routes", len(weighted), _ROWS)
    columns = {name.replace("_", " "): [row[name] for row in rows] for name in ("commodity", "flow", "unit_cost")}
    if any(row["hours"] is not None for row in rows):
        columns["hours"] = [row["hours"] for row in rows]
    paths = [row["path"] + " (on the spot)" * (row["origin"] == row["destination"]) for row in rows]
    described = list(zip(paths, route_notes(model, rows, [route_table("route_links", main)]), strict=True))

    def fitted(width: int) -> Columns:
        room = width - table_width(columns, width, _DIGITS) - 2
        shown = [_shortened(printable(path), max(room - len(via), 20)) + via for path, via in described]
        return {**columns, "path": shown}

    yield Table({**columns, "path": [path + via for path, via in described]}, "None: nothing moves.", _DIGITS, fitted)


def _shortened(path: str, room: int) -> str:
    """Leave out the middle of a long path, so that a route takes one line."""
    nodes = path.split(">")
    for kept in range(min(len(nodes) - 1, room), 1, -1):
        if len(path) <= room:
            break
        path = ">".join([*nodes[: (kept + 1) // 2], "...", *nodes[-(kept // 2) :]])
    return path


def _main_supplies(solved: SolvedRun) -> Blocks:
    model, used = solved.model, solved.numbers("supplies", "used")
    rows = _largest(used * model._rates.weight[model._index.supply_commodity])
    yield section("Supplies", len(used), _ROWS)
    columns = {title: [cells[row] for row in rows] for title, cells in supply_columns(solved).items()}
    yield Table(columns, digits=_DIGITS)


def _penalty_line(solved: SolvedRun) -> Blocks:
    """For a plan that leaves something behind at a penalty."""
    run, objective, units = solved.summary, solved.objective, solved.units
    if not run["shortfall"] or not objective.is_penalised or solved.plan_value is None:
        return
    parts = [f"{objective.time} {number(run['unit_hours'])}"]
    if objective.in_money:
        parts = [f"money spent {units.amount(run['cost'], units.money)}"]
        parts += _named(solved, {"value of time": solved.time_cost})
    paid = units.amount(solved.penalties, objective.unit)
    parts.append(f"penalties {paid} for {number(run['shortfall'])} {solved.units.cargo} undelivered")
    yield Paragraph(", ".join(parts), "Of the objective: ")


def _named(solved: SolvedRun, parts: dict[str, float]) -> list[str]:
    return [f"{name} {solved.units.amount(part, solved.units.money)}" for name, part in parts.items() if part]
