"""From today's flows on the links to what is bought, made, held and delivered, and by which methods.

A linear program fills that in, with the flows fixed. Every limit and balance has a slack, so there is always an answer.
In this order, it keeps to the balances, keeps to the limits, delivers what is required, and spends the least.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from etnam_core.errors import SolverError
from etnam_core.model import (
    LIMITS,
    MINIMUMS,
    Model,
    Plan,
    Role,
    Timing,
    layout_of,
    limit_sizes,
    matches,
    offered,
    period_count,
    row_sizes,
    rows_by_name,
    shortfall_rates,
    spans,
    stock_loads,
)
from etnam_core.output.totals import PAID_FOR, cost_parts_of_steps, is_optional, prices_of, shared_commodities

_MOST_SHARES = 50_000  # flows times origins, up to which each origin's cargo is followed on its own
_MOST_BRANCHES, _MOST_SECONDS = 500, 30.0  # in the search for directions
_AIMS = ("balance", "limits", "required", "money", "quantity")
_PLACES = {"link": "links", "resource": "resources", "supply": "supplies", "stock": "stocks", "plant": "plants"}
Cells = np.ndarray | float


class Flows(NamedTuple):
    """An entry for each row of actuals in each of its periods."""

    link: np.ndarray
    commodity: np.ndarray
    period: np.ndarray
    flow: np.ndarray
    back: np.ndarray  # 1 if it goes from the link's `to` to its `from`, else 0; -1 if that is not known
    method: np.ndarray  # its position in Index.methods, or -1 if it is not known

    def steps(self) -> Plan:
        """As `cost_parts_of_steps` takes them."""
        count, timing = len(self.flow), Timing(self.period, self.period, self.period, self.method)
        arcs, none = 2 * self.link + self.back.clip(0), np.full(count, -1)
        return Plan(self.commodity, self.flow, np.arange(count + 1), arcs, np.zeros((count, 0)), none, timing)


class Implied(NamedTuple):
    flows: Flows  # each with its direction
    paid: dict[str, np.ndarray]  # [period, row] how much of each kind of PAID_FOR
    used: np.ndarray  # [limit]
    delivered: np.ndarray  # [need of a demand]
    late: np.ndarray  # [need of a demand]
    unexplained: dict[tuple[int, int, int], float]  # what appears (above 0) or vanishes, by period, node and commodity
    passing: np.ndarray  # [node] the weight that leaves it and did not start there
    is_by_origin: bool


def stated_flows(model: Model) -> tuple[Flows, list[str]]:
    """Also gives the links and commodities that have a flow, and that an edit has removed."""
    table, index = model.actuals, model._index
    links, commodities = rows_by_name(model.links["id"]), rows_by_name(model.commodities["commodity"])
    link = np.array([links.get(name, -1) for name in table["link"]])
    commodity = np.array([commodities.get(name, -1) for name in table["commodity"]])
    moves = table["flow"] > 0
    gone = [f"link {name}" for name in table["link"][moves & (link < 0)]]
    gone += [f"commodity {name}" for name in table["commodity"][moves & (commodity < 0)]]
    kept = np.flatnonzero(moves & (link >= 0) & (commodity >= 0))
    link, commodity, start, end = link[kept], commodity[kept], table["from"][kept], table["to"][kept]
    first, second = model.links["from"][link], model.links["to"][link]
    back = (((start == second) | (end == first)) & (first != second)).astype(int)
    back[(start == "") & (end == "") & ~model.links["directed"][link]] = -1
    choices = (index.methods[k][mode] for k, mode in zip(commodity, index.link_mode[link], strict=True))
    named = zip(table["method"][kept], choices, strict=True)
    method = np.array([own.index(name) if name in own else -1 for name, own in named], int)
    row, period = spans(table["period"][kept], model.periods)
    return Flows(link[row], commodity[row], period, table["flow"][kept][row], back[row], method[row]), sorted({*gone})


def implied_by(model: Model, flows: Flows) -> Implied:
    if (flows.back < 0).any():
        flows = _Accounts(model, flows).directed()
    return _Accounts(model, flows).implied()


class _Entries:
    """A sparse matrix in the making."""

    def __init__(self) -> None:
        self._parts = [np.zeros((3, 0))]

    def add(self, row: Cells, column: Cells, value: Cells = 1.0) -> None:
        self._parts.append(np.reshape(np.broadcast_arrays(row, column, value), (3, -1)))

    def cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        row, column, value = np.hstack(self._parts)
        return row.astype(np.intp), column.astype(np.intp), value

    def matrix(self, rows: int, columns: int) -> sparse.csr_array:
        row, column, value = self.cells()
        return sparse.csr_array((value, (row, column)), (rows, columns))


def _unit(prices: np.ndarray) -> float:
    """What to count money in. The solver's tolerances are absolute, so it would take very small prices for none."""
    sizes = np.abs(prices[prices != 0])
    # A large penalty must stay well below what the solver takes for infinite.
    return min(float(max(np.median(sizes), 1e-12 * sizes.max())), 1.0) if len(sizes) else 1.0


