"""Rounds at a vertex of the master, and the phases that lead from one to a proven answer."""

import numpy as np

from etnam_core.racat import answer
from etnam_core.racat.control import Control
from etnam_core.racat.highs import TOLERANCE
from etnam_core.racat.master import RETIRED, Master, Phase, Row
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.rationing import ration
from etnam_core.racat.simplex import solve_master

RATION = 0.04
_LARGEST_SHORTFALL_FACTOR = 1e10
_MANY_ROWS = 100
_LONG_ROUND = 20_000  # pivots, after which a round ends with no search, so that a checkpoint can be saved


class Rounds:
    def __init__(self, master: Master, pricer: Pricer, control: Control) -> None:
        self.master, self.problem, self._pricer, self._control = master, master.problem, pricer, control
        self.noise = 0.0  # a weight that is only rounding
        self.dual_value = -np.inf  # the last round's bound on its phase's own objective
        self.feasible = False
        self.raised_at: int | None = None  # the count of pivots when shortfall last became dearer
        self._last_value = np.inf
        self._last_shortfall = np.inf

    def round(self, most_pivots: int | None) -> bool:
        """Return whether the answer is proven. Raises OutOfPivots rather than go past `most_pivots` in all."""
        return self._improve(most_pivots) and self._next_phase()

    def _improve(self, most_pivots: int | None) -> bool:
        """Solve the master and look for better routes. Return whether this phase is over."""
        master, problem = self.master, self.problem
        cost = master.cost()
        unit = self._cost_unit(master.prices(cost)[0])
        margin, group = 2 * TOLERANCE * unit * problem.weight, master.columns.group
        long_round = master.pivots + _LONG_ROUND
        while True:
            pivots = None if most_pivots is None else max(most_pivots - master.pivots, 1)
            self.noise = solve_master(master, cost, unit, pivots, self._control.check)
            if (load := master.admit_exceeded()) is None:
                continue
            price, cheapest = master.prices(cost)
            better = price < (price[master.key] - margin)[group]
            returning = better & ~master.basic & (master.idle >= RETIRED)
            # The routes at hand are tried before the network is searched, unless they are rationed.
            if (problem.max_flow and not master.centring) or not returning.any():
                break
            self._recall(np.flatnonzero(returning), price, cheapest)
            if master.pivots > long_round:
                self._charge_excess(load)
                return False
        over = self._charge_excess(load)

        finer = self._cost_unit(price) < unit / 10
        ceiling = np.maximum(price[cheapest] - margin, 0.0)[problem.group]
        offers = self._pricer.cheapest(master.link_costs, master.duals, ceiling, self._control.check)
        least = price[cheapest]
        np.minimum.at(least, problem.group[offers.paths.demand], offers.price[offers.paths.demand])
        self._bound(least)

        used = np.flatnonzero(master.flow)
        value = float(master.flow[used] @ (cost[used] - cost[group[used]] if problem.max_flow else cost[used]))
        if value < self._last_value - 1e-9 * abs(value):
            master.idle += 1
        self._last_value = value
        master.idle[master.basic | better] = 0
        # An amount of 0 has no place in the LP, but its price is that of its cheapest route.
        empty = problem.exists & (problem.amount == 0) & (not problem.max_flow)
        master.make_key(cheapest[empty & better[cheapest]])
        added = master.add(offers.paths)
        if problem.max_flow:
            ration(master, np.concatenate([np.flatnonzero(returning), added]), RATION)
        elif master.centring and len(added) > 50 + 4 * np.count_nonzero(master.state):
            master.idle[added] = RETIRED  # until `_recall` picks from them
        return not (over or finer or returning.any() or len(offers.paths.demand))

    def _charge_excess(self, load: np.ndarray) -> bool:
        """Raise the price of every limit that the plan exceeds, and return whether there is one."""
        master = self.master
        rows = np.flatnonzero(master.state == Row.OVER)
        excess = load[rows] - self.problem.limit[rows]
        over = rows[excess > np.minimum(self.noise * master.row_size[rows], 1e-9 * load[rows])]
        master.excess_price[over] *= 8
        self.feasible = not len(over) and not self._falls_short()
        return len(over) > 0

    def _recall(self, columns: np.ndarray, price: np.ndarray, cheapest: np.ndarray) -> None:
        """Let the best of these columns into the LP. Where many pairs share a detour, a few settle its price."""
        master = self.master
        most = 50 + np.count_nonzero(master.state)
        if len(columns) > most:
            group = master.columns.group[columns]
            amount = 1.0 if self.problem.max_flow else self.problem.amount[group]
            gain = (price[master.key[group]] - price[columns]) * amount
            columns = columns[np.lexsort((-gain, cheapest[group] != columns))[:most]]
        master.idle[columns] = 0
        if self.problem.max_flow:
            ration(master, columns, 1.0)

    def _cost_unit(self, price: np.ndarray) -> float:
        """A price between the smallest and largest in use, so that HiGHS's absolute tolerance serves both."""
        master = self.master
        paid = (price[master.key] / self.problem.weight)[self.problem.exists]
        paid = paid[(paid > 0) & (paid < np.inf)]
        if master.phase == Phase.PROOF:
            return 1.0
        if not len(paid):
            return master.usual_price
        return float(max(min(np.sqrt(paid.min()) * np.sqrt(paid.max()), master.usual_price), paid.max() * 1e-4))

    def _bound(self, least: np.ndarray) -> None:
        """At any duals, no plan costs less than every group at its least price, less what the limits are worth."""
        master, problem = self.master, self.problem
        priced, asked = master.duals > 0, problem.amount > 0
        worth = float(master.duals[priced] @ problem.limit[priced])
        self.dual_value = float(least[asked] @ problem.amount[asked]) - worth
        if not problem.max_flow and master.phase != Phase.PROOF:
            master.bound = max(master.bound or 0.0, self.dual_value)

    def _falls_short(self) -> bool:
        return answer.falls_short(self.master, self.master.flow, self.noise)

    def _next_phase(self) -> bool:
        """Return whether the answer is proven."""
        master, problem = self.master, self.problem
        short = problem.max_flow or self._falls_short()
        if master.phase == Phase.EXACT:
            return True
        if master.phase == Phase.ROUTING and short:
            master.kept = master.flow.copy()
            if not self._prepare_proof():
                self._enter(Phase.PROOF)
        elif master.phase == Phase.PROOF and short:
            least, routed = master.shortfall(master.flow), master.shortfall(master.kept)
            if routed - least <= 1e-10 * abs(least) + self.noise / 10:
                return True
            if not self._route_at_higher_price(100, _LARGEST_SHORTFALL_FACTOR):
                master.kept = master.flow.copy()
                return True
        else:
            artificial = master.basic[: master.groups] & problem.must & problem.exists
            if master.phase == Phase.ROUTING and not artificial.any() and not (master.state == Row.OVER).any():
                return True
            self._enter(Phase.EXACT)
            master.basic[: master.groups] &= ~artificial | (master.key < master.groups)
            master.is_basis = False
        return False

    def _prepare_proof(self) -> bool:
        """With no costs to guide it, the proof wanders for many pivots unless it starts at its answer. So a large
        master goes on routing at higher prices for as long as that lessens the shortfall.
        """
        master = self.master
        shortfall, before = master.shortfall(master.flow), self._last_shortfall
        self._last_shortfall = shortfall
        if np.count_nonzero(master.state) < _MANY_ROWS or before - shortfall <= 1e-9 * abs(shortfall):
            return False
        return self._route_at_higher_price(10, _LARGEST_SHORTFALL_FACTOR / 100)

    def _route_at_higher_price(self, factor: float, most: float) -> bool:
        """Return False, and change nothing, if shortfall would then cost over `most` times the usual price."""
        master = self.master
        if master.shortfall_price * factor > most * master.usual_price:
            return False
        master.shortfall_price *= factor
        master.excess_price *= factor
        self.raised_at = master.pivots
        self._enter(Phase.ROUTING)
        return True

    def _enter(self, phase: Phase) -> None:
        master = self.master
        master.phase = phase
        master.state[master.state == Row.OVER] = Row.SLACK
        if not self.problem.max_flow:  # whose bound is taken from them after the round, at any scale
            master.duals[:] = 0.0
        self._last_value = np.inf
