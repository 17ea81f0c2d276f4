"""The one-screen summary of a solve: the result, the main routes, and what holds the plan back."""

import numpy as np

from etnam_core.errors import printable
from etnam_core.model import Role, layout_of, period_count, row_sizes
from etnam_core.output.arrow import integers
from etnam_core.output.flow_reports import supply_columns
from etnam_core.output.input_reports import FROM_SUPPLIES
from etnam_core.output.limit_reports import binding, causes, unmet_minimums
from etnam_core.output.period_reports import lateness_line, stock_columns
from etnam_core.output.plant_reports import plant_columns
from etnam_core.output.route_reports import route_notes
from etnam_core.output.solved_run import SolvedRun
from etnam_core.output.tables import route_table
from etnam_core.output.totals import cost_parts, has_other_charges, shortfall_rates, unit_costs
from etnam_core.starved import starved_note
from etnam_core.words.blocks import Blocks, Columns, Paragraph, Table, section
from etnam_core.words.figures import counted, number
from etnam_core.words.text import table_width

_ROWS = 5
_DIGITS = 6
_PAIR = ("commodity", "origin", "destination")


def overview(solved: SolvedRun) -> Blocks:
    model, outcome, run, unit = solved.model, solved.outcome, solved.summary, solved.unit
    yield from solved.headline()
    totals = [
        f"Delivered {number(run['delivered'])} {solved.units.cargo}",
        f"cost {solved.units.amount(run['cost'], solved.units.money)}",
    ]
    if run["revenue"] is not None:
        totals.insert(1, f"revenue {solved.units.amount(run['revenue'], solved.units.money)}")
    if run["unit_hours"] is not None:
        totals.append(f"{unit}-hours {number(run['unit_hours'])}")
    totals += [
        f"{word} {number(weight)} {solved.units.cargo}"
        for word, weight in (("short", solved.short), ("unsold", run["unsold"]))
        if weight
    ]
    if model.periods:
        totals[0] += f" in {counted(len(model.periods), solved.units.period_noun)}"
    yield Paragraph(", ".join(totals))
    yield from lateness_line(solved)
    yield from _penalty_line(solved)
    if has_other_charges(model) and len(parts := _named(solved, cost_parts(model, outcome))) > 1:
        yield Paragraph(", ".join(parts), "Of the cost: ")
    if run["status"] == "optimal" and (remark := starved_note(model, outcome.plan, outcome.no_path)):
        yield Paragraph(remark)

    if solved.short:
        title = "Not delivered yet" if run["status"] == "stopped" else "Who falls short"
        yield from _unserved(solved, title, ("required", "short"), solved.unserved.short)
    if solved.lacks_minimums:
        yield from unmet_minimums(solved)
    if run["status"] == "infeasible" or (model._objective.finishes and (run["objective_value"] or 0) > 1):
        yield from causes(solved)
    if run["unsold"] and run["status"] == "optimal":
        yield from _unserved(solved, "What is not sold", ("demand", "unsold"), solved.unserved.unsold)
    yield from _main_routes(solved)
    if len(model.plants):
        columns = plant_columns(solved)
        yield from _top("Plants", columns, np.array(columns["batches"]))
    if len(solved.model.supplies):
        yield from _main_supplies(solved)
    if len(model.stocks):
        yield from _main_stocks(solved)
    if run["status"] == "optimal":
        yield from binding(solved)
    if len(model.actuals):
        from etnam_core.output.today import beside_today  # which loads SciPy's solvers

        yield from beside_today(solved).blocks()


def _largest(values: np.ndarray) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:_ROWS]


def _unserved(solved: SolvedRun, title: str, headings: tuple[str, str], by_period: np.ndarray) -> Blocks:
    """A line for each row of demands, open amount and opening stock, with all its periods together."""
    model, needs, (weight, penalty) = solved.model, solved.model._needs, shortfall_rates(solved.model)
    required, pairs, pools = row_sizes(model)[layout_of(model).limits :], len(model.demands), len(model.commodities)
    pool_period, pool = np.divmod(np.arange(period_count(model) * pools), pools)
    # The needs that cannot fall short share the last line.
    stock = np.where(needs.role == Role.OPENING, needs.stock, len(model.stocks))
    line = np.append(np.where(needs.row >= 0, needs.row, pairs + pools + stock), pairs + pool)
    period = np.append(needs.period, pool_period)
    short = np.bincount(line, by_period)
    no_path = set(line[solved.outcome.no_path].tolist())
    rows = []
    for row in _largest(np.bincount(line, by_period * weight)):
        if short[row] <= 0:
            continue
        own = np.flatnonzero(line == row)
        notes = ["no path"] * (row in no_path)
        if not np.isnan(penalty[own[0]]):
            rising = " at first" * bool(model.fair_shares and row < pairs)
            notes.append(f"penalty {solved.units.amount(penalty[own[0]], solved.objective.unit)} a unit{rising}")
        if solved.objective.earns and row < pairs and not np.isnan(price := model.demands["price"][row]):
            notes.append(f"price {solved.units.amount(price, solved.units.money)}")
        if row < pairs:
            commodity, origin, destination = (model.demands[name][row] for name in _PAIR)
        elif row < pairs + pools:
            commodity, origin, destination = model.commodities["commodity"][row - pairs], "(open pairs)", ""
        else:
            commodity, notes = model.commodities["commodity"][needs.commodity[own[0]]], ["no room for opening stock"]
            origin, destination = model.stocks["node"][row - pairs - pools], ""
        when = solved.when(period[own][by_period[own] > 0])
        figures = float(required[own].sum()), float(short[row])
        rows.append((commodity, origin or FROM_SUPPLIES, destination, *figures, when, ", ".join(notes)))

    yield section(title, int(np.count_nonzero(short > 0)), _ROWS)
    titles = (*_PAIR, *headings, "when", "note")
    yield Table({title: [row[at] for row in rows] for at, title in enumerate(titles)})


