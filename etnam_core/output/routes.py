"""A plan's routes, step by step. There may be 100 million steps, so they are gone through in parts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from etnam_core.model import Model, Plan, Role, Timing, matches, period_count, stock_loads
from etnam_core.output.names import names_of, route_labels

_TO_PLANT = np.uint64(0x9E3779B97F4A7C15)  # is added to the key of a route that ends at one
_STEPS_A_PART = 1 << 20  # also the rows that Parquet files usually have in a group


def parts(plan: Plan) -> Iterator[tuple[slice, Plan]]:
    """Consecutive routes, and the plan of just those. There is always one part."""
    if len(plan.arcs) <= _STEPS_A_PART:
        yield slice(None), plan
        return
    low = 0
    while low < len(plan.flow):
        high = max(int(np.searchsorted(plan.start, plan.start[low] + _STEPS_A_PART, "right")) - 1, low + 1)
        at, start = slice(low, high), plan.start[low : high + 1]
        yield at, chosen(plan, at, slice(start[0], start[-1]), start - start[0])
        low = high


def chosen(plan: Plan, routes: slice | np.ndarray, steps: slice | np.ndarray, start: np.ndarray) -> Plan:
    """The plan of some routes, which have these steps."""
    timing = plan.timing
    if timing is not None:
        timing = Timing(timing.begins[routes], timing.ends[routes], timing.entered[steps], timing.method[steps])
    demand, flow, method, supply = (part[routes] for part in (plan.demand, plan.flow, plan.method, plan.supply))
    return Plan(demand, flow, start, plan.arcs[steps], method, supply, timing)


def route_sums(per_step: np.ndarray, start: np.ndarray) -> np.ndarray:
    """[route] the sum over its steps, which is 0 for a route of no links."""
    first = start[:-1]
    moves = first < start[1:]
    if moves.all():
        return np.add.reduceat(per_step, first)
    sums = np.zeros(len(first), per_step.dtype)
    sums[moves] = np.add.reduceat(per_step, first[moves])
    return sums


def along(plan: Plan, per_link: np.ndarray) -> np.ndarray:
    """[route] the sum of a value over the route's links."""
    if not per_link.any():
        return np.zeros(len(plan.flow))
    if np.isnan(per_link).all():
        return np.where(np.diff(plan.start) > 0, np.nan, 0.0)
    per_arc = np.repeat(per_link, 2)
    return np.concatenate([route_sums(per_arc.take(part.arcs), part.start) for _, part in parts(plan)])


def on_entry(plan: Plan, values: np.ndarray, row: np.ndarray) -> np.ndarray:
    """[step] from [period, row], in the period in which the step's link is entered."""
    return values[0].take(row) if plan.timing is None else values[plan.timing.entered, row]


class Waits(NamedTuple):
    """An entry for each stay of a route at a node, and each row of stocks that covers it."""

    route: np.ndarray
    stock: np.ndarray
    since: np.ndarray  # the first period at whose end it is held
    until: np.ndarray  # the first at whose end it is not
    load: np.ndarray  # of one unit of flow


