"""A plan beside today's flows: what each costs, how they differ, and what rules today's flows break."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import isclose

import numpy as np

from etnam_core.model import LIMITS, MINIMUMS, Model, layout_of, period_count, row_sizes, unit_weights
from etnam_core.output.actual_flows import Flows, Implied, implied_by, stated_flows
from etnam_core.output.solved_run import SolvedRun
from etnam_core.output.totals import cost_parts, cost_parts_of_steps, is_optional, prices_of, shared_commodities
from etnam_core.words.figures import capital, listed, number
from etnam_core.words.limits import limit_name
from etnam_core.words.today import Breach, Change, Sides, Today
from etnam_core.words.units import units_of

_NOISE = 1e-6
_CAN_OPEN = {"link": "link", "node": "handling", "supply": "supply", "stock": "stock", "plant": "plant"}
_NOT_BEST = {
    "infeasible": "The plan is infeasible: it is only the one that falls least short.",
    "stopped": "The solve was stopped, so the plan is not the best one.",
}


def beside_today(solved: SolvedRun, model: Model | None = None) -> Today:
    """Today's flows are priced by `model`, which is that of the plan unless projects have changed that."""
    model = model or solved.model
    flows, gone = stated_flows(model)
    implied = implied_by(model, flows)
    costs = cost_parts_of_steps(model, implied.flows.steps(), implied.paid)
    planned = cost_parts(solved.model, solved.outcome)
    parts = {part: Sides(float(costs.get(part, 0)), float(planned.get(part, 0))) for part in planned | costs}
    revenue = None
    if model._objective.earns:
        earned = np.nansum(model.demands["price"][model._needs.row[: len(implied.delivered)]] * implied.delivered)
        revenue = Sides(float(earned), solved.summary["revenue"])
    unbalanced = [*_unbalanced(model, implied), *_past_the_end(model, implied.flows)]
    caveats = [*_deliveries(model, implied, solved), *_closing_stock(model, implied, solved)]
    if unbalanced:
        caveats.append("Today's flows do not balance, so their cost may be for too little or too much.")
    if _may_spoil(model) and implied.paid["stock"].any() and _is_cheaper(costs, planned):
        caveats.append("Today's goods are not held to their shelf life, so their cost may be too low.")
    if gone:
        caveats.append(f"Today's cost leaves out the flows of {listed(gone)}, which an edit has removed.")
    caveats += [_NOT_BEST[solved.outcome.status]] if solved.outcome.status in _NOT_BEST else []
    return Today(
        units_of(model),
        {part: sides for part, sides in parts.items() if any(sides)},
        revenue,
        _changes(model, implied.flows, solved),
        [*_limits(model, implied, sum(costs.values())), *_barred(model, implied), *_short(model, implied), *unbalanced],
        caveats,
        list(_assumed(model, flows, implied)),
        {
            (kind.name, name)
            for kind in LIMITS
            if kind.name in _CAN_OPEN
            for name in kind.names(model)[implied.paid[_CAN_OPEN[kind.name]].sum(axis=0) > _NOISE**2]
        },
    )


def _period(model: Model, period: int) -> str | None:
    return model.periods[period] if model.periods and period >= 0 else None


def _differ(one: float, other: float) -> bool:
    return not isclose(one, other, rel_tol=_NOISE, abs_tol=_NOISE**2)


def _may_spoil(model: Model) -> bool:
    return bool(len(model.stocks) and np.isfinite(model.commodities["shelf_life"]).any())


def _is_cheaper(costs: Mapping[str, float], others: Mapping[str, float]) -> bool:
    return sum(costs.values()) < sum(others.values()) * (1 - _NOISE)


def _changes(model: Model, flows: Flows, solved: SolvedRun) -> list[Change]:
    """Every flow of either side, the largest change by weight first."""
    amounts: dict[tuple, list[float]] = defaultdict(lambda: [0.0, 0.0])
    links, commodities = model.links, model.commodities["commodity"]
    for link, commodity, period, flow, back, _ in zip(*(part.tolist() for part in flows), strict=True):
        ends = (links["from"][link], links["to"][link])[:: -1 if back else 1]
        amounts[links["id"][link], *ends, commodities[commodity], _period(model, period)][0] += flow
    links = solved.model.links
    ends_of = dict(zip(links["id"], zip(links["from"], links["to"], strict=True), strict=True))
    for row in solved.rows("link_flows"):
        for way, step in (("forward", 1), ("backward", -1)):
            if row[way]:
                amounts[row["link"], *ends_of[row["link"]][::step], row["commodity"], row["period"]][1] += row[way]
    weight = dict(zip(commodities, unit_weights(model).tolist(), strict=True))
    changes = [
        Change._make((*key, now, plan, (plan - now) * _differ(now, plan))) for key, (now, plan) in amounts.items()
    ]
    return sorted(changes, key=lambda one: -float(f"{abs(one.change) * weight.get(one.commodity, 1):.9g}"))


