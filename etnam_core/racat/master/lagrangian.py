"""The master solved roughly by the augmented Lagrangian method (the method of multipliers), for congested models.

A vertex's duals swing from one iteration to the next, and simplex needs thousands of pivots to follow them. Here the
duals move a little at a time, and a pass over all the routes costs about as much as a few pivots.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.blas import one_thread
from etnam_core.racat.master.blocks import Blocks, blocks_of
from etnam_core.racat.master.crossover import cross_over
from etnam_core.racat.master.descent import shift_flows
from etnam_core.racat.master.iterate import Convergence, Iterate, Row
from etnam_core.racat.master.master import HandOver, Master
from etnam_core.racat.master.multipliers import StepSizes
from etnam_core.racat.master.phase import Phase
from etnam_core.racat.master.pool import ColumnPool
from etnam_core.racat.master.vertex import PathToVertex, first_gap, rows_to_keep
from etnam_core.racat.pricing import Offers
from etnam_core.racat.problem import FlowWithAmounts


class Lagrangian(Master):
    """It never reaches an optimum itself: once it is near, it crosses over to a basis and hands over to simplex."""

    name: str = "central"
    convergence: Convergence
    _least_step = 1.0  # of the first
    _needs_bound = False  # in every iteration, as the gap that the caller asked for is near
    _newton_failed = False

    def __init__(self, pool: ColumnPool, phase: Phase, start: Iterate) -> None:
        start = start._replace(duals=start.duals.clip(0.0))  # equations are relaxed
        fresh = start.convergence is None
        if start.convergence is None:
            start = start._replace(penalty=None, convergence=Convergence(1.0, 1.0))
            suited = _with_lower_big_m(pool, phase)
            if phase.cold_big_m and not suited.cold_big_m:  # duals found at another big M would only stall it
                start = start._replace(duals=np.zeros_like(start.duals))
            phase = suited
        elif start.penalty is None:  # simplex has found the way too long, so go on from its vertex with every route
            steps = tol.RESUMED_STEP * start.duals * pool.row_size
            resumed = Convergence(1.0, 1.0, rounds=tol.RESUMED_ITERATIONS, scale=min(start.convergence.scale, 1.0))
            start = start._replace(penalty=steps, convergence=resumed)
            pool.activate(slice(None))
        super().__init__(pool, phase, start)
        self._steps = StepSizes(pool, self.penalty, self._usual_dual, phase.usual_price, self._least_step, fresh)
        self._amount = self.problem.amount
        self._path: PathToVertex | None = None
        self._follow_columns()

    @contextmanager
    def arithmetic(self) -> Iterator[None]:
        """What overflows is noticed, and left to simplex."""
        try:
            with np.errstate(all="ignore"), one_thread():
                yield
        except FloatingPointError:
            raise HandOver(self.iterate._replace(penalty=None)) from None

    def solve(self, check: Callable[[], None]) -> np.ndarray:
        self._cost = cost = self.cost()
        self._check, self._turns = check, 1
        if not self.convergence.done:
            wanted, passes, gap = self.pool.active, self._passes, self.convergence.gap
            if self._is_crowded:
                price = self.prices(cost)[0]
                wanted &= price < price[self.key][self.pool.group] * (1 + tol.NEAR_PRICE * np.sqrt(gap))
                passes = min(passes, tol.CROWDED_PASSES)
                if self.convergence.rounds % tol.FULL_SEARCH and not self._needs_bound:
                    self._turns = tol.TURNS
            self._descend(cost, wanted, tol.KEY_BIAS * min(gap, tol.LARGEST_BIAS_GAP), tol.STIFFNESS, passes)
        elif not self._approach_vertex(cost):
            self._cross_over(cost)
        self._price, self._cheapest = self.prices(cost)
        ceiling = self._price[self._cheapest][self.problem.group]
        ceiling *= tol.CLEAR_GAIN ** np.sign(ceiling)
        return np.where((self.problem.network.search + self.convergence.rounds) % self._turns, -np.inf, ceiling)

    def add_routes(self, offers: Offers) -> bool:
        pool, amount, least = self.pool, self._amount, self._price[self._cheapest]
        offered, offer_price = self.problem.group[offers.paths.demand], offers.price[offers.paths.demand]
        gain = (least[offered] - offer_price) * amount[offered]
        np.minimum.at(least, offered, offer_price)
        self.dual_value = -np.inf
        if offers.exact and self._turns == 1:  # only a search of every pair proves anything
            self.dual_value = tol.CLEAR_GAIN * float(least @ self.problem.amount) - self.problem.worth(self.duals)
        if self._path is not None:
            self._add(offers.paths.take(np.flatnonzero(gain > (self._path.least_gain * amount)[offered])))
            return False
        # The origins that were not searched have waited half as long, on average.
        overpaid = self._overpaid(least) + (self._turns - 1) / 2 * float(gain.sum())
        self._measure(overpaid)

        usual_gain = overpaid / (np.count_nonzero(amount) or 1)
        pool.grow_older((self._price - least[pool.group]) * amount[pool.group] > tol.AGEING_GAIN * usual_gain)
        pool.activate(self.flow > 0)
        pool.activate(self._cheapest)
        pool.activate(np.flatnonzero(least > self._cost[: pool.groups] / 2))  # the shortfalls that may soon pay
        worthwhile = (gain > max(tol.WORTHWHILE_GAIN * usual_gain, pool.least_gain(gain, self.convergence.done))) | (
            amount[offered] == 0
        )
        self._add(offers.paths.take(np.flatnonzero(worthwhile)))
        self._purge(np.flatnonzero(~pool.active))
        self._follow_columns()
        return False

    def has_plan(self, gap: float | None, bound: float) -> bool:
        """These flows exceed some limits a little. Try to make them a plan, for a small part of `gap`."""
        problem = self.problem
        self._needs_bound = self.convergence.gap < 2 * (gap or 0.0)
        if not gap or self._path is not None or self.convergence.gap > gap / 2:
            return False
        if len(problem.equations) or problem.has_balances or problem.objective.falls_short(self.flow, 0.0):
            return False
        worth = problem.worth(self.duals)
        margin = min(gap / 4 * abs(bound) / worth, tol.SQUEEZE_MARGIN) if worth else tol.SQUEEZE_MARGIN
        return self._squeeze(problem.limit * (1 - margin)) and not problem.objective.falls_short(self.flow, 0.0)

    def _descend(self, cost: np.ndarray, wanted: np.ndarray, bias: float, stiffness: float, passes: int) -> None:
        """Move the duals, and the flows among the `wanted` columns, towards the optimum.

        Every column but the key is charged the share `bias` more, so that pairs do not stay split over ties.
        """
        load = self.loads()
        rows = self._rows_in_play(load)
        blocks, member = self._blocks(cost, wanted, rows, bias)
        step = self._steps.of(rows, self.duals, self.convergence)
        flow, excess = self.flow[member], (load - self.problem.limit)[rows]
        penalty = stiffness * step / self._sizes(rows, load)
        duals = shift_flows(
            blocks, flow, self.duals[rows], penalty, excess, self._orders(blocks, passes), passes, self._check
        )
        if not np.isfinite(duals.sum() + flow.sum()):
            raise FloatingPointError
        self._steps.learn(rows, self.duals[rows], duals)
        self.duals[rows] = np.where(duals > tol.LEAST_DUAL * step, duals, 0.0)
        self.status[:] = Row.OUT
        self.status[rows] = Row.SLACK
        self._take(member, flow)

    def _squeeze(self, aim: np.ndarray) -> bool:
        """Push the loads ever harder towards `aim`. Keep the flows, and say so, only if they come within the limits."""
        before, load, passes = self.flow.copy(), self.loads(), tol.MOST_PASSES
        rows = self._rows_in_play(load)
        blocks, member = self._blocks(self.cost(), self.pool.active, rows, 0.0)
        penalty = self._steps.of(rows, self.duals, self.convergence) / self._sizes(rows, load)
        flow, duals, orders = self.flow[member], self.duals[rows], self._orders(blocks, passes)
        for stiffness in tol.SQUEEZE_STIFFNESS:
            duals = shift_flows(
                blocks, flow, duals, stiffness * penalty, (load - aim)[rows], orders, passes, self._check
            )
            self.flow[member] = flow
            load = self.loads()
            if (load <= self.problem.limit).all():
                self._take(member, flow)
                return True
        self.flow = before
        return False

    def _approach_vertex(self, cost: np.ndarray) -> bool:
        """Take Newton's steps, if they are worth it. Return whether to search for routes before the crossover."""
        if self._path is None:
            if not self._has_many_ties:
                return False
            self._thin(cost, 1, tol.FINAL_GAP)
            if not self.duals.any():
                return False
            self._path = PathToVertex(self.pool, self.iterate, cost, self.phase.usual_price)
        try:
            if not self._path.follow(cost, self._check):
                self.duals = self._path.duals
                return True
        except FloatingPointError:
            # Simplex would be very slow from here, so the passes go on to their usual end.
            self.duals, self._path, self._newton_failed = self._path.first_duals, None, True
            self.convergence = self.convergence._replace(done=False, stalls=0)
            return True
        flow, self.duals = self._path.vertex()
        asked = np.flatnonzero(self._amount[self.pool.group] > 0)
        self._take(asked, flow[asked])
        return False

    def _cross_over(self, cost: np.ndarray) -> None:
        if self._path is None:
            self._thin(cost, tol.THINNING_ROUNDS, self._final_gap)
        raise HandOver(cross_over(self.pool, self.iterate, cost, self._amount, self._usual_dual))

    def _thin(self, cost: np.ndarray, rounds: int, bias: float) -> None:
        for _ in range(rounds):
            price = self.prices(cost)[0]
            cheaper = price < price[self.key][self.pool.group] * (1 - bias * self._is_crowded)
            self._descend(cost, cheaper, bias, tol.THINNING_STIFFNESS, self._thinning_passes)

    @property
    def _is_crowded(self) -> bool:
        """Whether very many pairs keep changing their routes. Some of them at a time then move the duals as well."""
        if (pairs := np.count_nonzero(self.problem.amount)) < tol.CROWDED_PAIRS:
            return False
        return bool(np.count_nonzero(self.pool.active[self.pool.groups :]) > tol.CROWDED_ROUTES * pairs)

    @property
    def _splits(self) -> int:
        """The flows beside the keys. A vertex has one for each priced limit."""
        return int(np.count_nonzero(self.flow) - np.count_nonzero(self._amount))

    @property
    def _has_many_ties(self) -> bool:
        """Whether far more flows are split than at a vertex, over enough limits to make pivots dear."""
        priced, objective = np.count_nonzero(self.duals), self.problem.objective
        least = tol.SHORT_VERTEX_ROWS if self.convergence.scale else tol.VERTEX_ROWS
        if self._newton_failed or self.problem.has_balances or not objective.has_amounts or priced < least:
            return False
        if self._splits < tol.MANY_SPLIT * priced and not self.convergence.scale:  # beside big M, all costs nearly tie
            return False
        return len(rows_to_keep(self.pool, self.iterate)) <= tol.MOST_VERTEX_ROWS

    @property
    def _final_gap(self) -> float:
        if self._has_many_ties:
            return first_gap(self.iterate)
        return (
            tol.FINAL_GAP
            / float(np.clip(np.count_nonzero(self.duals) / tol.FINAL_GAP_ROWS, 1, tol.FINAL_GAP_STEPS)) ** 2
        )

    def _measure(self, overpaid: float) -> None:
        """The gap is what the flows overpay and what the priced limits are off by, as a share of the routes' cost."""
        priced, worth = np.flatnonzero(self.duals), self.problem.worth(self.duals)
        duals, excess = self.duals[priced], (self.loads() - self.problem.limit)[priced]
        # Where pairs fall short the duals are huge and cancel, and must not drown the routes' own costs.
        error = overpaid + float(np.minimum(duals, self._steps.last[priced]) @ np.abs(excess))
        size = max(self._size_of_value(), tol.GAP_FLOOR_WORTH * worth) or self.phase.usual_price
        if self.convergence.scale > 1:
            weight = float(self._amount @ self.problem.weight)
            size = max(size, tol.SCALED_SIZE * self.convergence.scale * self.phase.usual_price * weight)
        gap = float(np.clip(max(error / size, abs(duals @ excess) / (size + worth)), *tol.GAP_RANGE))
        _, least_gap, stalls, rounds, _, scale = self.convergence
        climbing = error > tol.CLIMBING_ERROR * (size + worth) and abs(gap - least_gap) > tol.CLIMBING_CHANGE * gap
        if isinstance(self.problem.objective, FlowWithAmounts):  # with no costs, flows may swing between ties for ever
            climbing &= rounds < tol.MOST_FLOW_CLIMBS
        least_gap, stalls = (gap, 0) if gap < tol.PROGRESS * least_gap or climbing else (least_gap, stalls + 1)
        patience = tol.SHORT_STALLS if scale else tol.MOST_STALLS
        if self.problem.has_balances and self._splits > tol.BALANCED_SPLIT * len(priced):
            patience = tol.BALANCED_STALLS
        stalled = stalls >= patience * (tol.TURNS if self._is_crowded else 1)
        done = not gap >= self._final_gap or stalled or rounds + 1 >= tol.MOST_LAGRANGIAN_ITERATIONS
        self.convergence = self._rescaled(Convergence(gap, least_gap, stalls, rounds + 1, done, scale))

    def _rescaled(self, at: Convergence) -> Convergence:
        """Once an amount falls short, the duals of whole cuts must climb to big M, with little excess to drive them.

        So their steps grow to that size, and shrink again stage by stage, until they can follow the routes' own costs.
        """
        if at.rounds >= tol.MOST_LAGRANGIAN_ITERATIONS:
            return at
        if not at.scale and self.problem.objective.falls_short(self.flow, 0.0):
            if not self.phase.cold_big_m and np.count_nonzero(self.duals) < tol.CHEAP_RISE_ROWS:
                self.phase = replace(self.phase, big_m=self.phase.big_m * tol.LOWER_BIG_M)
            scale = tol.FIRST_SCALE * self.phase.big_m / self.phase.usual_price
        elif at.scale > 1 and (at.gap < tol.SCALED_GAP or at.done):
            scale = at.scale / tol.SCALE_FALL
        else:
            return at
        return Convergence(at.gap, tol.GAP_RANGE[1], 0, at.rounds, False, max(scale, 1.0))

    def _sizes(self, rows: np.ndarray, load: np.ndarray) -> np.ndarray:
        sizes = (
            self.problem.limit,
            load / 2,
            tol.BALANCE_SIZE * self.pool.turnover(self.flow),
            tol.LEAST_LIMIT * self.pool.row_size,
        )
        return np.maximum.reduce([size[rows] for size in sizes])

    def _blocks(self, cost: np.ndarray, wanted: np.ndarray, rows: np.ndarray, bias: float) -> tuple[Blocks, np.ndarray]:
        columns, groups = self.pool.columns, self.pool.groups
        wanted = (wanted | (self.flow > 0)) & (self._amount > 0)[columns.group]
        wanted[self.key] = False
        blocks, member = blocks_of(columns, self.key, np.flatnonzero(wanted), cost, rows, len(self.duals), self._check)
        weight = self.problem.weight[columns.group]
        usual = (self.flow @ columns.cost) / (self.flow[groups:] @ weight[groups:] or 1.0)
        extra = bias * (columns.cost[member] + usual * weight[member]) / 2
        extra[blocks.first[:-1]] = 0.0
        blocks.cost[:] += extra
        return blocks, member

    def _orders(self, blocks: Blocks, passes: int) -> np.ndarray:
        draw = np.random.default_rng(self.convergence.rounds)
        count = min(tol.MOST_ORDERS, passes // tol.PASSES_AN_ORDER + 1)
        return np.array([draw.permutation(len(blocks.first) - 1) for _ in range(count)])

    def _take(self, member: np.ndarray, flow: np.ndarray) -> None:
        self.flow[member] = flow
        self._choose_keys(member)
        self.basic[:] = False
        self.basic[self.key] = True

    # The rest is what differs when the groups have no amounts: see FlowLagrangian.

    @property
    def _usual_dual(self) -> float:
        """For a unit of weight."""
        return self.phase.usual_price

    @property
    def _passes(self) -> int:
        """The first routes are too few to be worth many."""
        return min(tol.MORE_PASSES * (1 + self.convergence.rounds), tol.MOST_PASSES)

    @property
    def _thinning_passes(self) -> int:
        return tol.THINNING_PASSES

    def _follow_columns(self) -> None:
        """After the pool has changed. An amount that stands for plenty counts as about what its routes carry."""
        if len(unbounded := self.problem.objective.unbounded):
            self._amount, weight = self.problem.amount.copy(), self.problem.weight[unbounded]
            carried = (self._amount - self.flow[: self.pool.groups])[unbounded].clip(0.0) * weight
            self._amount[unbounded] = (carried + (carried.mean() or 1.0)) / weight

    def _rows_in_play(self, load: np.ndarray) -> np.ndarray:
        near = (load > tol.NEAR_LIMIT * self.problem.limit) | (self.duals > 0) | self.problem.layout.is_balance
        return np.flatnonzero(near & (self.pool.row_size > 0))

    def _choose_keys(self, member: np.ndarray) -> None:
        """Each group's largest flow."""
        group, flow, largest = self.pool.group[member], self.flow[member], np.zeros(self.pool.groups)
        np.maximum.at(largest, group, flow)
        main = flow == largest[group]
        self.key[group[main]] = member[main]

    def _overpaid(self, least: np.ndarray) -> float:
        """How much more the flows pay than the `least` that their groups could."""
        used = np.flatnonzero(self.flow)
        group = self.pool.group[used]
        flow = np.minimum(self.flow[used], self._amount[group]) if self.problem.has_balances else self.flow[used]
        return float(flow @ (self._price[used] - least[group]))

    def _size_of_value(self) -> float:
        return max(float(self.flow @ self.pool.columns.cost), tol.GAP_FLOOR_COST * float(self.flow @ self._cost))


def _with_lower_big_m(pool: ColumnPool, phase: Phase) -> Phase:
    """The dearer shortfall is, the slower the routes' own costs converge beside it.

    Only payloads and fleets offer the very poor trades of cost for shortfall that need the full big M. The one that an
    infeasible start with those ended at is far too large, and without them it has been lowered already.
    """
    problem = pool.problem
    if problem.model.capacity_unit != "tons" or np.isfinite(problem.limit[problem.layout.counts_resources]).any():
        return replace(phase, big_m=phase.cold_big_m, cold_big_m=None) if phase.cold_big_m else phase
    if phase.cold_big_m:
        return phase
    return replace(phase, big_m=phase.big_m / tol.LOWER_BIG_M)
