"""The output reports on time: deliveries against need, lateness and stock."""

from collections.abc import Sequence

import numpy as np

from etnam_core.errors import Problem
from etnam_core.model import Model, Plan, layout_of, row_sizes, scheduled
from etnam_core.output.input_reports import ALL_COMMODITIES, FROM_SUPPLIES
from etnam_core.output.routes import Routes, along, route_sums
from etnam_core.output.solved_run import SolvedRun, spare
from etnam_core.words.blocks import Blocks, Columns, Gap, Heading, Paragraph, Table, note
from etnam_core.words.figures import counted, number
from etnam_core.words.units import units_of

_DIGITS = 6
_HOURS = {"hour": 1, "day": 24, "week": 168, "fortnight": 336, "month": 730, "quarter": 2190, "year": 8760}
_FAR_MORE = 1.5  # times the hours that a route is allowed


def lateness_line(solved: SolvedRun) -> Blocks:
    model, needs = solved.model, solved.model._needs
    if not model.periods:
        return
    wanted = needs.row >= 0
    late = solved.numbers("demands", "late") * model._rates.weight[needs.commodity[wanted]]
    if late.any():
        due = solved.when(needs.due[wanted][late > 0])
        yield Paragraph(f"{number(late.sum())} {solved.units.cargo}, due {due}", "Late: ")


def deliveries(solved: SolvedRun) -> Blocks:
    model, needs, routes = solved.model, solved.model._needs, solved.routes
    if not model.periods:
        yield note("The model has no periods.")
        return
    count, wanted = len(model.commodities), needs.row >= 0
    cells = len(model.periods) * count
    due = (needs.due * count + needs.commodity)[wanted]

    def by_due(amounts: np.ndarray) -> np.ndarray:
        """From each need's and then each open amount's."""
        return np.bincount(due, amounts[: len(wanted)][wanted], cells) + amounts[len(wanted) :]

    arrived = np.bincount(routes.timing.ends * count + routes.commodity, routes.flow * routes.delivers, cells)
    figures = {"delivered": arrived}
    if not solved.objective.is_flow:
        figures["due"] = by_due(np.nan_to_num(row_sizes(model)[layout_of(model).limits :]))
        figures["late"] = np.bincount(due, solved.numbers("demands", "late"), cells)
        figures["short"] = by_due(solved.unserved.short)
        figures |= {"unsold": by_due(solved.unserved.unsold)} if solved.objective.earns else {}
        yield note("Late and short are parts of what is due in the period. Amounts are in each commodity's unit.")
    period, commodity = np.divmod(np.arange(cells).reshape(-1, count).T.ravel(), count)
    columns: dict[str, Sequence] = {
        "commodity": model.commodities["commodity"][commodity].tolist(),
        "period": [model.periods[each] for each in period],
    }
    columns |= {title: values[period * count + commodity].tolist() for title, values in figures.items()}
    yield Table(columns, digits=_DIGITS)

    if late := solved.rows("demands", np.flatnonzero(solved.numbers("demands", "late") > 0)):
        yield Heading("What comes late", underlined=False)
        titles = ("commodity", "origin", "destination", "due", "delivered", "late", "late_cost")
        columns = {title.replace("_", " "): [row[title] for row in late] for title in titles}
        yield Table(columns | {"origin": [row["origin"] or FROM_SUPPLIES for row in late]}, digits=_DIGITS)


def stock_columns(solved: SolvedRun) -> Columns:
    """A line for each stock, with all its periods together."""
    stocks = solved.model.stocks
    held, lost, cost = (solved.by_period(solved.numbers("stocks", name)) for name in ("held", "written_off", "cost"))
    columns = {
        "commodity": [name or ALL_COMMODITIES for name in stocks["commodity"]],
        "node": stocks["node"].tolist(),
        "opening": stocks["initial"].tolist(),
        "most held": held.max(axis=0).tolist(),
        "written off": lost.sum(axis=0).tolist(),
        "left at the end": spare(held[-1], lost[-1]),
        "holding cost": cost.sum(axis=0).tolist(),
    }
    return {title: cells for title, cells in columns.items() if title not in ("opening", "written off") or any(cells)}


def stock_report(solved: SolvedRun) -> Blocks:
    model = solved.model
    if not len(model.stocks):
        yield note("The model has no stocks.")
        return
    totals = stock_columns(solved)
    yield Table(totals, digits=_DIGITS)
    yield Gap()
    yield note("Stock is counted at the end of a period. A period with none is left out.")
    held, lost, cost = (solved.by_period(solved.numbers("stocks", name)) for name in ("held", "written_off", "cost"))
    stock, period = np.nonzero(held.T)
    figures = {"held": held, "capacity": scheduled(model, "stocks", "capacity"), "holding cost": cost}
    figures |= {"written off": lost} if lost.any() else {}
    columns = {title: [totals[title][row] for row in stock.tolist()] for title in ("commodity", "node")}
    columns["period"] = [model.periods[each] for each in period]
    columns |= {title: values[period, stock].tolist() for title, values in figures.items()}
    yield Table(columns, "Nothing is held.", _DIGITS)


def slow_route_warnings(model: Model, plan: Plan) -> list[Problem]:
    """Only `transit` delays goods, so a model that gives just hours may have them arrive sooner than they can."""
    noun = units_of(model).period_noun.lower()
    if noun not in _HOURS or plan.timing is None:
        return []
    routes, hours = Routes(model, plan), along(plan, np.nan_to_num(model._rates.hours))
    transit = along(plan, model.links["transit"])
    # A route has one period more than its transits, and another after each wait on the way.
    waits = np.delete(routes.reached, routes.start[1:] + np.arange(len(hours))) < plan.timing.entered
    allowed = 1 + transit + route_sums(waits.astype(float), routes.start) - (routes.leaves > plan.timing.begins)
    slow = np.flatnonzero(hours > _FAR_MORE * allowed * _HOURS[noun])
    if not len(slow):
        return []
    worst = slow[np.argmax((hours / allowed)[slow])]
    origin, destination = model.nodes["node"][[routes.origin[worst], routes.destination[worst]]]
    message = (
        f"a route from {origin} to {destination} takes {number(hours[worst], 4)} hours, but the transits of its links "
        f"add up to {counted(int(transit[worst]), noun)}; hours do not delay goods, so give those links a transit"
    )
    return [Problem("links", message)]