def _deliveries(model: Model, implied: Implied, solved: SolvedRun) -> Iterator[str]:
    """Open pairs count together, since how they share their amount is the plan's to choose."""
    amounts: dict[tuple, list[float]] = defaultdict(lambda: [0.0, 0.0])
    totals, late, units = [0.0, 0.0], [0.0, 0.0], units_of(model)
    planned = solved.numbers("demands", "delivered"), np.nan_to_num(solved.numbers("demands", "late"))
    for side, (own, delivered, behind) in enumerate(
        [(model, implied.delivered, implied.late), (solved.model, *planned)]
    ):
        needs = own._needs
        row, weight = needs.row[: len(delivered)], own._rates.weight[needs.commodity[: len(delivered)]]
        totals[side], late[side] = float(delivered @ weight), float(behind @ weight)
        pairs = zip(*(own.demands[name][row] for name in ("commodity", "origin", "destination")), strict=True)
        for need, pair in enumerate(pairs):
            is_open = np.isnan(needs.amount[need]) and not own._objective.is_flow
            amounts[pair[:1] if is_open else pair, needs.period[need]][side] += delivered[need]
    if _differ(*totals):
        yield f"Today's flows deliver {number(totals[0])} {units.cargo}, and the plan {number(totals[1])}."
    elif any(_differ(*sides) for sides in amounts.values()):
        yield f"Both deliver {number(totals[1])} {units.cargo}, but not the same amount to each demand."
    if _differ(*late):
        yield f"Today {number(late[0])} {units.cargo} arrive late, and in the plan {number(late[1])}."


def _closing_stock(model: Model, implied: Implied, solved: SolvedRun) -> Iterator[str]:
    if len(model.stocks):
        held = implied.paid["stock"][-1].sum(), solved.by_period(solved.numbers("stocks", "held"))[-1].sum()
        if _differ(*held):
            yield f"Today's flows leave {number(held[0])} in stock at the end, and the plan {number(held[1])}."


def _breach(model: Model, kind: str, name: str, period: int, limit: float, used: float, text: str) -> Breach:
    when = _period(model, period)
    text = " ".join(filter(None, [capital(text), when and units_of(model).when([when])]))
    return Breach(kind, name, when, float(limit), float(used), f"{text}.")


def _limits(model: Model, implied: Implied, cost: float) -> list[Breach]:
    layout, sizes, needs, found = layout_of(model), row_sizes(model), model._needs, []
    for kind in (*LIMITS, *MINIMUMS):
        if kind.name == "initial" or not kind.count(model):
            continue
        size, is_least = sizes[layout.rows(kind.name)], kind in MINIMUMS
        used = implied.used[layout.rows(f"{kind.name}_load" if is_least else kind.name)]
        if kind.name == "budget":
            used = np.array([cost])
        elif kind.name == "share":  # as the load that it allows
            arrived = np.bincount(needs.commodity[: len(implied.delivered)], implied.delivered, len(model.commodities))
            with np.errstate(invalid="ignore"):
                size = model.shared_limits["share"] * ((arrived * model._rates.weight) @ shared_commodities(model))
            used = used + size
        names, (period, row) = kind.labels(model), kind.members(model)
        for at in np.flatnonzero(used < size * (1 - _NOISE) if is_least else used > size * (1 + _NOISE) + _NOISE**2):
            name, bound = names[row[at]], "at least" if is_least else "at most"
            text = f"{limit_name(kind.name, name)} is {bound} {number(size[at])}, and today has {number(used[at])}"
            found.append(_breach(model, kind.name, name, period[at], size[at], used[at], text))
    return sorted(found, key=lambda one: min(one.used, one.limit) / max(one.used, one.limit))


def _barred(model: Model, implied: Implied) -> Iterator[Breach]:
    flows, index, links = implied.flows, model._index, model.links
    has_method = model._rates.method_count[flows.commodity, index.link_mode[flows.link]] > 0
    faults = {
        "the wrong way on the one-way link": links["directed"][flows.link] & (flows.back == 1),
        "where it may not, on link": ~(index.allowed[flows.commodity, index.link_rule[flows.link]] & has_method),
    }
    for fault, wrong in faults.items():
        for at in np.flatnonzero(wrong):
            link, goods = links["id"][flows.link[at]], _goods(model, flows.commodity[at], flows.flow[at])
            yield _breach(model, "barred", link, flows.period[at], 0, flows.flow[at], f"{goods} goes {fault} {link}")
    for node in np.flatnonzero(~model.nodes["through"] & (implied.passing > _NOISE * flows.flow.max(initial=0))):
        name, weight = model.nodes["node"][node], implied.passing[node]
        text = f"nothing may pass through node {name}, and today {number(weight)} {units_of(model).cargo} do"
        yield _breach(model, "through", name, -1, 0, weight, text)