def _main_routes(solved: SolvedRun) -> Blocks:
    """Routes that differ only in when they move share a line, at their mean cost."""
    model, routes = solved.model, solved.routes
    if routes.left_over.any():
        routes = routes.only(np.flatnonzero(~routes.left_over))
    line, flow, each = np.arange(len(routes.flow)), routes.flow, np.ones(len(routes.flow), bool)
    if model.periods:
        _, first, same = np.unique(routes.undated_keys(), return_index=True, return_inverse=True)
        flow, each = np.bincount(first[same], flow, len(flow)), first[same] == line
        line = first[same]
    largest = _largest(flow * model._rates.weight[routes.commodity])
    largest = largest[each[largest]]
    chosen, places = np.unique(largest, return_inverse=True)
    main = routes.only(chosen)
    rows = route_table("routes", main).take(integers(places)).to_pylist()
    for row, route in zip(rows, largest, strict=True) if model.periods else ():
        alike = routes.only(np.flatnonzero(line == route))
        row["flow"], row["unit_cost"] = float(flow[route]), float(np.average(unit_costs(alike), weights=alike.flow))
        row["leaves"] = solved.units.spans([model.periods[period] for period in np.unique(alike.leaves)])
    yield section("Main routes", int(each.sum()), _ROWS)
    columns = {name.replace("_", " "): [row[name] for row in rows] for name in ("commodity", "flow", "unit_cost")}
    if any(row["hours"] is not None for row in rows):
        columns["hours"] = [row["hours"] for row in rows]
    if model.periods:
        columns["leaves"] = [row["leaves"] for row in rows]
    paths = [row["path"] + " (on the spot)" * (row["origin"] == row["destination"]) for row in rows]
    paths = [path + ", to a plant" * (row["ends_at"] == "plant") for path, row in zip(paths, rows, strict=True)]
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
    model, columns = solved.model, supply_columns(solved)
    yield from _top("Supplies", columns, columns["used"] * model._rates.weight[model._index.supply_commodity])


def _main_stocks(solved: SolvedRun) -> Blocks:
    model, columns = solved.model, stock_columns(solved)
    weight = np.append(model._rates.weight, 1.0)[model._index.stock_commodity]
    yield from _top("Stocks", columns, columns["most held"] * weight)


def _top(title: str, columns: Columns, sizes: np.ndarray) -> Blocks:
    yield section(title, len(sizes), _ROWS)
    yield Table({name: [cells[row] for row in _largest(sizes)] for name, cells in columns.items()}, digits=_DIGITS)


def _penalty_line(solved: SolvedRun) -> Blocks:
    """For a plan that leaves something behind, or is late, at a penalty."""
    run, objective, units = solved.summary, solved.objective, solved.units
    if not (run["shortfall"] or solved.late_cost) or not objective.is_penalised or solved.plan_value is None:
        return
    parts = [f"{objective.time} {number(run['unit_hours'])}"]
    if objective.in_money:
        parts = [f"money spent {units.amount(run['cost'], units.money)}"]
        parts += _named(solved, {"value of time": solved.time_cost})
    if objective.earns:
        parts[0] = f"revenue {units.amount(run['revenue'], units.money)}, less {parts[0]}"
    if run["shortfall"]:
        paid = units.amount(solved.penalties, objective.unit)
        parts.append(f"penalties {paid} for {number(run['shortfall'])} {solved.units.cargo} undelivered")
    if solved.late_cost:
        parts.append(f"penalties {units.amount(solved.late_cost, objective.unit)} for being late")
    lead = "The plan is chosen by: " if solved.model._objective.finishes else "Of the objective: "
    yield Paragraph(", ".join(parts), lead)


def _named(solved: SolvedRun, parts: dict[str, float]) -> list[str]:
    return [f"{name} {solved.units.amount(part, solved.units.money)}" for name, part in parts.items() if part]
