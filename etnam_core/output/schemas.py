"""Each column of each result table, with its type and meaning. A test holds docs/results.md to this.

A new column goes at the end of its table, and is null until `tables.ResultTables` fills it. A new table also needs a
method of its name there, and a line in MADE_FROM, so that stored runs are not solved again for it.
Whoever stores a solve's tables puts `run_id` first.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from etnam_core.model.limits import AMOUNTS, LIMITS, MINIMUMS, Kind
from etnam_core.model.objectives import OBJECTIVE_KINDS, ObjectiveKind


class Column(NamedTuple):
    type: pa.DataType
    meaning: str


def _either(kinds: Sequence[Kind | ObjectiveKind]) -> str:
    return f"{', '.join(kind.name for kind in kinds[:-1])} or {kinds[-1].name}"


TYPE_NAMES = {pa.string(): "text", pa.float64(): "decimal number", pa.int64(): "whole number"}
_text, _number, _count = (partial(Column, kind) for kind in TYPE_NAMES)

_COMMODITY = _text("What is moved.")
_LINK = _text("The link's id.")
_NODE = _text("The node.")
_MODE = _text("The mode, such as road or rail.")
_RESOURCE = _text("The resource.")
_RECIPE = _text("The recipe.")
_ROUTE = _text("The route's label, which is the same in every run.")
_LIMIT = _text("The limit's link id, node, resource or other name.")
_TOGETHER = _text("Other limits that must grow with this one, each as its kind and name, joined by |.")
_OBJECTIVE = _text(f"What is optimised: {_either(OBJECTIVE_KINDS)}.")
_PERIOD = _text("The period; null in a model without periods.")
_ENTERED = _text("The period in which the goods enter the link; null in a model without periods.")
_LIMIT_PERIOD = _text("The period in which the limit holds; null for one that is not tied to a period.")
_COMPARED = _text("The run whose plan is compared with today, which is the study's base case.")
# The parts of `cost`, each with its column of `runs`.
SPENDING = {part: f"spent_on_{part}" for part in ("purchase", "making", "transport", "handling", "holding")}

COLUMNS: dict[str, dict[str, Column]] = {
    "runs": {
        "objective": _OBJECTIVE,
        "status": _text("optimal, infeasible or stopped; in a study also failed, cancelled or pending."),
        "objective_value": _number("The optimum, with any penalties and value of time; null unless optimal."),
        "bound": _number("The optimum is no lower (when maximising, no higher); null if infeasible or not proven yet."),
        "cost": _number("Money spent on purchase, making, transport, handling and holding, under any objective."),
        "unit_hours": _number("The sum of flow x weight x hours; null if the hours of a link in use are unknown."),
        "delivered": _number("What arrives at demands, summed over the commodities by weight."),
        "shortfall": _number(
            "What was required but does not arrive, by weight. It includes what is left at a penalty."
        ),
        "iterations": _count("The number of rounds that the solver took."),
        "seconds": _number("The solver's time, without reading the model or writing tables."),
        "attempts": _count("How many times the run was tried, not counting interruptions."),
        "resumed_from": _count("The iteration from which the run went on after a break; null if there was none."),
        "message": _text("Why the run is not optimal, and which pairs have no path; null if there is nothing to say."),
        "project_cost": _number("What the projects that etnam invest chose cost a period, without outlay; 0 if none."),
        "total_cost": _number("All the money spent: cost plus project_cost, with no penalties. Compare studies by it."),
        "etnam_version": _text("The version that solved the run; null if it is unfinished or not recorded."),
        "finish": _text("The period in which the last one-off demand is delivered; null unless optimal with one."),
        "finish_position": _count("That period's place among the periods, from 1."),
        "late": _number("What arrives after it is due, by weight; null in a model without periods."),
        "weight": _number("The run's share of its study, from the factors' weights. They add up to 1."),
        "revenue": _number("The sum of price x delivered; null unless the objective is max-profit."),
        "unsold": _number("What has a price and is left unserved by choice, by weight; null unless max-profit."),
        **{
            name: _number(f"The part of cost that is {part}; null if it is not split so.")
            for part, name in SPENDING.items()
        },
    },
    "routes": {
        "route": _ROUTE,
        "commodity": _COMMODITY,
        "origin": _text("The node where the route starts."),
        "destination": _text("The node where the route ends."),
        "flow": _number("How much moves on the route, in the commodity's own unit."),
        "hours": _number("The time for one trip; null if the hours of any of its links are unknown."),
        "distance": _number("The length of one trip."),
        "unit_cost": _number("What one unit pays in transport, handling, holding and its supply's price."),
        "path": _text("The route's nodes, joined by >."),
        "source": _text("The supply, opening stock or plant that it draws on, by kind and name; null if none."),
        "drawn_in": _text("The period in which the goods are taken from their origin or source."),
        "leaves": _text("The period in which they enter the first link."),
        "arrives": _text("The period in which they reach the destination."),
        "delivered_in": _text("The period in which they are delivered or used; null if they stay in stock."),
        "ends_at": _text("What takes the goods: demand, plant or stock."),
    },
    "route_links": {
        "route": _ROUTE,
        "step": _count("The link's place on the route, from 1."),
        "link": _LINK,
        "from_node": _text("The node where the route enters the link."),
        "to_node": _text("The node where the route leaves the link."),
        "mode": _MODE,
        "method": _text("The way that the commodity is moved on this mode, such as heavy or light truck."),
        "period": _ENTERED,
    },
    "route_resources": {
        "route": _ROUTE,
        "resource": _RESOURCE,
        "used": _number("How much of the resource the route's whole flow uses."),
    },
    "links": {
        "link": _LINK,
        "from_node": _text("The node at the link's first end."),
        "to_node": _text("The node at the link's second end."),
        "mode": _MODE,
        "capacity": _number("The link's capacity in this run, in tons or vehicles; null if unlimited."),
        "load": _number("The capacity used, both directions together."),
        "utilization": _number("Load divided by capacity; null if the link is unlimited or closed."),
        "period": _ENTERED,
    },
    "link_flows": {
        "link": _LINK,
        "commodity": _COMMODITY,
        "forward": _number("The flow from the link's first node to its second, in the commodity's own unit."),
        "backward": _number("The flow from the link's second node to its first, in the commodity's own unit."),
        "period": _ENTERED,
    },
    "node_flows": {
        "node": _NODE,
        "commodity": _COMMODITY,
        "sent": _number("The flow that starts here, in the commodity's own unit."),
        "received": _number("The flow that ends here, in the commodity's own unit."),
        "passed": _number("The flow that passes through, in the commodity's own unit."),
        "period": _PERIOD,
    },
    "mode_flows": {
        "mode": _MODE,
        "commodity": _COMMODITY,
        "unit_miles": _number("The sum of flow x distance."),
        "ton_miles": _number("The sum of tons x distance; null if capacities are in vehicles."),
        "period": _ENTERED,
    },
    "demands": {
        "commodity": _COMMODITY,
        "origin": _text("The node where it starts; null if it is served from supplies."),
        "destination": _text("The node where it must arrive."),
        "required": _number("The amount to deliver; null for an open pair, and for all under max-flow."),
        "delivered": _number("The amount that arrives, in the commodity's own unit."),
        "late": _number("How much of that arrives after it is due; null in a model without periods."),
        "late_cost": _number("What being late adds to the objective; null in a model without periods."),
        "due": _text("The last period in which it is not late; null in a model without periods."),
        "period": _text("The period in which it is needed; null for a one-off demand, and under max-flow."),
        "revenue": _number("Its price x the amount delivered; null without a price, and unless max-profit."),
        "unsold": _number("How much of required is left unserved by choice; null unless max-profit."),
    },
    "resources": {
        "resource": _RESOURCE,
        "inventory": _number("How much there is in this run; null if unlimited."),
        "used": _number("How much the routes and the batches use."),
        "cost": _number("Its price x the amount used, which is paid in the period in which a trip sets out."),
        "period": _PERIOD,
    },
    "constraints": {
        "kind": _text(f"The kind of limit: {_either((*LIMITS, *AMOUNTS))}."),
        "name": _LIMIT,
        "rhs": _number("The size of the limit: a capacity, inventory, budget, share, minimum or amount."),
        "used": _number("How much of the limit the plan uses or delivers."),
        "shadow_price": _number("The change in objective_value for each unit added to rhs; null unless optimal."),
        "range_low": _number("The lowest rhs at which the shadow price is sure to hold; null if no end or no price."),
        "range_high": _number("The highest such rhs; null if there is no end or no price."),
        "price_above": _number("The change in objective_value for each unit added, as rhs starts to grow."),
        "price_below": _number("The same rate just below rhs: one unit less changes objective_value by minus this."),
        "worked_out": _count(
            "1 if both of those are known, so that a null one means infeasible; else 0. Null unless the run is optimal."
        ),
        "together_with": _TOGETHER,
        "price_together": _number("The same rate for one more unit of this limit and of each in together_with."),
        "period": _LIMIT_PERIOD,
    },
    "bottlenecks": {
        "kind": _text(f"The kind of limit that causes a shortfall: {_either((*LIMITS, *MINIMUMS))}."),
        "name": _LIMIT,
        "relief": _number("The limit's shadow price in shortfall: an extra unit removes at most this much."),
        "relief_alone": _number("The shortfall that each extra unit of this limit alone removes; null if not known."),
        "worked_out": _count("0 if the work was cut short, so that a relief of 0 may be no cause; else 1."),
        "together_with": _TOGETHER,
        "relief_together": _number("The shortfall that one more unit of it and of each in together_with removes."),
        "period": _LIMIT_PERIOD,
    },
    "supplies": {
        "commodity": _COMMODITY,
        "node": _NODE,
        "amount": _number("The most that can be taken in this run, in the commodity's own unit; null if unlimited."),
        "used": _number("How much the plan takes."),
        "cost": _number("Its price x the amount used."),
        "period": _PERIOD,
    },
    "stocks": {
        "commodity": _text("What is held; null for a stock of all commodities, whose figures are by weight."),
        "node": _NODE,
        "capacity": _number("The most that can be held in this run; null if unlimited."),
        "held": _number("How much is there at the end of the period."),
        "written_off": _number("How much of that has reached the end of its shelf life."),
        "cost": _number("Its holding cost x the amount held."),
        "period": _text("The period."),
    },
    "plants": {
        "node": _NODE,
        "recipe": _RECIPE,
        "capacity": _number("The most batches in this run; null if unlimited."),
        "batches": _number("How many batches are made."),
        "cost": _number("Its cost of a batch x the batches. The resources that they use are paid for in resources."),
        "surplus": _number("What it makes and nobody takes, summed over the commodities by weight."),
        "period": _PERIOD,
    },
    "plant_flows": {
        "node": _NODE,
        "recipe": _RECIPE,
        "commodity": _text("What is used or made; null in a resource's row."),
        "resource": _text("The resource that is used; null in a commodity's row."),
        "used": _number("How much the batches use, in its own unit."),
        "made": _number("How much they make."),
        "surplus": _number("How much of that nobody takes, so that it is discarded."),
        "period": _PERIOD,
    },
    "periods": {
        "period": _text("The period's name."),
        "position": _count("Its place among the periods, from 1. Sort by it."),
    },
    "effects": {
        "run_id": _text("The worst run at this level, or at the factor's worst level."),
        "objective": _OBJECTIVE,
        "factor": _text("The factor's name."),
        "level": _text("One level of an each factor, such as a closed link; null on the factor's own row."),
        "method": _text("How the effect was worked out: swing, main effect, rank correlation or confounded."),
        "rank": _count(
            "From 1, among the factors, this factor's single rows or its pairs; null if no effect is known."
        ),
        "effect": _number("For a factor, highest objective_value minus lowest. For a level, the change from none."),
        "shortfall_effect": _number("The same as effect, for shortfall."),
        "correlation": _number("The factor's rank correlation with objective_value; null under any other method."),
        "shortfall_correlation": _number("The same as correlation, for shortfall."),
        "low_level": _text("The level with the lowest objective value; null with no effect, and on a level's row."),
        "high_level": _text("The same as low_level, for the highest."),
        "runs": _count("The number of runs with this objective, and at this level if the row has one."),
        "compared": _count("How many of those runs were used for effect."),
        "infeasible": _count("How many were left out because they are infeasible."),
        "failed": _count("How many were left out because they failed."),
        "unfinished": _count("How many were left out because they are stopped, cancelled or pending."),
        "first_level": _text("For a pair, the level of its first row alone; null on any other row."),
        "second_level": _text("For a pair, the level of its second row alone; null on any other row."),
        "excess": _number("For a pair, its change in objective_value minus the changes that its two rows make alone."),
        "shortfall_excess": _number("The same as excess, for shortfall."),
        "finish_effect": _number("The same as effect, for finish_position; null if no run has a finish."),
        "late_effect": _number("The same as effect, for late; null without periods."),
    },
    "projects": {
        "project": _text("The project's name. Only a study that etnam invest solved has rows here."),
        "units": _count("How many units of it are chosen; 0 if it is not."),
        "outlay": _number("What those units take of the budget."),
        "cost": _number("What those units cost a period."),
        "worth": _number("How much worse the value is with it dropped and the rest kept; null if not chosen or known."),
    },
    "sources": {
        "destination": _text("A node that single_source holds to one link. Only etnam invest gives rows here."),
        "source": _text("The node at the other end of that link; null if nothing comes over a link."),
        "link": _text("The id of the link that serves it; null if nothing comes over a link."),
    },
}
# A data set has these for each study whose model has actuals.
TODAY_COLUMNS: dict[str, dict[str, Column]] = {
    "today_costs": {
        "run_id": _COMPARED,
        "part": _text("The kind of cost. The parts add up to the whole."),
        "today": _number("What today's flows cost at the model's own rates."),
        "plan": _number("What the plan costs."),
        "saving": _number("today minus plan."),
        "caveat": _text("Why the two are not like for like, as when they deliver different amounts; null if they are."),
    },
    "today_flows": {
        "run_id": _COMPARED,
        "link": _LINK,
        "from_node": _text("The node where the flow enters the link."),
        "to_node": _text("The node where the flow leaves the link."),
        "commodity": _COMMODITY,
        "period": _ENTERED,
        "today": _number("Today's flow, in the commodity's own unit."),
        "plan": _number("The plan's flow."),
        "change": _number("plan minus today."),
    },
    "today_breaches": {
        "run_id": _COMPARED,
        "kind": _text("What today's flows break: a kind of limit or amount, or balance, barred, through or transit."),
        "name": _LIMIT,
        "period": _LIMIT_PERIOD,
        "limit": _number("The size of the limit or amount; for a share, the load that it allows; else 0."),
        "used": _number("Today's figure. For a balance, what comes from nowhere, or minus what is left over."),
        "text": _text("The same as a sentence."),
    },
    "today_notes": {
        "run_id": _COMPARED,
        "kind": _text("headline, caveat or assumption."),
        "text": _text("What the summary says."),
    },
}
TODAY = {table: pa.schema({name: one.type for name, one in own.items()}) for table, own in TODAY_COLUMNS.items()}


def _schema(table: str, without: Collection[str] = ()) -> pa.Schema:
    return pa.schema({name: column.type for name, column in COLUMNS[table].items() if name not in without})


# The tables of one solve. Its `runs` lacks the columns that only whoever ran it can fill.
SCHEMAS = {table: _schema(table) for table in COLUMNS if table not in ("effects", "projects", "sources")}
SCHEMAS["runs"] = _schema("runs", ("attempts", "resumed_from", "project_cost", "total_cost", "etnam_version", "weight"))
RUN_RESULT, EFFECTS, PROJECTS, SOURCES = map(_schema, ("runs", "effects", "projects", "sources"))
# A result table that is empty unless the model has rows in one of its optional tables, and that table.
MADE_FROM = {"supplies": "supplies", "stocks": "stocks", "plants": "plants", "plant_flows": "plants"}
RUN_COLUMNS = ("run_id", "study", *RUN_RESULT.names)  # all that `runs` has besides a study's factors
