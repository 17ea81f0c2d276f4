"""The output reports on what moves where: links, modes, nodes and commodities."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from etnam_core.model import layout_of, row_sizes
from etnam_core.output import limits
from etnam_core.output.layout import Lines, grid, number, paragraph
from etnam_core.output.model_reports import sharing_links
from etnam_core.output.subject import Subject


def network_flow(subject: Subject) -> Lines:
    yield from _link_flows(subject, subject.model.modes["mode"].tolist())
    if subject.model.capacity_unit != "tons":
        return
    flows = subject.columns("mode_flows")
    by_mode = dict.fromkeys(subject.model.modes["mode"], 0.0)
    for mode, ton_miles in zip(flows["mode"], flows["ton_miles"], strict=True):
        by_mode[mode] += ton_miles
    total = sum(by_mode.values())
    yield ""
    columns: dict[str, Sequence] = {
        "mode": list(by_mode),
        f"{subject.unit}-{subject.units.distance or 'miles'}": list(by_mode.values()),
        "percent": [round(100 * part / total, 1) if total else None for part in by_mode.values()],
    }
    yield from grid(columns, subject.width)


def mode_flow(subject: Subject) -> Lines:
    for place, mode in enumerate(subject.modes or subject.model.modes["mode"]):
        if place:
            yield ""
        yield from paragraph(f"Mode {mode}", subject.width)
        yield from _link_flows(subject, [mode])


def _link_flows(subject: Subject, modes: list[str]) -> Lines:
    model, flows = subject.model, subject.columns("link_flows")
    carried = defaultdict(list)
    for link, commodity, forward, backward in zip(*flows.values(), strict=True):
        if forward:
            carried[link].append(f"{commodity} {number(forward)}")
        if backward:
            carried[link].append(f"{commodity} {number(backward)} back")

    links = model.links
    chosen = np.isin(model.modes["mode"], modes)[model._index.link_mode]
    busy = np.array([link in carried for link in links["id"]], bool)
    rows = np.flatnonzero(chosen & busy)
    load, capacity = subject.outcome.used[rows], links["capacity"][rows]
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
        unit = subject.units.load or model.capacity_unit
        note = f"Loads are in {unit}, flows in each commodity's unit; 'back' runs against from-to."
        yield from paragraph(note, subject.width, "  ")
    yield from grid(columns, subject.width, "No link carries flow.", 6)
    idle = links["id"][chosen & ~busy]
    if len(idle):
        yield from paragraph(", ".join(idle), subject.width, "  Unused: ")


def spare(limit: np.ndarray, used: np.ndarray) -> list[float]:
    """What is left of each limit, without the dust that rounding leaves on a full one."""
    left = limit - used
    return np.where(np.abs(left) <= 1e-9 * used, 0.0, left).tolist()


def shared_loads(subject: Subject) -> Lines:
    model = subject.model
    table, layout = model.shared_limits, layout_of(model)
    load, link_load = subject.outcome.used[layout.rows("shared")], limits.link_loads(model, subject.outcome)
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
    return grid(columns, subject.width, "The model has no shared limits.")


def origin_workload(subject: Subject) -> Lines:
    """A node sends what its own pairs get and what is taken from its supplies."""
    named = (sent for sent in _amounts(subject, "demands", "origin", "delivered") if sent[0] is not None)
    return _workload(subject, [*named, *_amounts(subject, "supplies", "node", "used")], "origin", "sent")


def destination_workload(subject: Subject) -> Lines:
    return _workload(subject, _amounts(subject, "demands", "destination", "delivered"), "destination", "received")


def _amounts(subject: Subject, table: str, node: str, flow: str) -> list[tuple[str, str, float]]:
    columns = subject.columns(table)
    return list(zip(columns[node], columns["commodity"], columns[flow], strict=True))


def _workload(subject: Subject, amounts: list[tuple[str, str, float]], end: str, title: str) -> Lines:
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
    return grid(columns, subject.width)


def node_workload(subject: Subject) -> Lines:
    flows = subject.columns("node_flows")
    chosen = set(subject.nodes or flows["node"])
    rows = sorted((row for row, node in enumerate(flows["node"]) if node in chosen), key=flows["node"].__getitem__)
    idle = sorted(chosen.difference(flows["node"]))
    if rows or not idle:
        yield from grid({title: [values[row] for row in rows] for title, values in flows.items()}, subject.width)
    if idle:
        yield from paragraph(", ".join(idle), subject.width, "  No flow at: ")


def commodity_flow(subject: Subject) -> Lines:
    model, outcome = subject.model, subject.outcome
    count, pairs = len(model.commodities), len(model.demands)
    commodity = np.concatenate([model._index.demand_commodity, np.arange(count)])
    delivered = np.bincount(commodity[:pairs], limits.delivered(model, outcome), count)
    columns = {"commodity": model.commodities["commodity"], "delivered": delivered}
    if not subject.objective.maximises:
        columns["required"] = np.bincount(commodity, np.nan_to_num(row_sizes(model)[-len(commodity) :]), count)
        columns["short"] = np.bincount(commodity, outcome.shortfall, count)
    if model.capacity_unit == "tons":
        columns[f"{subject.weight} delivered"] = delivered * model._rates.weight
    if subject.objective.maximises and subject.units.is_valued:
        columns["flow value"] = model.commodities["flow_value"]
        columns["valued flow"] = delivered * model._rates.weight * columns["flow value"]
    yield from grid({title: values.tolist() for title, values in columns.items()}, subject.width)
