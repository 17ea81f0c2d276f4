"""The ranked tables of what the plans do: limits, shortfalls, supplies, modes, fleets and routes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from etnam_core.model import rows_by_name, unit_weights
from etnam_core.output.route_reports import route_notes
from etnam_core.words.figures import DASH, capital, clipped, percent, short_figure
from etnam_core.words.limits import is_minimum

from .chains import chain_panels, minimums_panel
from .findings import supply_name
from .full_links import full_links_panel
from .levels import is_loss, row_noun
from .limit_findings import remarks
from .shortfalls import short_panel
from .summary import MOST_ROWS, UNKNOWN, Bar, Panel, Summary, without_default
from .sums import Total, mean

_ENDS = {"plant": ", to a plant", "stock": ", to stay in stock"}


def panels(summary: Summary) -> Iterator[Panel]:
    each = [effect for effect in summary.effects if effect.losses and effect.losses.ranked]
    if short := short_panel(summary):
        yield short
    if summary.bottlenecks:
        yield _bottlenecks(summary)
    if summary.delays:
        yield _delays(summary)
    yield from chain_panels(summary)
    if summary.runs("optimal") and summary.source.keeps("constraints"):
        closes_links = any(row_noun(effect.factor) == "link" and is_loss(effect.factor) for effect in each)
        if not closes_links and not summary.words.objective.finishes:  # whose prices do not tell the harm of a loss
            yield full_links_panel(summary)
        yield _binding(summary)
    yield from minimums_panel(summary)
    if summary.plants:
        yield _plants(summary)
    if summary.supplies:
        yield _stock(summary)
    if summary.served:
        yield _served(summary)
    if any(row["mode"] != "default" for row in summary.modes):
        yield _modes(summary)
    if summary.fleets:
        yield _fleets(summary)
    if summary.totals.routes:
        yield _routes(summary)


def _modes(summary: Summary) -> Panel:
    rows, unit = summary.modes, summary.words.haulage
    total = sum(row["work_sum"] for row in rows)
    shares = [(row, row["work_sum"] / total) for row in rows[:MOST_ROWS]]
    bars = [
        Bar(clipped(row["mode"]), "", x, percent(x), [short_figure(summary.average(row, "work"))]) for row, x in shares
    ]
    note = f"Cargo carried, times the distance that it goes{summary.averaged}."
    return Panel("modes", "Mode split", note, ["Mode", f"Share of {unit}", capital(unit)], bars, len(rows))


def _fleets(summary: Summary) -> Panel:
    bars = []
    for row in summary.fleets[: 2 * MOST_ROWS]:
        most = [] if summary.is_one_plan else [short_figure(row["used_max"])]
        over_time = [
            short_figure(mean(row, name), 3 if name == "periods_full" else 4) for name in ("periods_full", "added_up")
        ]
        bars.append(_use(summary, row, "inventory", row["resource"], "", over_time * summary.has_periods + most))
    heads = ["Resource", "Share of the inventory in use", "In use (units)", "Inventory (units)"]
    noun = summary.words.units.period_noun
    heads += [f"{capital(noun)}s with all in use", f"Use in all (unit-{noun}s)"] * summary.has_periods
    heads += [] if summary.is_one_plan else ["Most in use", "Runs that use all"]
    is_making = summary.source.has("plants")
    kinds = "machines, vehicles" if is_making else "vehicles, crews"
    note = f"The {kinds} and other resources that the plan ties up{summary.averaged}."
    note += f" Share, use and inventory are those of each one's fullest {noun}." * summary.has_periods
    return Panel("fleets", "Use of resources" if is_making else "Fleet use", note, heads, bars, len(summary.fleets))


def _routes(summary: Summary) -> Panel:
    table, model = summary.totals.routes, summary.source.model
    assert table is not None
    rows = _repeated(table, summary.totals.route_links) if summary.has_periods else table.to_pylist()
    commodities = rows_by_name(model.commodities["commodity"])
    # A factor's edits may have added a commodity that this model lacks.
    weight = unit_weights(model)
    weights = [weight[at] if (at := commodities.get(row["commodity"])) is not None else 1 for row in rows]
    weighted = np.array([row["flow"] for row in rows]) * weights
    can_split = ">" not in "".join(model.nodes["node"])
    bars = []
    shown = np.argsort(-weighted, kind="stable")[:MOST_ROWS]
    has_hours = any(short_figure(rows[at]["hours"]) != DASH for at in shown)
    notes = route_notes(model, [rows[at] for at in shown], summary.totals.route_links)
    for at, way in zip(shown, notes, strict=True):
        row = rows[at]
        name = clipped(without_default(f"{row['commodity']}: {row['origin']} → {row['destination']}"))
        cells = [short_figure(row["unit_cost"]), *[short_figure(row["hours"], 3)] * has_hours]
        path = clipped(row["path"].replace(">", " > ") if can_split else row["path"], 140)
        if row["origin"] == row["destination"] == row["path"]:
            path = "on the spot"
        detail = path + clipped(way, 140) + _ENDS.get(row["ends_at"], "")
        detail += (
            f", leaving {summary.words.units.when(row['leaves'])}" if summary.has_periods and any(row["leaves"]) else ""
        )
        bars.append(Bar(name, detail, weighted[at] / weighted.max(), short_figure(row["flow"]), cells))
    heads = ["Route", "Flow (the commodity's own unit)", f"Cost of a unit ({summary.words.money})"]
    heads += ["Hours"] * has_hours
    compared = f", compared in {summary.words.weights}" if model.capacity_unit == "tons" else ""
    note = f"The routes that carry most{compared}."
    note += " A row adds up all that follows one path, and its cost and hours are averages." * summary.has_periods
    return Panel("routes", "Main routes", note, heads, bars, len(rows))


def _repeated(table: pa.Table, route_links: list[pa.Table]) -> list[Total]:
    """One row for the routes that differ only in their timing, with the periods in which goods leave."""
    ways: dict[str, list[str]] = defaultdict(list)
    alike = defaultdict(list)
    for steps in route_links:
        for route, *step in zip(*(steps[name].to_pylist() for name in ("route", "link", "method")), strict=True):
            ways[route] += step
    for row in table.to_pylist():
        if row["delivered_in"] or row["origin"] != row["path"]:  # else it is opening stock that stays where it is
            alike[row["commodity"], row["path"], row["ends_at"] == "plant", *ways[row["route"]]].append(row)
    found = []
    for rows in alike.values():
        flows = [row["flow"] for row in rows]
        means = {
            name: np.average(np.array([row[name] for row in rows], float), weights=flows)
            for name in ("unit_cost", "hours")
        }
        found.append(rows[0] | means | {"flow": sum(flows), "leaves": [row["leaves"] for row in rows]})
    return found


def _binding(summary: Summary) -> Panel:
    words, rows, runs = summary.words.of_prices, summary.binding, summary.runs("optimal")
    title = "Limits that bind" + ("" if summary.is_single else " most often")
    if not rows:
        limits = "capacity, inventory or stock" if len(words.model.supplies) else "capacity or inventory"
        note = f"None: more {limits} would not change the {words.measure}. What is closed is not counted."
        return Panel("limits", title, note)
    bars = []
    for row in rows[:MOST_ROWS]:
        whole = row["whole_sum"]
        if not summary.is_single:
            share, text = row["size_count"] / runs, f"{row['size_count']:,} of {runs:,}"
        elif summary.has_periods:
            count, periods = len(row["periods"]), summary.source.periods
            share, text = (count / periods, f"{count:,} of {periods:,}") if count else (1.0, "all together")
        elif whole is None:
            share, text = 0.0, UNKNOWN
        else:
            share, text = whole / (rows[0]["whole_sum"] or 1), short_figure(summary.average(row, "whole") / 100)
        cells = [summary.size(row), _worth(summary, row, "gain", row["size_count"])]
        bars.append(Bar(clipped(without_default(row["name"])), summary.kind(row), share, text, cells))
    worth = f"{words.gains} up to ({words.unit})"
    note = "A limit binds when the plan uses all of it and would be worse with less."
    note += " Its worth is that of a small rise in it alone"
    note += "." if summary.is_single else f"; size and worth are {summary.over_runs} over the runs in which it binds."
    note += _over_periods(summary)
    note += " A limit that binds only while it is closed has its size when open." * summary.has_periods
    note += " Worth is a change in the cost of the plan with that finish." * summary.words.objective.finishes
    note += f" Worth is a change in {words.measure}, not in money spent." * words.objective.is_sum
    heads = ["Limit", f"1% more {worth}" if summary.is_single else "Optimal runs in which it binds", "Size"]
    if summary.has_periods:
        worth, heads[2] = f"{words.gains} ({words.unit})", "Largest size that binds"
        heads[1] = f"{capital(words.units.period_noun)}s in which it binds" if summary.is_single else heads[1]
    note = " ".join([note, *remarks(summary, "optimal")])
    return Panel("limits", title, note, [*heads, f"One more {worth}"], bars, len(rows))


def _over_periods(summary: Summary) -> str:
    if not summary.has_periods:
        return ""
    told = " Worth is for one more unit in every period, with its bounds where it is not known exactly."
    return told + " The periods named are those of any run." * (not summary.is_single)


def _bottlenecks(summary: Summary) -> Panel:
    note = "These are full or closed. The figure is what more of that limit alone would let through."
    if summary.misses_minimums:
        note += " For a minimum, it is the shortfall that one unit less would remove."
    note = " ".join([note + _over_periods(summary), *remarks(summary, "infeasible")])
    heads, bars = _reliefs(summary, summary.bottlenecks, "infeasible")
    return Panel("bottlenecks", "Limits that cause the shortfall", note, heads, bars, len(summary.bottlenecks))


def _delays(summary: Summary) -> Panel:
    note = f"To finish one {summary.words.units.period_noun} sooner, some cargo would have to stay behind. The figure "
    note += f"is how much of it more of that limit alone would let through.{_over_periods(summary)}"
    heads, bars = _reliefs(summary, summary.delays, "optimal")
    return Panel("delays", "Limits that rule out an earlier finish", note, heads, bars, len(summary.delays))


def _reliefs(summary: Summary, rows: list[Total], status: str) -> tuple[list[str], list[Bar]]:
    words, runs = summary.words, summary.runs(status)
    relief, bars = f"One more delivers{'' if summary.has_periods else ' up to'} ({words.weights})", []
    for row in rows[:MOST_ROWS]:
        worth = _worth(summary, row, "alone", row["relief_count"])
        name, kind = clipped(without_default(row["name"])), summary.kind(row)
        if summary.is_single:
            bars.append(Bar(name, kind, (row["alone_sum"] or 0) / (rows[0]["alone_sum"] or 1), worth))
        else:
            bars.append(Bar(name, kind, row["relief_count"] / runs, f"{row['relief_count']:,} of {runs:,}", [worth]))
    return ["Limit", *[f"{capital(status)} runs that it holds back"] * (not summary.is_single), relief], bars


def _worth(summary: Summary, row: Total, name: str, runs: int) -> str:
    known = row[f"{name}_count"]
    if not known:
        return UNKNOWN
    among = "" if known == runs else f" in the {known:,} worked out"
    figure = summary.bounded(row, name, short_figure)
    return f"{figure} {summary.words.for_each(row['kind'])}{' less' * is_minimum(row['kind'])}{among}"


def _plants(summary: Summary) -> Panel:
    words, bars = summary.words, []
    for row in summary.plants[: 2 * MOST_ROWS]:
        bars.append(_use(summary, row, "capacity", row["node"], row["recipe"], [short_figure(mean(row, "cost"))]))
    heads = ["Plant", "Share of the capacity in use", "Batches", "Capacity", f"Their cost ({words.rate(words.money)})"]
    heads += [] if summary.is_one_plan else ["Runs that use all"]
    note = f"The batches of each recipe{summary.averaged}. Their cost leaves out what they use."
    note += " Figures add up all periods." * summary.has_periods
    return Panel("plants", "Use of plants", note, heads, bars, len(summary.plants))


def _stock(summary: Summary) -> Panel:
    words, bars = summary.words, []
    prices = _best_prices(summary)
    for row in summary.supplies[: 2 * MOST_ROWS]:
        worth = [_stock_worth(prices.get(supply_name(row)))] if prices else []
        bars.append(_use(summary, row, "amount", row["node"], without_default(row["commodity"]), worth))
    share, size = ("offer", "On offer") if summary.has_periods else ("stock", "Stock")
    heads = ["Supply", f"Share of the {share} taken", "Taken (units)", f"{size} (units)"]
    heads += [f"One more unit {words.gains} up to ({words.unit})"] if prices else []
    heads += [] if summary.is_one_plan else ["Runs that take all"]
    note = f"What the plan takes from each supply, in the commodity's own unit{summary.averaged}."
    note += " Figures add up all periods; a total for them is among the limits." * summary.has_periods
    note += " The worth of more stock is on top of its price." if prices and words.uses("supplies.price") else ""
    return Panel("supplies", "Use of supplies", note, heads, bars, len(summary.supplies))


def _best_prices(summary: Summary) -> dict[str, Total]:
    """Of a commodity's several supplies at a node, which are `name`, `name#2` and so on, the one worth most."""
    names = set(map(supply_name, summary.supplies))
    rows = sorted(summary.totals.stock_prices.of(summary.at), key=lambda row: mean(row, "gain") or 0)
    return {row["name"] if row["name"] in names else row["name"].rpartition("#")[0]: row for row in rows}


