"""Rounds that balance flows and prices roughly, for congested models.

A vertex's duals swing from round to round, and simplex needs thousands of pivots to follow them. Here the duals move a
little at a time, and a pass over all the routes costs about as much as a few pivots.
"""

import numpy as np

from etnam_core.racat.answer import falls_short
from etnam_core.racat.control import Control
from etnam_core.racat.master import RETIRED, Centring, Master
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.routes import fitted
from etnam_core.racat.shifter import Shifter

_MOST_ROUNDS = 300
_MOST_STALLS = 5
_PROGRESS = 0.5
_MOST_PASSES = 40
_FIRMNESS = 2.0
_CLEAR_GAIN = 1 - 1e-9  # so that rounding finds no route twice


def final_gap(master: Master) -> float:
    """Where simplex takes over. Its pivots grow dearer with the limits that bind, and a round here does not."""
    return 1e-5 / float(np.clip(np.count_nonzero(master.duals) / 500, 1, 4)) ** 2


class Balance:
    """Works on `master` in place, and leaves it after every step in a state that can be saved."""

    def __init__(self, master: Master, pricer: Pricer, control: Control) -> None:
        self.master, self.problem, self._pricer, self._control = master, master.problem, pricer, control
        fresh = master.centring is None
        if master.centring is None:
            master.centring = Centring(1.0, 1.0)
            # The dearer shortfall is, the slower the routes' own costs are balanced beside it. Only payloads and
            # fleets offer the very poor trades of cost for shortfall that need its full price.
            model = self.problem.model
            if model.capacity_unit == "tons" and not np.isfinite(model.resources["inventory"]).any():
                master.shortfall_price /= 50
        self.shifter = Shifter(master, fresh)
        self.state = master.centring

    def round(self) -> None:
        """Shift flows among the routes at hand, and look for better ones."""
        master, problem, state, shifter = self.master, self.problem, self.state, self.shifter
        cost, amount = master.cost(), shifter.amount
        # The first routes are too few to be worth many passes.
        passes = min(2 + 2 * state.rounds, _MOST_PASSES)
        shifter.shift(cost, master.idle < RETIRED, 0.2 * min(state.gap, 1e-3), _FIRMNESS, passes)

        price, cheapest = master.prices(cost)
        least = price[cheapest]
        ceiling = least[problem.group] * _CLEAR_GAIN
        offers = self._pricer.cheapest(problem.costs, master.duals, ceiling, self._control.check)
        offered, offer_price = problem.group[offers.paths.demand], offers.price[offers.paths.demand]
        gain = (least[offered] - offer_price) * amount[offered]
        np.minimum.at(least, offered, offer_price)

        behind = self._measure(cost, price, least)
        usual_gain = behind / (np.count_nonzero(amount) or 1)
        group = master.columns.group
        master.idle += (price - least[group]) * amount[group] > 0.01 * usual_gain
        master.idle[master.flow > 0] = 0
        master.idle[cheapest] = 0
        master.idle[: master.groups][least > cost[: master.groups] / 2] = 0
        # A route that gains far less than the usual pair still could is not worth a column.
        master.add(offers.paths.take(np.flatnonzero((gain > 0.1 * usual_gain) | (amount[offered] == 0))))
        master.forget(np.flatnonzero(master.idle >= RETIRED))
        shifter.follow_columns()

    def _measure(self, cost: np.ndarray, price: np.ndarray, least: np.ndarray) -> float:
        """Update the bound and the gap. Return how much more the flows pay than the `least` that their groups could."""
        master, problem, state = self.master, self.problem, self.state
        priced = np.flatnonzero(master.duals)
        duals, excess = master.duals[priced], (master.loads() - problem.limit)[priced]
        worth = float(duals @ problem.limit[priced])
        used = np.flatnonzero(master.flow)
        if problem.max_flow:
            # An invented amount means nothing, so a pair is taken to want as much again as it has.
            used = used[used >= master.groups]
            price = price + (cost[: master.groups] - least)[master.columns.group]
        else:
            master.bound = max(master.bound or 0.0, _CLEAR_GAIN * float(least @ problem.amount) - worth)
        behind = float(master.flow[used] @ (price[used] - least[master.columns.group[used]]))

        # Where pairs fall short the duals are huge and cancel, and must not drown the routes' own costs.
        error = behind + float(np.minimum(duals, self.shifter.scale[priced]) @ np.abs(excess))
        size = max(float(master.flow @ master.columns.cost), 1e-5 * float(master.flow @ cost) * (not problem.max_flow))
        size = max(size, 1e-6 * worth) or master.usual_price
        state.gap = float(np.clip(max(error / size, abs(duals @ excess) / (size + worth)), 1e-12, 1e100))
        state.rounds += 1
        # While duals climb towards the price of shortfall, the gap may well grow.
        climbing = error > 3e-3 * (size + worth) and abs(state.gap - state.least_gap) > 0.01 * state.gap
        if state.gap < _PROGRESS * state.least_gap or climbing:
            state.least_gap, state.stalls = state.gap, 0
        else:
            state.stalls += 1
        state.done = not state.gap >= final_gap(master) or state.stalls >= _MOST_STALLS or state.rounds >= _MOST_ROUNDS
        return behind

    def keep_limits(self, gap: float) -> bool:
        """Balanced flows exceed some limits a little. Try to make them a plan, for a small part of `gap`."""
        master, problem, shifter = self.master, self.problem, self.shifter
        if problem.max_flow:
            load = master.loads()
            share = np.divide(problem.limit, load, out=np.ones(len(load)), where=load > problem.limit)
            kept = fitted(master.columns, master.flow, share)
            bound = master.bound or np.inf
            if -master.shortfall(kept) < (1 - gap) * bound:
                return False
            master.flow = kept
            shifter.follow_columns()
            return True
        if self.state.gap > gap / 2 or falls_short(master, master.flow, 0.0):
            return False
        priced = master.duals > 0
        worth = float(master.duals[priced] @ problem.limit[priced])
        margin = min(gap / 4 * (master.bound or 0.0) / worth, 0.01) if worth else 0.01
        within = shifter.squeeze(problem.limit * (1 - margin), 10 * _FIRMNESS, _MOST_PASSES)
        return within and not falls_short(master, master.flow, 0.0)