def _goods(model: Model, commodity: int, amount: float) -> str:
    name = model.commodities["commodity"][commodity]
    return f"a flow of {number(amount)}" + (f" of {name}" if name != "default" else "")


def _short(model: Model, implied: Implied) -> Iterator[Breach]:
    needs, demands, count = model._needs, model.demands, len(model.commodities)
    own, sizes = slice(len(implied.delivered)), row_sizes(model)[layout_of(model).limits :]
    pool = len(needs.row) + needs.period[own].clip(0) * count + needs.commodity[own]
    got = np.bincount(np.where(np.isnan(needs.amount[own]), pool, np.arange(own.stop)), implied.delivered, len(sizes))
    is_owed = ~is_optional(model)
    is_owed[own.stop : len(needs.row)] = False
    for at in sorted(np.flatnonzero(is_owed & (got < sizes * (1 - _NOISE))), key=lambda at: got[at] - sizes[at]):
        if at < own.stop:
            name = "{}:{}>{}".format(*(demands[key][needs.row[at]] for key in ("commodity", "origin", "destination")))
            kind, period, subject = "demand", needs.period[at], f"demand {name}"
        else:
            period, commodity = divmod(at - len(needs.row), count)
            kind, name = "pool", model.commodities["commodity"][commodity]
            subject = f"the open amount of {name}"
        text = f"{subject} is {number(sizes[at])}, and today gets {number(got[at])}"
        yield _breach(model, kind, name, period, sizes[at], got[at], text)


def _unbalanced(model: Model, implied: Implied) -> Iterator[Breach]:
    largest = np.zeros(len(model.commodities))
    np.maximum.at(largest, implied.flows.commodity, implied.flows.flow)
    for (period, node, commodity), gap in sorted(implied.unexplained.items(), key=lambda entry: -abs(entry[1])):
        if abs(gap) > _NOISE * largest[commodity]:
            place, goods = model.nodes["node"][node], _goods(model, commodity, abs(gap))
            text = f"{goods} comes from nowhere at {place}" if gap > 0 else f"{goods} is left over at {place}"
            yield _breach(
                model, "balance", f"{model.commodities['commodity'][commodity]}:{place}", period, 0, gap, text
            )


def _past_the_end(model: Model, flows: Flows) -> Iterator[Breach]:
    for at in np.flatnonzero(flows.period + model.links["transit"][flows.link] >= period_count(model)):
        link, goods = model.links["id"][flows.link[at]], _goods(model, flows.commodity[at], flows.flow[at])
        text = f"{goods} cannot arrive by the last period, as it enters link {link}"
        yield _breach(model, "transit", link, flows.period[at], 0, flows.flow[at], text)


def _assumed(model: Model, stated: Flows, implied: Implied) -> Iterator[str]:
    """What had to be chosen, where the choice bears on the cost."""
    index, paid = model._index, implied.paid
    if len(turned := np.unique(stated.link[(stated.back < 0) & (implied.flows.back == 1)])):
        names = listed(model.links["id"][turned].tolist())
        yield f"On {names}, a flow is taken to go from the link's second node to its first, as that balances best."
    if (model._rates.method_count[stated.commodity, index.link_mode[stated.link]][stated.method < 0] > 1).any():
        yield "Where a flow names no method, the cheapest that keep to the limits are taken, link by link."
    if _has_rivals(model):
        yield "Where goods at a node could have come from several sources, the cheapest within their limits are taken."
    if len(model.plants):
        made = paid["plant"].sum(axis=0)
        runs = [f"{number(made[at])} of {_plant(model.plants.columns, at)}" for at in np.argsort(-made) if made[at]]
        yield f"The batches are the cheapest that explain the flows: {listed(runs) or 'none'}."
    if len(model.stocks) and (prices_of("supply", model).any() or paid["stock"].any()):
        yield "Goods are taken to be bought and held in the cheapest way that explains the flows."
    if _may_spoil(model):
        yield "Today's goods are taken to keep, whatever their shelf life."
    if not implied.is_by_origin:
        yield "There are too many origins to follow each one's cargo, so the balances are those of each commodity."


def _plant(plants: Mapping[str, np.ndarray], row: int) -> str:
    return f"{plants['recipe'][row]} at {plants['node'][row]}"


def _has_rivals(model: Model) -> bool:
    """Whether a commodity has a supply at a node, and another source there."""
    index, outputs = model._index, model._batches.outputs
    supplies = list(zip(index.supply_commodity.tolist(), index.supply_node.tolist(), strict=True))
    others = {*zip(index.demand_commodity.tolist(), index.demand_origin.tolist(), strict=True)}
    others |= {*zip(outputs.commodity.tolist(), outputs.node.tolist(), strict=True)}
    return len(set(supplies)) < len(supplies) or not others.isdisjoint(supplies)