def _served(summary: Summary) -> Panel:
    runs, bars = summary.plans, []
    received: dict[tuple[str, str], float] = defaultdict(float)
    for row in summary.served:
        received[row["commodity"], row["destination"]] += row["flow_sum"]
    for row in summary.served[: 2 * MOST_ROWS]:
        share = row["flow_sum"] / received[row["commodity"], row["destination"]]
        name = f"{clipped(row['origin'], 40)} → {clipped(row['destination'], 40)}"
        spot = "on the spot" if row["origin"] == row["destination"] else ""
        detail = ", ".join(filter(None, [clipped(without_default(row["commodity"])), spot]))
        cells = [short_figure(summary.average(row, "flow"))] + (
            [] if summary.is_one_plan else [f"{row['flow_count']:,} of {runs:,}"]
        )
        bars.append(Bar(name, detail, share, percent(share), cells))
    heads = [
        f"Supply{' or plant' * summary.source.has('plants')} → demand",
        "Share of what the demand gets",
        "Flow (the commodity's own unit)",
    ]
    heads += [] if summary.is_one_plan else ["Runs"]
    note = f"Where the demands with no origin get their goods{summary.averaged}. The largest flows come first."
    return Panel("served", "Who serves whom", note, heads, bars, len(summary.served))


def _stock_worth(price: Total | None) -> str:
    """Averaged over the optimal runs in which the supply has a limit."""
    if price is None:
        return DASH
    if not (known := price["gain_count"]):
        return UNKNOWN
    return short_figure(mean(price, "gain")) + ("" if known == price["size_count"] else f" in the {known:,} worked out")


def _use(summary: Summary, row: Total, limit: str, name: str, detail: str, more: list[str]) -> Bar:
    """How much of a fleet or a stock is in use. `more` are cells of the table's own."""
    share, limited = mean(row, "share"), row[f"{limit}_count"]
    size = short_figure(mean(row, limit)) if limited == row["used_count"] else "varies" if limited else DASH
    cells = [short_figure(mean(row, "used")), size, *more]
    if not summary.is_one_plan:
        cells += [f"{row['full_count']:,} of {row['used_count']:,}" if limited else DASH]
    text = percent(share) if share is not None else "none held" if limited else "no limit"
    text += " in a period" * (text == "no limit" and summary.has_periods)  # it may have a total
    return Bar(clipped(name), clipped(detail), share or 0.0, text, cells)