class _Accounts:
    """Goods balance by *source*, node and period. A source is a commodity's supplies, or one of its named origins."""

    def __init__(self, model: Model, flows: Flows) -> None:
        self.model, self.flows, self.layout, self.periods = model, flows, layout_of(model), period_count(model)
        self.upper: list[np.ndarray] = []
        self.sizes: list[np.ndarray] = []
        self.columns = self.rows = 0
        self.equations, self.aims, self.loads, self.goods, self.starts = (_Entries() for _ in range(5))
        self.paid = {kind: _Entries() for kind in PAID_FOR}
        self.demands = np.arange(model._needs.having(Role.DEMAND).stop)
        self._name_sources()
        self._move()
        self._send()
        self._draw()
        self._make()
        self._hold()
        self._deliver()
        self._balance()
        self._limit()

    def _variables(self, count: int, upper: Cells = np.inf, **aims: Cells) -> np.ndarray:
        self.upper.append(np.broadcast_to(upper, count))
        made = np.arange(self.columns, self.columns + count)
        self.columns += count
        for aim, weight in aims.items():
            self.aims.add(_AIMS.index(aim), made, weight)
        return made

    def _equations(self, sizes: np.ndarray) -> np.ndarray:
        self.sizes.append(sizes)
        self.rows += len(sizes)
        return np.arange(self.rows - len(sizes), self.rows)

    def _each_period(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.repeat(np.arange(self.periods), len(rows)), np.tile(rows, self.periods)

    def _gain(self, source: Cells, node: np.ndarray, period: Cells, variable: np.ndarray, amount: Cells) -> None:
        self.goods.add((np.int64(1) * source * len(self.model.nodes) + node) * self.periods + period, variable, amount)

    def _load(
        self, places: str, row: Cells, period: Cells, commodity: Cells, variable: np.ndarray, load: Cells
    ) -> None:
        layout, incidence = self.layout, self.layout.incidence
        place, commodity, variable, load = np.broadcast_arrays(
            period * layout.places + layout.first_place[places] + row, commodity, variable, load
        )
        at, entry = matches(np.repeat(np.arange(len(incidence.first) - 1), np.diff(incidence.first)), place)
        limit = incidence.row[entry]
        self.loads.add(limit, variable[at], load[at] * incidence.counts[commodity[at], incidence.rule[limit]])

    def _pay(self, kind: str, row: np.ndarray, period: np.ndarray, variable: np.ndarray, amount: Cells) -> None:
        self.paid[kind].add(period * prices_of(kind, self.model).shape[1] + row, variable, amount)

    def _use(self, kind: str, row: np.ndarray, period: np.ndarray, k: Cells, variable: np.ndarray, load: Cells) -> None:
        self._load(_PLACES[kind], row, period, k, variable, load)
        self._pay(kind, row, period, variable, load)

    def _visit(self, node: np.ndarray, period: np.ndarray, commodity: np.ndarray, variable: np.ndarray) -> None:
        """In vehicles, a node counts the fewest that could carry the goods."""
        model, rates = self.model, self.model._rates
        load = rates.weight[commodity]
        self._pay("handling", node, period, variable, load)
        if model.capacity_unit == "vehicles":
            fewest = np.where(rates.load > 0, rates.load, np.inf).min(axis=2)
            load = np.pad(np.nan_to_num(fewest, posinf=0), ((0, 0), (0, 1)))[commodity, model._index.node_mode[node]]
        self._load("nodes", node, period, commodity, variable, load)

    def _start(self, source: np.ndarray, node: np.ndarray, period: np.ndarray, variable: np.ndarray) -> None:
        self._gain(source, node, period, variable, 1.0)
        self._visit(node, period, self.commodity[source], variable)
        self.starts.add(node, variable, self.model._rates.weight[self.commodity[source]])

    def _name_sources(self) -> None:
        """The supplies of commodity k are source k."""
        needs, count = self.model._needs, len(self.model.commodities)
        named = np.flatnonzero(needs.origin[self.demands] >= 0)
        self.origins, own = np.unique(np.c_[needs.commodity[named], needs.origin[named]], axis=0, return_inverse=True)
        self.is_by_origin = np.bincount(self.origins[:, 0], minlength=count)[self.flows.commodity].sum() <= _MOST_SHARES
        carried = self.origins[:, 0]
        self.origin_source = count + (np.arange(len(carried)) if self.is_by_origin else carried)
        self.commodity = np.append(np.arange(count), carried if self.is_by_origin else np.arange(count))
        self.source = needs.commodity[self.demands].astype(np.intp)
        self.source[named] = self.origin_source[own.ravel()]

    def _move(self) -> None:
        model, flows, index, rates = self.model, self.flows, self.model._index, self.model._rates
        self.entry, self.back = np.nonzero(np.c_[flows.back != 1, flows.back != 0])
        link, commodity, period, flow, _, method = (part[self.entry] for part in flows)
        self.share = self._variables(len(link), 1.0)  # of the flow, that goes this way
        self.equations.add(self._equations(np.ones(len(flows.flow)))[self.entry], self.share)
        ends = np.c_[index.link_from[link], index.link_to[link]]
        self.tail, head = (ends[np.arange(len(link)), side] for side in (self.back, 1 - self.back))
        arrives = period + model.links["transit"][link].clip(max=self.periods).astype(int)

        def divided(way: np.ndarray) -> np.ndarray:
            parts, rows = self._variables(len(way)), self._equations(np.zeros(len(link)))
            self.equations.add(rows[way], parts)
            self.equations.add(rows, self.share, -flow)
            return parts

        way, source = matches(self.commodity, commodity)
        cargo, in_time = divided(way), arrives[way] < self.periods
        self._gain(source, self.tail[way], period[way], cargo, -1.0)
        way, source, cargo = way[in_time], source[in_time], cargo[in_time]
        self._gain(source, head[way], arrives[way], cargo, 1.0)
        self._visit(head[way], arrives[way], commodity[way], cargo)

        mode, every = index.link_mode[link], np.arange(rates.load.shape[2])
        any_method = every < rates.method_count[commodity, mode].clip(1)[:, None]
        way, method = np.nonzero(np.where(method[:, None] < 0, any_method, every == method[:, None]))
        carried, (link, commodity, period, mode) = divided(way), (part[way] for part in (link, commodity, period, mode))
        self._use("link", link, period, commodity, carried, rates.load[commodity, mode, method])
        uses = rates.use[commodity, mode, method] * rates.work[link, None]
        at, resource = np.nonzero(uses)
        use, away = uses[at, resource], (2 * model.links["transit"][link[at]]).clip(1)
        self._pay("resource", resource, period[at], carried[at], use)
        for later in range(int(min(away.max(initial=0), self.periods))):  # a fleet is away out and back
            on = (later < away) & (period[at] + later < self.periods)
            self._load("resources", resource[on], period[at][on] + later, 0, carried[at][on], (use / away)[on])

    def _send(self) -> None:
        """No more starts at an origin than leaves it, or a demand there would be served by cargo that never moved."""
        flows, (commodity, node) = self.flows, self.origins.T
        count = np.int64(len(self.model.nodes))
        way, origin = matches(commodity * count + node, flows.commodity[self.entry] * count + self.tail)
        entry = self.entry[way]
        sent = self._variables(len(way), flows.flow[entry], quantity=1.0)
        self._start(self.origin_source[origin], node[origin], flows.period[entry], sent)

    def _draw(self) -> None:
        index, (period, supply) = self.model._index, np.nonzero(offered(self.model))
        drawn, commodity = self._variables(len(supply), quantity=1.0), index.supply_commodity[supply]
        self._start(commodity, index.supply_node[supply], period, drawn)
        self._use("supply", supply, period, commodity, drawn, 1.0)

    def _make(self) -> None:
        if not len(self.model.plants):
            return
        inputs, outputs, resources = self.model._batches
        period, plant = self._each_period(np.arange(len(resources)))
        batches = self._variables(len(plant), quantity=1.0)
        self._use("plant", plant, period, 0, batches, 1.0)
        at, resource = np.nonzero(resources[plant])
        self._use("resource", resource, period[at], 0, batches[at], resources[plant[at], resource])
        at, entry = matches(inputs.plant, plant)
        item = inputs.item[entry]
        self._gain(inputs.commodity[item], inputs.node[item], period[at], batches[at], -inputs.quantity[entry])
        at, entry = matches(outputs.plant, plant)
        when, item = self._each_period(np.arange(len(outputs.node)))
        rows, taken, discarded = self._equations(np.zeros(len(item))), *(self._variables(len(item)) for _ in range(2))
        made = rows[period[at] * len(outputs.node) + outputs.item[entry]]
        self.equations.add(made, batches[at], -outputs.quantity[entry])
        self.equations.add(rows, np.array([taken, discarded]))
        self._start(outputs.commodity[item], outputs.node[item], when, taken)

    def _hold(self) -> None:
        model, index, loads = self.model, self.model._index, stock_loads(self.model)
        source, stock = np.nonzero(loads[self.commodity])
        places, own = np.unique(np.c_[source, index.stock_node[stock]], axis=0, return_inverse=True)
        period, place = self._each_period(np.arange(len(places)))
        (whose, node), goes_on = places[place].T, period + 1 < self.periods
        may_stay = goes_on | (whose < len(model.commodities))
        held = self._variables(len(place), np.where(may_stay, np.inf, 0.0), quantity=1.0)
        self._gain(whose, node, period, held, -1.0)
        self._gain(whose[goes_on], node[goes_on], period[goes_on] + 1, held[goes_on], 1.0)
        at, entry = matches(own.ravel(), place)
        commodity = self.commodity[whose[at]]
        self._use("stock", stock[entry], period[at], commodity, held[at], loads[commodity, stock[entry]])
        stock = np.flatnonzero(model.stocks["initial"] > 0)
        opening, commodity = self._variables(len(stock)), index.stock_commodity[stock].clip(0)
        self.equations.add(self._equations(model.stocks["initial"][stock]), opening)
        self._gain(commodity, index.stock_node[stock], 0, opening, 1.0)
        self.starts.add(index.stock_node[stock], opening, model._rates.weight[commodity])

    def _deliver(self) -> None:
        model, needs, every = self.model, self.model._needs, np.arange(self.periods)
        first, last = needs.period[self.demands, None], needs.latest[self.demands, None]
        self.need, period = np.nonzero((every >= first) & (every <= last))
        need, row = self.need, needs.row[self.need]
        self.behind = (period - needs.due[need]).clip(0)
        price = np.nan_to_num(model.demands["price"][row]) * model._objective.earns
        lateness = np.nan_to_num(model.demands["late_cost"][row]) * self.behind
        weight = model._rates.weight[needs.commodity[need]]
        worth = weight * model.commodities["flow_value"][needs.commodity[need]] * model._objective.is_flow
        # Where it costs nothing, a delivery outweighs sending and holding the goods.
        welcome = 3 * (not model._objective.is_flow)
        self.served = self._variables(
            len(need), required=-worth, money=lateness - price, quantity=self.behind - welcome
        )
        self._gain(self.source[need], needs.destination[need], period, self.served, -1.0)

        sizes, (weight, penalty) = row_sizes(model)[self.layout.limits :], shortfall_rates(model)
        pool = len(needs.row) + needs.period[need].clip(0) * len(model.commodities) + needs.commodity[need]
        amount = np.where(np.isnan(needs.amount[need]), pool, need)
        has_size = np.isfinite(sizes[amount])
        amount, own = np.unique(amount[has_size], return_inverse=True)
        is_required = np.isnan(penalty[amount]) & ~is_optional(model)[amount]
        self.short = self._variables(
            len(amount), required=is_required * weight[amount], money=np.nan_to_num(penalty[amount])
        )
        rows = self._equations(sizes[amount])
        self.equations.add(rows, self.short)
        self.equations.add(rows[own], self.served[has_size])
        at, least = matches(needs.of[needs.having(MINIMUMS[-1].role)], need)
        self.loads.add(self.layout.rows(f"{MINIMUMS[-1].name}_load").start + least, self.served[at])

    def _balance(self) -> None:
        shape = len(self.commodity), len(self.model.nodes), self.periods
        cell, variable, amount = self.goods.cells()
        cells, own = np.unique(cell, return_inverse=True)
        self.balances = np.unravel_index(cells, shape)
        rows = self._equations(np.zeros(len(cells)))
        self.appears, self.vanishes = (self._variables(len(rows), balance=1.0) for _ in range(2))
        self.equations.add(rows[own], variable, amount)
        self.equations.add(rows, self.appears)
        self.equations.add(rows, self.vanishes, -1.0)

    def _limit(self) -> None:
        sizes, layout = np.full(self.layout.limits, np.inf), self.layout
        for kind in LIMITS:
            if kind.name != "initial":
                sizes[layout.rows(kind.name)] = limit_sizes(self.model)[layout.rows(kind.name)]
        for least in MINIMUMS:
            sizes[layout.rows(f"{least.name}_load")] = least.sizes(self.model)
        self._limit_totals(sizes)
        limit, variable, load = self.loads.cells()
        binds = np.isfinite(sizes[limit])
        limits, own = np.unique(limit[binds], return_inverse=True)
        rows, sign = self._equations(sizes[limits]), np.where(layout.is_minimum[limits], -1.0, 1.0)
        self.equations.add(rows[own], variable[binds], load[binds])
        self.equations.add(rows, self._variables(len(rows)), sign)
        self.equations.add(rows, self._variables(len(rows), limits=1.0), -sign)

    def _limit_totals(self, sizes: np.ndarray) -> None:
        """The budget and the shares, which count more than the load on some places."""
        model, layout, spending = self.model, self.layout, _Entries()
        prices = {kind: prices_of(kind, model) for kind in PAID_FOR}
        for kind, price in prices.items():
            cell, variable, amount = self.paid[kind].cells()
            self.aims.add(_AIMS.index("money"), variable, price.ravel()[cell] * amount)
            spending.add(layout.rows("budget").start, variable, price.ravel()[cell] * amount)
        if model.budget < np.inf:
            budget, variable, spent = spending.cells()
            self.loads.add(budget, variable, spent / _unit(spent))
            nothing = {kind: np.zeros(price.shape) for kind, price in prices.items()}
            sizes[layout.rows("budget")] -= sum(cost_parts_of_steps(model, self.flows.steps(), nothing).values())
            sizes[layout.rows("budget")] /= _unit(spent)
        share, commodity = model.shared_limits["share"], model._needs.commodity[self.need]
        for row in np.flatnonzero(share < np.inf):
            counted = (model._rates.weight * shared_commodities(model)[:, row])[commodity]
            self.loads.add(layout.rows("share").start + row, self.served, -share[row] * counted)

    def _program(self) -> tuple[dict, np.ndarray]:
        """The arguments of `linprog`, and [aim, variable] the costs."""
        bounds = np.c_[np.zeros(self.columns), np.concatenate(self.upper)]
        matrix = self.equations.matrix(self.rows, self.columns)
        aims = self.aims.matrix(len(_AIMS), self.columns).toarray()
        return {"A_eq": matrix, "b_eq": np.concatenate(self.sizes), "bounds": bounds}, aims

    def directed(self) -> Flows:
        """Each flow goes one way, since part of it going back would hide that too much was sent."""
        program, (balance, limits, *_) = self._program()
        costs, is_whole = balance + 0.5 * limits, np.zeros(self.columns)
        costs[self.short] = 1.0  # or a flow would be turned round to be rid of a small surplus
        costs[self.share] = 1e-3 * self.back * self.flows.flow[self.entry]
        is_whole[self.share] = 1
        options = {"mip_max_nodes": _MOST_BRANCHES, "time_limit": _MOST_SECONDS, "mip_rel_gap": 1e-9}
        found, back = linprog(costs, **program, integrality=is_whole, options=options).x, self.flows.back.clip(0)
        if found is not None:
            taken = found[self.share] > 0.5
            back[self.entry[taken]] = self.back[taken]
        return self.flows._replace(back=back)

    def implied(self) -> Implied:
        model, flows, (program, aims) = self.model, self.flows, self._program()
        prices = {kind: prices_of(kind, model) for kind in PAID_FOR}
        paid = {kind: self.paid[kind].matrix(prices[kind].size, self.columns) for kind in PAID_FOR}
        for costs in (aims[0], *(costs / _unit(costs) for costs in aims[1:] if costs.any())):
            found = linprog(costs, **program)
            if not found.success:
                raise SolverError(f"today's flows could not be accounted for: {found.message}")
            # What has a reduced cost stays where it is, which keeps the later aims to this one's optimal answers.
            stays = np.abs(found.lower.marginals + found.upper.marginals) > 1e-9 * np.abs(costs).clip(1)
            program["bounds"][stays] = found.x[stays, None]
        values, (source, node, period) = found.x.clip(0), self.balances
        gaps: dict[tuple[int, int, int], float] = {}
        for at in np.flatnonzero(excess := values[self.appears] - values[self.vanishes]):
            key = int(period[at]), int(node[at]), int(self.commodity[source[at]])
            gaps[key] = gaps.get(key, 0.0) + float(excess[at])
        leaving = np.bincount(self.tail, flows.flow * model._rates.weight[flows.commodity], len(model.nodes))
        served = values[self.served]
        return Implied(
            flows,
            {kind: (paid[kind] @ values).reshape(prices[kind].shape) for kind in PAID_FOR},
            self.loads.matrix(self.layout.limits, self.columns) @ values,
            np.bincount(self.need, served, len(self.demands)),
            np.bincount(self.need, served * (self.behind > 0), len(self.demands)),
            gaps,
            leaving - self.starts.matrix(len(model.nodes), self.columns) @ values,
            bool(self.is_by_origin),
        )
