"""The output reports on what moves where: links, modes, nodes, commodities and supplies."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from etnam_core.model import layout_of, row_sizes
from etnam_core.output.input_reports import sharing_links
from etnam_core.output.solved_run import Row, SolvedRun, spare
from etnam_core.output.totals import delivered, use_of
from etnam_core.words.blocks import Blocks, Columns, Gap, Heading, Paragraph, Table, note
from etnam_core.words.figures import number
from etnam_core.words.limits import UNKNOWN, side_price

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
    for link, commodity, forward, backward, _ in zip(*flows.values(), strict=True):
        if forward:
            carried[link].append(f"{commodity} {number(forward)}")
        if backward:
            carried[link].append(f"{commodity} {number(backward)} back")

    links = model.links
    chosen = np.isin(model.modes["mode"], modes)[model._index.link_mode]
    busy = np.array([link in carried for link in links["id"]], bool)
    rows = np.flatnonzero(chosen & busy)
    load, capacity = solved.outcome.used[rows], links["capacity"][rows]
    columns = {
        "link": links["id"][rows].tolist(),
        "from": links["from"][rows].tolist(),
        "to": links["to"][rows].tolist(),
        "mode": links["mode"][rows].tolist() if len(modes) > 1 else [""] * len(rows),
        "load": load.tolist(),
        "capacity": capacity.tolist(),
        "spare": spare(capacity, load),
        "flow by commodity": [", ".join(carried[link]) for link in links["id"][rows]],
    }
    if len(rows):
        unit = solved.units.load or model.capacity_unit
        remark = f"Loads are in {unit}, flows in each commodity's unit; 'back' runs against from-to."
        yield note(remark)
    yield Table(columns, "No link carries flow.", 6)
    idle = links["id"][chosen & ~busy]
    if len(idle):
        yield Paragraph(", ".join(idle), "  Unused: ")


def shared_loads(solved: SolvedRun) -> Blocks:
    model = solved.model
    table = model.shared_limits
    load, link_load = use_of("shared", model, solved.outcome), use_of("link", model, solved.outcome)
    columns = {
        "limit": table["limit"].tolist(),
        "only for": [listed.replace("|", ", ") for listed in table["commodities"]],
        "load": load.tolist(),
        "capacity": table["capacity"].tolist(),
        "spare": spare(table["capacity"], load),
        "its links in use": [
            ", ".join(model.links["id"][[link for link in links if link_load[link]]]) for links in sharing_links(model)
        ],
    }
    yield Table(columns, "The model has no shared limits.")


def origin_workload(solved: SolvedRun) -> Blocks:
    """A node sends what its own pairs get and what is taken from its supplies."""
    named = (sent for sent in _amounts(solved, "demands", "origin", "delivered") if sent[0] is not None)
    return _workload(solved, [*named, *_amounts(solved, "supplies", "node", "used")], "origin", "sent")


def destination_workload(solved: SolvedRun) -> Blocks:
    return _workload(solved, _amounts(solved, "demands", "destination", "delivered"), "destination", "received")


def _amounts(solved: SolvedRun, table: str, node: str, flow: str) -> list[tuple[str, str, float]]:
    columns = solved.columns(table)
    return list(zip(columns[node], columns["commodity"], columns[flow], strict=True))


def _workload(solved: SolvedRun, amounts: list[tuple[str, str, float]], end: str, title: str) -> Blocks:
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
        yield Table({title: [values[row] for row in rows] for title, values in flows.items() if title != "period"})
    if idle:
        yield Paragraph(", ".join(idle), "  No flow at: ")


def commodity_flow(solved: SolvedRun) -> Blocks:
    model, outcome = solved.model, solved.outcome
    count, pairs = len(model.commodities), len(model.demands)
    commodity = np.concatenate([model._index.demand_commodity, np.arange(count)])
    arrived = np.bincount(commodity[:pairs], delivered(model, outcome), count)
    columns = {"commodity": model.commodities["commodity"], "delivered": arrived}
    if not solved.objective.maximises:
        columns["required"] = np.bincount(commodity, np.nan_to_num(row_sizes(model)[-len(commodity) :]), count)
        columns["short"] = np.bincount(commodity, outcome.shortfall, count)
    if model.capacity_unit == "tons":
        columns[f"{solved.units.cargo} delivered"] = arrived * model._rates.weight
    if solved.objective.maximises and solved.units.is_valued:
        columns["flow value"] = model.commodities["flow_value"]
        columns["valued flow"] = arrived * model._rates.weight * columns["flow value"]
    yield Table({title: values.tolist() for title, values in columns.items()})


def supply_report(solved: SolvedRun) -> Blocks:
    if not len(solved.model.supplies):
        yield note("The model has no supplies.")
        return
    worth, served = _worth(solved), _served(solved)
    stock = {**supply_columns(solved), "cost": solved.numbers("supplies", "cost").tolist(), **worth}
    if "relief" in stock:
        remark = f"Relief is the shortfall, in {solved.units.cargo}, that one more unit of the supply alone removes."
        yield note(remark)
    yield Table(stock, digits=_DIGITS)
    yield Heading("Who is served from where", underlined=False)
    if "delivered price" in served and served["commodity"]:
        remark = f"The delivered price is the change in {solved.objective.measure} for one more unit of the demand."
        yield note(remark)
    yield Table(served, "No demand has a blank origin.", _DIGITS)
    if any(UNKNOWN in cells for cells in (*worth.values(), served.get("delivered price", ()))):
        yield note(f"A {UNKNOWN} was not worked out; {solved.for_exact_prices}.")


def supply_columns(solved: SolvedRun) -> Columns:
    supplies, used = solved.model.supplies, solved.numbers("supplies", "used")
    return {
        **{name: supplies[name].tolist() for name in ("commodity", "node", "amount")},
        "used": used.tolist(),
        "left": spare(supplies["amount"], used),
        "price": supplies["price"].tolist(),
    }


def _worth(solved: SolvedRun) -> Columns:
    """Of one more unit of each supply, once its price is paid."""
    status = solved.summary["status"]
    if status == "stopped":
        return {}
    limits = _constraints(solved, "supply")
    if status == "optimal":
        title, sign = f"one more {solved.objective.gain}s", -solved.objective.harm
        return {title: [side_price(row, "above", sign) if row else 0 for row in limits]}
    causes = {row["name"]: row["relief_alone"] for row in solved.rows("bottlenecks") if row["kind"] == "supply"}
    relief = [causes.get(row["name"], 0) if row else 0 for row in limits]
    return {"relief": [UNKNOWN if each is None else each for each in relief]}


def _served(solved: SolvedRun) -> Columns:
    model, plan = solved.model, solved.outcome.plan
    drawn: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for route in np.flatnonzero(plan.supply >= 0):
        drawn[plan.demand[route]][model.supplies["node"][plan.supply[route]]] += plan.flow[route]
    rows = np.flatnonzero(model._index.demand_origin < 0).tolist()
    columns: dict[str, Sequence] = {name: model.demands[name][rows].tolist() for name in ("commodity", "destination")}
    if not solved.objective.maximises:
        columns["required"] = model.demands["amount"][rows].tolist()
    columns["received"] = [sum(drawn[row].values()) for row in rows]
    if not solved.objective.maximises and solved.summary["status"] == "optimal":
        amounts = _constraints(solved, "demand")
        columns["delivered price"] = [side_price(amounts[row], "above") for row in rows]
    largest_first = (sorted(drawn[row].items(), key=lambda part: -part[1]) for row in rows)
    columns["from"] = [", ".join(f"{node} {number(flow, _DIGITS)}" for node, flow in each) for each in largest_first]
    return columns


def _constraints(solved: SolvedRun, kind: str) -> list[Row]:
    """For each row of the kind's own table, its row of `constraints`, or an empty one if it has no size."""
    listed, own = np.isfinite(row_sizes(solved.model)), layout_of(solved.model).rows(kind)
    found = iter(solved.rows("constraints", (np.cumsum(listed) - 1)[own][listed[own]]))
    return [next(found) if has_size else {} for has_size in listed[own]]
