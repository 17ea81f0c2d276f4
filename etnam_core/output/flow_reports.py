"""The output reports on what moves where: links, modes, nodes, commodities and supplies."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from etnam_core.model import AMOUNTS, Role, layout_of, offered, row_sizes, scheduled
from etnam_core.model.limits import SupplyAmount
from etnam_core.output.input_reports import sharing_links
from etnam_core.output.solved_run import Row, SolvedRun, period_column, spare
from etnam_core.output.totals import delivered, minimum_needs, use_of
from etnam_core.words.blocks import Blocks, Columns, Gap, Heading, Paragraph, Table, note
from etnam_core.words.figures import number
from etnam_core.words.limits import UNKNOWN, assets, side_price

_DIGITS = 6


def network_flow(solved: SolvedRun) -> Blocks:
    yield from _link_flows(solved, solved.model.modes["mode"].tolist())
    if solved.model.capacity_unit != "tons":
        return
    flows = solved.columns("mode_flows")
    by_mode = dict.fromkeys(solved.model.modes["mode"], 0.0)
    for mode, ton_miles in zip(flows["mode"], flows["ton_miles"], strict=True):
        by_mode[mode] += ton_miles
    total = sum(by_mode.values())
    yield Gap()
    columns: dict[str, Sequence] = {
        "mode": list(by_mode),
        f"{solved.unit}-{solved.units.distance or 'miles'}": list(by_mode.values()),
        "percent": [round(100 * part / total, 1) if total else None for part in by_mode.values()],
    }
    yield Table(columns)


def mode_flow(solved: SolvedRun) -> Blocks:
    for place, mode in enumerate(solved.modes or solved.model.modes["mode"]):
        if place:
            yield Gap()
        yield Paragraph(f"Mode {mode}")
        yield from _link_flows(solved, [mode])


def _link_flows(solved: SolvedRun, modes: list[str]) -> Blocks:
    model, flows = solved.model, solved.columns("link_flows")
    carried = defaultdict(list)
    for link, commodity, forward, backward, period in zip(*flows.values(), strict=True):
        if forward:
            carried[link, period].append(f"{commodity} {number(forward)}")
        if backward:
            carried[link, period].append(f"{commodity} {number(backward)} back")

    links, periods = model.links, model.periods or (None,)
    chosen = np.isin(model.modes["mode"], modes)[model._index.link_mode]
    busy = np.array([[(link, period) in carried for period in periods] for link in links["id"]], bool)
    rows, when = np.nonzero(chosen[:, None] & busy)
    load = solved.by_period(use_of("link", model, solved.outcome))[when, rows]
    capacity = scheduled(model, "links", "capacity")[when, rows]
    columns = {
        "link": links["id"][rows].tolist(),
        "from": links["from"][rows].tolist(),
        "to": links["to"][rows].tolist(),
        "mode": links["mode"][rows].tolist() if len(modes) > 1 else [""] * len(rows),
        **period_column(periods[at] for at in when),
        "load": load.tolist(),
        "capacity": capacity.tolist(),
        "spare": spare(capacity, load),
        "flow by commodity": [
            ", ".join(carried[link, periods[at]]) for link, at in zip(links["id"][rows], when, strict=True)
        ],
    }
    if len(rows):
        unit = solved.units.load or model.capacity_unit
        remark = f"Loads are in {unit}, flows in each commodity's unit; 'back' runs against from-to."
        yield note(remark)
    yield Table(columns, "No link carries flow.", 6)
    idle = links["id"][chosen & ~busy.any(axis=1)]
    if len(idle):
        yield Paragraph(", ".join(idle), "  Unused: ")


def shared_loads(solved: SolvedRun) -> Blocks:
    model = solved.model
    table, periods, links = model.shared_limits, model.periods or (None,), sharing_links(model)
    load, link_load = (solved.by_period(use_of(kind, model, solved.outcome)) for kind in ("shared", "link"))
    rows, when = np.divmod(np.arange(load.size), len(periods))
    capacity = scheduled(model, "shared_limits", "capacity")[when, rows]
    least = scheduled(model, "shared_limits", "minimum")
    columns = {
        "limit": table["limit"][rows].tolist(),
        "only for": [listed.replace("|", ", ") for listed in table["commodities"][rows]],
        **period_column(periods[at] for at in when),
        "load": load[when, rows].tolist(),
        "capacity": capacity.tolist(),
        "spare": spare(capacity, load[when, rows]),
        **({"minimum": least[when, rows].tolist()} if least.any() else {}),
        "its links in use": [
            ", ".join(model.links["id"][[link for link in links[row] if link_load[at, link]]])
            for row, at in zip(rows, when, strict=True)
        ],
    }
    yield Table(columns, "The model has no shared limits.")
    for row in filter(None, _constraints(solved, "share")):
        used, most = (number(row[name], _DIGITS) for name in ("used", "rhs"))
        yield note(f"The load on {row['name']} is {used}% of the weight delivered, and may be at most {most}%.")


def origin_workload(solved: SolvedRun) -> Blocks:
    """A node sends what its own pairs get and what is taken from its supplies, opening stocks and plants."""
    named = (sent for sent in _amounts(solved, "demands", "origin", "delivered") if sent[0] is not None)
    routes = solved.routes
    stocked = _carried(solved, routes.from_plant | (routes.from_stock & ~routes.left_over), "origin")
    return _workload([*named, *_amounts(solved, "supplies", "node", "used"), *stocked], "origin", "sent")


def destination_workload(solved: SolvedRun) -> Blocks:
    used = _carried(solved, solved.routes.to_plant, "destination")
    return _workload(_amounts(solved, "demands", "destination", "delivered") + used, "destination", "received")


def _carried(solved: SolvedRun, chosen: np.ndarray, end: str) -> list[tuple[str, str, float]]:
    return [(route[end], route["commodity"], route["flow"]) for route in solved.rows("routes", np.flatnonzero(chosen))]


def _amounts(solved: SolvedRun, table: str, node: str, flow: str) -> list[tuple[str, str, float]]:
    columns = solved.columns(table)
    return list(zip(columns[node], columns["commodity"], columns[flow], strict=True))


def _workload(amounts: list[tuple[str, str, float]], end: str, title: str) -> Blocks:
    """Every listed end has its row, also one that gets nothing."""
    flows: dict[tuple[str, str], float] = defaultdict(float)
    for node, commodity, flow in amounts:
        flows[node, commodity] += flow
    keys = sorted(flows)
    columns: dict[str, Sequence] = {
        end: [node for node, _ in keys],
        "commodity": [commodity for _, commodity in keys],
        title: [flows[key] for key in keys],
    }
    yield Table(columns)


def node_workload(solved: SolvedRun) -> Blocks:
    flows = solved.columns("node_flows")
    chosen = set(solved.nodes or flows["node"])
    rows = sorted((row for row, node in enumerate(flows["node"]) if node in chosen), key=flows["node"].__getitem__)
    idle = sorted(chosen.difference(flows["node"]))
    if rows or not idle:
        flows = {"node": [], "commodity": [], **period_column(flows.pop("period"))} | flows
        yield Table({title: [values[row] for row in rows] for title, values in flows.items()})
    if idle:
        yield Paragraph(", ".join(idle), "  No flow at: ")


def commodity_flow(solved: SolvedRun) -> Blocks:
    model, outcome = solved.model, solved.outcome
    count, needs = len(model.commodities), model._needs
    commodity = np.append(needs.commodity, AMOUNTS[-1].members(model)[1])
    arrived = np.bincount(needs.commodity, delivered(model, outcome) * (needs.row >= 0), count)
    columns = {"commodity": model.commodities["commodity"], "delivered": arrived}
    if not solved.objective.is_flow:
        required = np.nan_to_num(row_sizes(model)[-len(commodity) :])
        required[minimum_needs(model)] = 0.0
        columns["required"] = np.bincount(commodity, required, count)
        columns["short"] = np.bincount(commodity, solved.unserved.short, count)
    if solved.objective.earns:
        columns["unsold"] = np.bincount(commodity, solved.unserved.unsold, count)
    if len(model.plants):
        of = np.array(solved.columns("plant_flows")["commodity"], object)
        for title, name in (("made", "made"), ("used by plants", "used"), ("surplus", "surplus")):
            amounts = solved.numbers("plant_flows", name)
            columns[title] = np.array([amounts[of == each].sum() for each in columns["commodity"]])
    if model.capacity_unit == "tons":
        columns[f"{solved.units.cargo} delivered"] = arrived * model._rates.weight
    if solved.objective.is_flow and solved.units.is_valued:
        columns["flow value"] = model.commodities["flow_value"]
        columns["valued flow"] = arrived * model._rates.weight * columns["flow value"]
    yield Table({title: values.tolist() for title, values in columns.items()})


def supply_report(solved: SolvedRun) -> Blocks:
    if not len(solved.model.supplies):
        yield note("The model has no supplies.")
        return
    worth, served = _worth(solved), _served(solved)
    stock = {**supply_columns(solved), "cost": _in_all(solved, "cost").tolist(), **worth}
    if "relief" in stock:
        remark = f"Relief is the shortfall, in {solved.units.cargo}, that one more unit of the supply alone removes."
        yield note(remark)
    if solved.model.periods:
        yield note("Figures are for all periods together, and the last is a rate for more in each period on offer.")
    yield Table(stock, digits=_DIGITS)
    yield Heading("Who is served from where", underlined=False)
    if "delivered price" in served and served["commodity"]:
        remark = f"The delivered price is the change in {solved.objective.measure} for one more unit of the demand."
        yield note(remark + " It covers every tier." * bool(len(solved.model.plants)))
    yield Table(served, "No demand has a blank origin.", _DIGITS)
    if any(UNKNOWN in cells for cells in (*worth.values(), served.get(_price_title(solved), ()))):
        yield note(f"A {UNKNOWN} was not worked out; {solved.for_exact_prices}.")


def supply_columns(solved: SolvedRun) -> Columns:
    """A line for each supply, with all its periods together."""
    model, used, on_offer = solved.model, _in_all(solved, "used"), offered(solved.model)
    amount = np.where(on_offer, scheduled(model, "supplies", "amount"), 0.0).sum(axis=0)
    amount = np.minimum(amount, model.supplies["total"])
    prices = scheduled(model, "supplies", "price")
    return {
        **{name: model.supplies[name].tolist() for name in ("commodity", "node")},
        "offered": ["" if own.all() else solved.when(np.flatnonzero(own)) for own in on_offer.T],
        "amount": amount.tolist(),
        "used": used.tolist(),
        "left": spare(amount, used),
        "price": [_spread(price[own].tolist()) for price, own in zip(prices.T, on_offer.T, strict=True)],
    }


def _in_all(solved: SolvedRun, column: str) -> np.ndarray:
    """[supply] a column of `supplies`, summed over the periods."""
    supply = np.nonzero(offered(solved.model))[1]
    return np.bincount(supply, solved.numbers("supplies", column), len(solved.model.supplies))


def _spread(cells: list[float | str | None]) -> float | str | None:
    """One cell for those of several periods: their figure, or its lowest and highest, and then any words."""
    figures = sorted(cell for cell in cells if isinstance(cell, float))
    ends = dict.fromkeys(number(figure, _DIGITS) for figure in figures[:1] + figures[-1:])
    words = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    if len(ends) + len(words) <= 1:
        return cells[0] if cells else None
    return " or ".join(filter(None, [" to ".join(ends), *words]))


def _worth(solved: SolvedRun) -> Columns:
    """Of one more unit of each supply, once its price is paid."""
    status = solved.summary["status"]
    if status == "stopped":
        return {}
    title = f"one more {solved.objective.gain}s" if status == "optimal" else "relief"
    limits, causes = _constraints(solved, "supply"), solved.rows("bottlenecks") if status == "infeasible" else []
    names = SupplyAmount().labels(solved.model)
    if periods := solved.model.periods:
        rows = causes if status == "infeasible" else filter(None, limits)
        known = {(row["name"], row["period"]): row for row in rows if row["kind"] == "supply"}

        def worth(name: str, on_offer: np.ndarray) -> float | str:
            own = assets(filter(None, (known.get((name, periods[at])) for at in np.flatnonzero(on_offer))))
            if not own:
                return 0
            return own[0].least if own[0].is_exact else own[0].worth(lambda value: number(value, _DIGITS))

        return {title: list(map(worth, names, offered(solved.model).T))}
    if status == "optimal":
        return {title: [side_price(row, "above", -solved.objective.harm) if row else 0 for row in limits]}
    relief = {row["name"]: row["relief_alone"] for row in causes if row["kind"] == "supply"}
    return {title: [UNKNOWN if relief.get(name, 0) is None else relief.get(name, 0) for name in names]}


def _price_title(solved: SolvedRun) -> str:
    return "one more adds" if solved.objective.earns else "delivered price"


def _served(solved: SolvedRun) -> Columns:
    """A line for each demand with no origin. With periods, those of one commodity and destination share it."""
    model, plan, needs = solved.model, solved.outcome.plan, solved.model._needs
    sources = [*model.supplies["node"], *(f"{node} (opening stock)" for node in model.stocks["node"])]
    sources += [f"{node} (plant)" for node in model.nodes["node"][model._batches.outputs.node]]
    wanted, line = needs.row >= 0, needs.row
    if model.periods:
        place = needs.commodity.astype(np.int64) * len(model.nodes) + needs.destination
        _, first, same = np.unique(np.where(needs.origin < 0, place, -1), return_index=True, return_inverse=True)
        line = np.where(wanted, needs.row[first[same]], -1)
    drawn: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for route in np.flatnonzero(plan.supply >= 0):
        drawn[line[plan.demand[route]]][sources[plan.supply[route]]] += plan.flow[route]
    rows = np.unique(line[wanted & (needs.origin < 0)]).tolist()
    columns: dict[str, Sequence] = {name: model.demands[name][rows].tolist() for name in ("commodity", "destination")}
    if not solved.objective.is_flow:
        columns["required"] = np.bincount(line[wanted], needs.amount[wanted])[rows].tolist()
    columns["received"] = [sum(drawn[row].values()) for row in rows]
    if not solved.objective.is_flow and solved.summary["status"] == "optimal":
        prices: dict[int, list[float | str | None]] = defaultdict(list)
        for row, amount in zip(
            line[wanted].tolist(), _constraints(solved, "demand")[needs.having(Role.DEMAND)], strict=True
        ):
            prices[row] += [side_price(amount, "above")] if amount else []
        columns[_price_title(solved)] = [_spread(prices[row]) for row in rows]
    largest_first = (sorted(drawn[row].items(), key=lambda part: -part[1]) for row in rows)
    columns["from"] = [", ".join(f"{node} {number(flow, _DIGITS)}" for node, flow in each) for each in largest_first]
    return columns


def _constraints(solved: SolvedRun, kind: str) -> list[Row]:
    """For each limit or amount of the kind, its row of `constraints`, or an empty one if it has no size."""
    listed, own = np.isfinite(row_sizes(solved.model)), layout_of(solved.model).rows(kind)
    found = iter(solved.rows("constraints", (np.cumsum(listed) - 1)[own][listed[own]]))
    return [next(found) if has_size else {} for has_size in listed[own]]
