"""Moves a master's flows and duals towards each other, and learns how far each limit's dual should move at a time."""

import numpy as np

from etnam_core.racat.blocks import Blocks, blocks_of
from etnam_core.racat.master import RETIRED, Master, Row
from etnam_core.racat.routes import room
from etnam_core.racat.shifts import shift_flows

_NEAR = 0.6  # a limit with less of it in use, and no dual, is left out


class Shifter:
    """A limit's *scale* is how much its dual moves when it is exceeded by its own size.

    A small scale lets the flows settle in few passes, and a large one takes the dual far. So it doubles while the dual
    keeps going one way, and falls back when it stops. It is kept for a unit of weight in `master.excess_price`.
    """

    def __init__(self, master: Master, fresh: bool) -> None:
        self._master, self._problem = master, master.problem
        self.amount: np.ndarray = master.problem.amount
        self.scale = np.zeros(len(master.duals))
        self._move: np.ndarray | None = None  # of each dual in the last shift, for a unit of weight
        self._first_price = _first_prices(master)
        if fresh:
            self._move = np.zeros(len(self.scale))
            master.excess_price[:] = self._first_price if master.problem.max_flow else 0.0
        self.follow_columns()

    def follow_columns(self) -> None:
        """Max-flow has no amounts, so each pair is given more than its routes could carry, and falls short of it."""
        master, groups = self._master, self._master.groups
        if not self._problem.max_flow:
            return
        master.idle[:groups] = 0
        master.idle[master.flow > 0] = 0
        routes = groups + np.flatnonzero(master.idle[groups:] < RETIRED)
        group = master.columns.group[routes]
        most = np.maximum(room(master.columns, routes, self._problem.limit), master.flow[routes])
        self.amount = 4 * np.bincount(group, most, groups)
        master.flow[:groups] = self.amount - np.bincount(group, master.flow[routes], groups)

    def shift(self, cost: np.ndarray, wanted: np.ndarray, bias: float, firmness: float, passes: int) -> None:
        """Move the duals, and the flows among the `wanted` columns, towards the optimum.

        Every column but the key is charged the share `bias` more, so that pairs do not stay split over ties.
        """
        master, limit = self._master, self._problem.limit
        load = master.loads()
        rows = self._near(load)
        blocks, member = self._blocks(cost, wanted, rows, bias)
        scale = self._scales(rows)
        flow, duals = master.flow[member], master.duals[rows]
        stiffness = firmness * scale / self._sizes(rows, load)
        new = shift_flows(blocks, flow, duals, stiffness, (load - limit)[rows], self._turns(blocks, passes), passes)
        if not np.isfinite(new.sum() + flow.sum()):
            raise FloatingPointError
        self._learn(rows, scale, new)
        master.duals[rows] = np.where(new > 1e-6 * scale, new, 0.0)
        master.state[:] = Row.OUT
        master.state[rows] = Row.SLACK
        self._take(member, flow)

    def squeeze(self, aim: np.ndarray, firmness: float, passes: int) -> bool:
        """Push the loads ever harder towards `aim`. Keep the flows, and say so, only if they come within the limits."""
        master, limit = self._master, self._problem.limit
        before, load = master.flow.copy(), master.loads()
        rows = self._near(load)
        blocks, member = self._blocks(master.cost(), master.idle < RETIRED, rows, 0.0)
        stiffness, turns = self._scales(rows) / self._sizes(rows, load), self._turns(blocks, passes)
        flow, duals = master.flow[member], master.duals[rows]
        for factor in (1, 3, 10, 30):
            duals = shift_flows(blocks, flow, duals, factor * firmness * stiffness, (load - aim)[rows], turns, passes)
            master.flow[member] = flow
            load = master.loads()
            if (load <= limit).all():
                self._take(member, flow)
                return True
        master.flow = before
        return False

    def _near(self, load: np.ndarray) -> np.ndarray:
        master = self._master
        near = (load > _NEAR * self._problem.limit) | (master.duals > 0) | self._problem.max_flow
        return np.flatnonzero(near & (master.row_size > 0))

    def _sizes(self, rows: np.ndarray, load: np.ndarray) -> np.ndarray:
        """A closed link has no size of its own."""
        return np.maximum.reduce([self._problem.limit[rows], load[rows] / 2, 1e-9 * self._master.row_size[rows]])

    def _blocks(self, cost: np.ndarray, wanted: np.ndarray, rows: np.ndarray, bias: float) -> tuple[Blocks, np.ndarray]:
        master, columns = self._master, self._master.columns
        wanted = (wanted | (master.flow > 0)) & (self.amount > 0)[columns.group]
        wanted[master.key] = False
        blocks, member = blocks_of(columns, master.key, np.flatnonzero(wanted), cost, rows, len(master.duals))
        weight, flow = self._problem.weight[columns.group], master.flow[master.groups :]
        usual = (master.flow @ columns.cost) / (flow @ weight[master.groups :] or 1.0)
        extra = bias * (columns.cost[member] + usual * weight[member]) / 2
        extra[blocks.first[:-1]] = 0.0
        blocks.cost[:] += extra
        return blocks, member

    def _turns(self, blocks: Blocks, passes: int) -> np.ndarray:
        assert self._master.centring
        draw = np.random.default_rng(self._master.centring.rounds)
        return np.array([draw.permutation(len(blocks.first) - 1) for _ in range(min(8, passes // 4 + 1))])

    def _scales(self, rows: np.ndarray) -> np.ndarray:
        master = self._master
        assert master.centring
        row_size, learnt = master.row_size[rows], master.excess_price[rows]
        worth = master.duals[rows] * row_size
        least = np.minimum(worth, master.usual_price) + self._first_price[rows] * (0.3 if self._problem.max_flow else 1)
        if master.centring.rounds:
            learnt = np.minimum(learnt, 4 * (worth + least))
        self.scale[:] = 0.0
        self.scale[rows] = np.maximum(least, learnt) / row_size
        return self.scale[rows]

    def _learn(self, rows: np.ndarray, scale: np.ndarray, new: np.ndarray) -> None:
        master, row_size = self._master, self._master.row_size[rows]
        move, scale = (new - master.duals[rows]) * row_size, scale * row_size
        last = move if self._move is None else self._move[rows]  # a saved basis does not hold it
        same_way = np.sign(move) * np.sign(last) > 0
        steady = same_way & (np.abs(move) > np.maximum(np.abs(last) / 2, 0.01 * scale))
        factor = np.where(steady, 2.0, np.where(same_way, 0.3, 0.1))
        master.excess_price[rows] = np.maximum(factor * scale, np.minimum(new * row_size, np.abs(move)))
        self._move = np.zeros(len(self.scale))
        self._move[rows] = move

    def _take(self, member: np.ndarray, flow: np.ndarray) -> None:
        """Keep these flows, with each group's largest as its key."""
        master, group = self._master, self._master.columns.group[member]
        master.flow[member] = flow
        if not self._problem.max_flow:
            largest = np.zeros(master.groups)
            np.maximum.at(largest, group, flow)
            main = flow == largest[group]
            master.key[group[main]] = member[main]
        master.basic[:] = False
        master.basic[master.key] = True
        master.is_basis = False


def _first_prices(master: Master) -> np.ndarray:
    """A price that is too high sends every pair on a long detour, and those routes burden many rounds to come.

    So a link or node starts at about the cost of a few links, and only a resource at that of a route.
    """
    price = np.full(len(master.duals), (master.shortfall_price if master.problem.max_flow else master.usual_price) / 2)
    steps = np.diff(master.paths.start)
    if len(steps):
        price[: len(price) - len(master.problem.costs.price)] *= min(1.0, 2 / steps.mean())
    return price