class Routes:
    """What has an entry for each step is made only when asked for. Of a large plan, ask its `parts`."""

    def __init__(self, model: Model, plan: Plan, keys: np.ndarray | None = None) -> None:
        needs = model._needs
        self.model, self.names, self.plan, self._keys = model, names_of(model), plan, keys
        self.flow = plan.flow
        self.start = plan.start.astype(np.int64, copy=False)
        self.commodity = needs.commodity[plan.demand].astype(np.intp)
        self.origin = needs.origin[plan.demand]
        supplied = np.flatnonzero(plan.supply >= 0)
        self.origin[supplied] = self.names.source_node[plan.supply[supplied]]
        self.destination = needs.destination[plan.demand]
        role = needs.role[plan.demand]
        self.delivers, self.to_plant = role == Role.DEMAND, role == Role.INPUT
        self.left_over = ~(self.delivers | self.to_plant)  # it stays in stock, and may end anywhere
        if self.left_over.any():
            self.destination[self.left_over] = self.origin[self.left_over]
            moved = np.flatnonzero(self.left_over & (np.diff(self.start) > 0))
            self.destination[moved] = self.names.arc_head[plan.arcs[self.start[moved + 1] - 1]]

    @property
    def from_plant(self) -> np.ndarray:
        return self.plan.supply >= len(self.model.supplies) + len(self.model.stocks)

    @property
    def from_stock(self) -> np.ndarray:
        """[route] whether it draws on an opening stock."""
        return (self.plan.supply >= len(self.model.supplies)) & ~self.from_plant

    def parts(self) -> Iterator["Routes"]:
        for at, part in parts(self.plan):
            keys = None if self._keys is None else self._keys[at]
            yield self if part is self.plan else Routes(self.model, part, keys)

    def only(self, routes: np.ndarray) -> "Routes":
        """These, which ascend."""
        plan, wanted = self.plan, np.zeros(len(self.flow), bool)
        wanted[routes] = True
        start = np.append(0, np.cumsum(np.diff(plan.start)[routes]))
        return Routes(
            self.model, chosen(plan, routes, np.repeat(wanted, np.diff(plan.start)), start), self.keys[routes]
        )

    @property
    def keys(self) -> np.ndarray:
        if self._keys is None:
            self._keys = np.concatenate([part._own_keys() for part in self.parts()])
        return self._keys

    def undated_keys(self) -> np.ndarray:
        """Routes that differ only in when they move, and in which of a node's sources they draw on, share one."""
        if self.plan.timing is None:
            return self.keys
        steps = np.concatenate([route_sums(part._step_hashes(), part.start) for part in self.parts()])
        steps += self.origin.astype(np.uint64) + self.to_plant * _TO_PLANT
        return self.names.route_keys(self.commodity, np.full(len(steps), -1), steps)

    def _step_hashes(self) -> np.ndarray:
        return self.names.step_hashes(self.plan.arcs, self.method if len(self.names.method) > 1 else None)

    def _own_keys(self) -> np.ndarray:
        names, timing, hashes = self.names, self.plan.timing, self._step_hashes()
        if timing is None:
            steps = route_sums(hashes, self.start)
        else:
            steps = route_sums(names.dated(hashes, timing.entered), self.start)
            steps += names.dated(names.dated(self.left_over.astype(np.uint64), timing.begins), timing.ends)
        return names.route_keys(self.commodity, self.plan.supply, steps + self.to_plant * _TO_PLANT)

    @cached_property
    def labels(self) -> pa.Array:
        return route_labels(self.keys)

    @cached_property
    def route(self) -> np.ndarray:
        """[step]"""
        return np.repeat(np.arange(len(self.flow), dtype=np.int32), np.diff(self.start))

    @cached_property
    def link(self) -> np.ndarray:
        """[step]"""
        return self.plan.arcs >> 1

    @cached_property
    def mode(self) -> np.ndarray:
        """[step]"""
        if len(self.model.modes) == 1:
            return np.zeros(len(self.plan.arcs), np.int32)
        return self.model._index.link_mode.take(self.link)

    @cached_property
    def head(self) -> np.ndarray:
        """[step] the node it arrives at."""
        return self.names.arc_head.take(self.plan.arcs)

    @cached_property
    def method(self) -> np.ndarray:
        """[step] its row of Names.method."""
        if len(self.names.method) == 1:
            return np.zeros(len(self.plan.arcs), np.int32)
        return self.by_step(self.names.method_row)

    @cached_property
    def _leg(self) -> np.ndarray:
        """[step] its place in an array of [route, mode]."""
        return np.repeat(np.arange(len(self.flow)) * self.plan.method.shape[1], np.diff(self.start)) + self.mode

    def by_step(self, per_method: np.ndarray) -> np.ndarray:
        """From [commodity, mode, method]."""
        if self.plan.timing is not None:
            return per_method[self.commodity[self.route], self.mode, self.plan.timing.method]
        method = self.plan.method
        return per_method[self.commodity[:, None], np.arange(method.shape[1]), method].take(self._leg)

    def step_loads(self) -> np.ndarray:
        """[step] what the route's flow puts on the link."""
        return self.by_step(self.model._rates.load) * self.flow[self.route]

    @cached_property
    def unit_use(self) -> np.ndarray:
        """[route, resource] tied up by one unit of flow."""
        if not len(self.model.resources):
            return np.zeros((len(self.flow), 0))
        return np.concatenate([part._own_use() for part in self.parts()])

    def step_uses(self) -> Iterator[np.ndarray]:
        """For each resource, [step] what one unit of flow ties up."""
        work = self.model._rates.work.take(self.link)
        return (work * self.by_step(use) for use in np.moveaxis(self.model._rates.use, 3, 0))

    def _own_use(self) -> np.ndarray:
        if self.plan.timing is not None:  # so a route may change its method for a mode
            return np.column_stack([route_sums(use, self.start) for use in self.step_uses()])
        rates, method = self.model._rates, self.plan.method
        use = np.zeros((len(self.flow), len(self.model.resources)))
        work = np.bincount(self._leg, rates.work.take(self.link), method.size).reshape(method.shape)
        for mode in np.flatnonzero(work.any(axis=0)):
            on = np.flatnonzero(work[:, mode])
            use[on] += rates.use[self.commodity[on], mode, method[on, mode]] * work[on, mode, None]
        return use

    @cached_property
    def timing(self) -> Timing:
        """With no periods, all happens in the first."""
        by_route, by_step = (np.broadcast_to(np.int32(0), len(each)) for each in (self.flow, self.plan.arcs))
        return self.plan.timing or Timing(by_route, by_route, by_step, by_step)

    @cached_property
    def reached(self) -> np.ndarray:
        """The period in which each route is at its origin, and then in which it reaches each further node."""
        exits = self.timing.entered + self.model.links["transit"].take(self.link).astype(np.int32)
        return np.insert(exits, self.start[:-1], self.timing.begins)

    @property
    def leaves(self) -> np.ndarray:
        """[route] the period in which it enters its first link, or is drawn if it has none."""
        leaves, moves = self.timing.begins.copy(), np.diff(self.start) > 0
        leaves[moves] = self.timing.entered[self.start[:-1][moves]]
        return leaves

    @property
    def arrives(self) -> np.ndarray:
        """[route] the period in which it reaches its destination, where it may wait."""
        return self.reached[self.start[1:] + np.arange(len(self.flow))]

    def waits(self) -> Waits:
        stock_node, timing = self.model._index.stock_node, self.timing
        until = np.insert(timing.entered, self.start[1:], timing.ends + self.left_over)
        stay = np.flatnonzero(until > self.reached)
        at, stock = matches(stock_node, self.visited()[stay])
        stay = stay[at]
        route = np.repeat(np.arange(len(self.flow)), np.diff(self.start) + 1)[stay]
        load = stock_loads(self.model)[self.commodity[route], stock]
        return Waits(route, stock, self.reached[stay], until[stay], load)

    def visited(self) -> np.ndarray:
        """Each route's origin, and then each further node."""
        return np.insert(self.head, self.start[:-1], self.origin)

    def paths(self) -> pa.Array:
        """[route] its nodes' names, joined."""
        return self.names.paths(self.visited(), self.start + np.arange(len(self.start)))


