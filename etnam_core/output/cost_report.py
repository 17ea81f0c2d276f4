"""What a plan's cost is made of."""

from etnam_core.model import Model
from etnam_core.output.layout import Lines, grid, number, paragraph
from etnam_core.output.subject import Subject
from etnam_core.output.tables import cost_parts


def has_other_charges(model: Model) -> bool:
    """Whether it charges for more than the links' own tolls and the resources."""
    return bool(model.supplies["price"].any() or len(model.tariffs) or model.links["vehicle_toll"].any())


def cost_line(subject: Subject) -> Lines:
    """For the summary."""
    parts = _named(subject, cost_parts(subject.model, subject.outcome))
    if len(parts) > 1:
        yield from paragraph(", ".join(parts), subject.width, "Of the cost: ")


def penalty_line(subject: Subject) -> Lines:
    """For the summary of a plan that leaves something behind at a penalty."""
    run, objective, units = subject.run, subject.objective, subject.units
    if not run["shortfall"] or not objective.is_penalised or subject.plan_value is None:
        return
    parts = [f"{objective.time} {number(run['unit_hours'])}"]
    if objective.in_money:
        parts = [f"money spent {units.amount(run['cost'], units.money)}"]
        parts += _named(subject, {"value of time": subject.time_cost})
    paid = units.amount(subject.penalties, objective.unit)
    parts.append(f"penalties {paid} for {number(run['shortfall'])} {subject.weight} undelivered")
    yield from paragraph(", ".join(parts), subject.width, "Of the objective: ")


def cost_report(subject: Subject) -> Lines:
    total = subject.run["cost"]
    costs = {name: cost for name, cost in cost_parts(subject.model, subject.outcome).items() if cost} | {"cost": total}
    percent: list[float | str] = [round(100 * cost / total, 1) if total else "" for cost in costs.values()]
    if subject.objective.in_money and subject.plan_value is not None:
        extras = {"value of time": subject.time_cost, "shortfall penalties": subject.penalties}
        if any(extras.values()):
            costs |= {name: cost for name, cost in extras.items() if cost} | {"objective": subject.plan_value}
    percent += [""] * (len(costs) - len(percent))
    yield from grid({"part": list(costs), "amount": list(costs.values()), "percent": percent}, subject.width, digits=10)


def _named(subject: Subject, parts: dict[str, float]) -> list[str]:
    return [f"{name} {subject.units.amount(part, subject.units.money)}" for name, part in parts.items() if part]
