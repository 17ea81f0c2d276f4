"""Which supplies a plan draws on, whom each serves, and what a unit is worth at either end."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from etnam_core.model import layout_of, row_sizes
from etnam_core.output.flow_reports import spare
from etnam_core.output.layout import Lines, grid, number, paragraph, section
from etnam_core.output.subject import Row, Subject
from etnam_core.output.worth import UNKNOWN, side_price

_MOST = 5
_DIGITS = 6


def main_supplies(subject: Subject) -> Lines:
    """The summary's section."""
    model, used = subject.model, subject.numbers("supplies", "used")
    rows = np.argsort(-used * model._rates.weight[model._index.supply_commodity], kind="stable")[:_MOST]
    yield from section("Supplies", len(used), _MOST)
    columns = {title: [cells[row] for row in rows] for title, cells in _stock(subject).items()}
    yield from grid(columns, subject.width, digits=_DIGITS)


def supply_report(subject: Subject) -> Lines:
    if not len(subject.model.supplies):
        yield "  The model has no supplies."
        return
    worth, served = _worth(subject), _served(subject)
    stock = {**_stock(subject), "cost": subject.numbers("supplies", "cost").tolist(), **worth}
    if "relief" in stock:
        note = f"Relief is the shortfall, in {subject.weight}, that one more unit of the supply alone removes."
        yield from paragraph(note, subject.width, "  ")
    yield from grid(stock, subject.width, digits=_DIGITS)
    yield from ("", "Who is served from where")
    if "delivered price" in served and served["commodity"]:
        note = f"The delivered price is the change in {subject.objective.measure} for one more unit of the demand."
        yield from paragraph(note, subject.width, "  ")
    yield from grid(served, subject.width, "No demand has a blank origin.", _DIGITS)
    if any(UNKNOWN in cells for cells in (*worth.values(), served.get("delivered price", ()))):
        yield from paragraph(f"A {UNKNOWN} was not worked out; {subject.for_exact_prices}.", subject.width, "  ")


def _stock(subject: Subject) -> dict[str, Sequence]:
    supplies, used = subject.model.supplies, subject.numbers("supplies", "used")
    return {
        **{name: supplies[name].tolist() for name in ("commodity", "node", "amount")},
        "used": used.tolist(),
        "left": spare(supplies["amount"], used),
        "price": supplies["price"].tolist(),
    }


def _worth(subject: Subject) -> dict[str, Sequence]:
    """Of one more unit of each supply, once its price is paid."""
    status = subject.run["status"]
    if status == "stopped":
        return {}
    limits = _constraints(subject, "supply")
    if status == "optimal":
        title, sign = f"one more {subject.objective.gain}s", -subject.objective.harm
        return {title: [side_price(row, "above", sign) if row else 0 for row in limits]}
    causes = {row["name"]: row["relief_alone"] for row in subject.rows("bottlenecks") if row["kind"] == "supply"}
    relief = [causes.get(row["name"], 0) if row else 0 for row in limits]
    return {"relief": [UNKNOWN if each is None else each for each in relief]}


def _served(subject: Subject) -> dict[str, Sequence]:
    model, plan = subject.model, subject.outcome.plan
    drawn: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for route in np.flatnonzero(plan.supply >= 0):
        drawn[plan.demand[route]][model.supplies["node"][plan.supply[route]]] += plan.flow[route]
    rows = np.flatnonzero(model._index.demand_origin < 0).tolist()
    columns: dict[str, Sequence] = {name: model.demands[name][rows].tolist() for name in ("commodity", "destination")}
    if not subject.objective.maximises:
        columns["required"] = model.demands["amount"][rows].tolist()
    columns["received"] = [sum(drawn[row].values()) for row in rows]
    if not subject.objective.maximises and subject.run["status"] == "optimal":
        amounts = _constraints(subject, "demand")
        columns["delivered price"] = [side_price(amounts[row], "above") for row in rows]
    largest_first = (sorted(drawn[row].items(), key=lambda part: -part[1]) for row in rows)
    columns["from"] = [", ".join(f"{node} {number(flow, _DIGITS)}" for node, flow in each) for each in largest_first]
    return columns


def _constraints(subject: Subject, kind: str) -> list[Row]:
    """For each row of the kind's own table, its row of `constraints`, or an empty one if it has no size."""
    listed, own = np.isfinite(row_sizes(subject.model)), layout_of(subject.model).rows(kind)
    found = iter(subject.rows("constraints", (np.cumsum(listed) - 1)[own][listed[own]]))
    return [next(found) if has_size else {} for has_size in listed[own]]