def distinct_routes(model: Model, plan: Plan) -> Routes:
    """Each route once: one that serves several rows of a pair carries all their flows."""
    routes = Routes(model, plan)
    ordered = np.sort(routes.keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return routes
    _, first, same = np.unique(routes.keys, return_index=True, return_inverse=True)
    flow = np.bincount(first[same], plan.flow, len(plan.flow))
    return Routes(model, replace(plan, flow=flow), routes.keys).only(np.sort(first))


class ArcFlows(NamedTuple):
    """An entry for each period, arc and commodity that occur together; two if only some of those routes end there."""

    arc: np.ndarray
    commodity: np.ndarray
    ends: np.ndarray  # whether the arc is the routes' last
    flow: np.ndarray
    period: np.ndarray  # in which it is entered


def arc_flows(routes: Routes) -> ArcFlows:
    count = max(len(routes.model.commodities), 1)
    arcs = max(2 * len(routes.model.links), 1)
    cells = 2 * arcs * count * period_count(routes.model)
    present, flow = np.zeros(0, np.intp), np.zeros(0)
    for part in routes.parts():
        steps = np.diff(part.start)
        cell = np.multiply(part.plan.arcs, 2 * count, dtype=np.intp)
        if part.plan.timing is not None:
            cell += np.multiply(part.plan.timing.entered, 2 * arcs * count, dtype=np.intp)
        if count > 1:
            cell += np.repeat(2 * part.commodity, steps)
        cell[part.start[1:][steps > 0] - 1] += 1
        more, (more_flow,) = sums_by_cell(cell, cells, np.repeat(part.flow, steps))
        if len(present):
            more, (more_flow,) = sums_by_cell(np.append(present, more), cells, np.append(flow, more_flow))
        present, flow = more, more_flow
    arc, commodity = np.divmod(present >> 1, count)
    period, arc = np.divmod(arc, arcs)
    return ArcFlows(arc, commodity, (present & 1).astype(bool), flow, period)


def sums_by_cell(cell: np.ndarray, cells: int, *values: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The cells that occur, in order, and each of `values` summed over them."""
    if cells > 32 * len(cell) + 50_000:
        # Thousands of commodities on thousands of links would not fit as a dense grid.
        present, slot = np.unique(cell, return_inverse=True)
        return present, [np.bincount(slot, value, len(present)) for value in values]
    seen = np.zeros(cells, bool)
    seen[cell] = True
    present = np.flatnonzero(seen)
    if cells <= 2 * len(cell):
        return present, [np.bincount(cell, value, cells)[present] for value in values]
    slot = np.empty(cells, np.int32)
    slot[present] = np.arange(len(present))
    return present, [np.bincount(slot.take(cell), value, len(present)) for value in values]
