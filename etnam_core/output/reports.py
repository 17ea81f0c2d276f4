"""The output reports and the two POP reports, by name."""

from collections.abc import Callable, Iterable

from etnam_core.output import flow_reports, limit_reports, period_reports, plant_reports, route_reports
from etnam_core.output.input_reports import dimensions, unit_facts
from etnam_core.output.solved_run import SolvedRun
from etnam_core.output.totals import cost_parts, has_other_charges
from etnam_core.words.blocks import Blocks, Facts, Heading, Paragraph, Table


def reports(solved: SolvedRun, names: Iterable[str]) -> Blocks:
    """`all` among the names stands for those that bear on the model."""
    model, wanted = solved.model, set(names)
    if "all" in wanted:
        bears = {
            "supplies": len(model.supplies),
            "shared-limits": len(model.shared_limits),
            "costs": has_other_charges(model),
            "deliveries": len(model.periods),
            "stocks": len(model.stocks),
            "plants": len(model.plants),
        }
        wanted |= {name for name in REPORTS if bears.get(name, True)}
    yield from solved.headline()
    if "parameters" not in wanted and (named := unit_facts(model)):
        yield Paragraph("; ".join(f"{label} {unit}" for label, unit in named), "Units: ")
    for name, (title, report) in REPORTS.items():
        if name in wanted:
            yield Heading(title)
            yield from report(solved)


def _parameters(solved: SolvedRun) -> Blocks:
    run, unit = solved.summary, solved.unit
    results = [
        ("status", run["status"]),
        ("objective value", run["objective_value"]),
        ("bound", run["bound"]),
        ("cost", run["cost"]),
        (f"{unit}-hours", run["unit_hours"]),
        (f"{solved.units.cargo} delivered", run["delivered"]),
        (f"{solved.units.cargo} short", solved.short),
        *([("revenue", run["revenue"]), (f"{solved.units.cargo} unsold", run["unsold"])] * solved.objective.earns),
        ("iterations", run["iterations"]),
    ]
    texts = [
        ("message", run["message"]),
        ("modes chosen", ", ".join(solved.modes)),
        ("nodes chosen", ", ".join(solved.nodes)),
        ("ranges chosen", ", ".join(solved.ranges)),
    ]
    yield Facts([*dimensions(solved.model), *results, *(pair for pair in texts if pair[1])])


def _costs(solved: SolvedRun) -> Blocks:
    total = solved.summary["cost"]
    costs = {name: cost for name, cost in cost_parts(solved.model, solved.outcome).items() if cost} | {"cost": total}
    percent: list[float | str] = [round(100 * cost / total, 1) if total else "" for cost in costs.values()]
    if solved.objective.in_money and solved.plan_value is not None:
        extras = {
            "value of time": solved.time_cost,
            "shortfall penalties": solved.penalties,
            "late costs": solved.late_cost,
        }
        if any(extras.values()) or solved.objective.earns:
            extras["revenue"] = solved.summary["revenue"] or 0.0
            is_named = solved.model._objective.finishes or solved.objective.earns
            whole = solved.objective.measure if is_named else "objective"
            costs |= {name: cost for name, cost in extras.items() if cost} | {whole: solved.plan_value}
    percent += [""] * (len(costs) - len(percent))
    yield Table({"part": list(costs), "amount": list(costs.values()), "percent": percent}, digits=10)


REPORTS: dict[str, tuple[str, Callable[[SolvedRun], Blocks]]] = {
    "parameters": ("1. Run parameters", _parameters),
    "network": ("2. Network flow", flow_reports.network_flow),
    "mode": ("3. Mode flow", flow_reports.mode_flow),
    "constraints": ("4. Movement constraints", limit_reports.movement_constraints),
    "routes": ("5. Routes", route_reports.route_report),
    "origins": ("6. Origin workload", flow_reports.origin_workload),
    "destinations": ("7. Destination workload", flow_reports.destination_workload),
    "nodes": ("8. Node workload", flow_reports.node_workload),
    "commodities": ("9. Commodity flow", flow_reports.commodity_flow),
    "resources": ("10. Resources used", route_reports.resources_used),
    "supplies": ("11. Supplies", flow_reports.supply_report),
    "shared-limits": ("12. Shared limits", flow_reports.shared_loads),
    "costs": ("13. Parts of the cost", _costs),
    "deliveries": ("14. Deliveries by period", period_reports.deliveries),
    "stocks": ("15. Stocks", period_reports.stock_report),
    "plants": ("16. Plants", plant_reports.plant_report),
    "rows": ("POP 1. Constraint rows", limit_reports.row_numbers),
    "ranges": ("POP 2. Right-hand-side ranges", limit_reports.ranges),
}
