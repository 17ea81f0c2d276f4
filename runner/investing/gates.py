"""The limits that projects open, and what a run's prices say about opening or closing them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from etnam_core.model import MINIMUMS, Model, layout_of

from ..execution.evaluation import Evaluation
from ..study import Investment, LimitName, in_period
from ..study.projects import KINDS
from .bounds import most_load, most_moved

UNLIMITED = 1e100  # a gain beyond any loss; unlike inf, it can be multiplied by 0


class Gate(NamedTuple):
    """One limit of one run, in one period. It is 0 unless all of `projects` are chosen."""

    limit: LimitName
    number: int  # its row of the layout
    projects: list[int]  # that which opens its row comes first, and its minimum goes with that
    size: float  # when it is open, before any project adds to it
    widest: float  # with all that may be added, but no more than it need ever carry; it may be inf
    minimum: float
    minimum_number: int  # its row of the layout, if it is above 0

    @property
    def minimum_limit(self) -> LimitName:
        return f"{self.limit[0]}_minimum", self.limit[1]


def gates_of(investment: Investment, model: Model, fullest: Model) -> Iterator[Gate]:
    """`model` is a run's with nothing closed and nothing added, and `fullest` has all that may be added."""
    opening: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, project in enumerate(investment.projects):
        if project.opens and not (project.way and project.way.is_two_way):
            opening[project.change][project.limits[0][1]].append(at)
    layout, moved = layout_of(model), most_moved(fullest)
    for change, projects in opening.items():
        kind = KINDS[change]
        least = next(each for each in MINIMUMS if each.table == kind.table)
        names, sizes, minimums = kind.names(model), kind.sizes(model), least.sizes(model)
        period, row = kind.members(model)
        widest = np.minimum(kind.sizes(fullest), most_load(fullest, kind.table, moved)[row])
        least_at = {member: at for at, member in enumerate(zip(*least.members(model), strict=True))}
        for at in np.flatnonzero(np.array([name in projects for name in names], bool)[row]).tolist():
            own = least_at.get((period[at], row[at]))
            yield Gate(
                (kind.name, in_period(names[row[at]], period[at])),
                layout.rows(kind.name).start + at,
                projects[names[row[at]]],
                float(sizes[at]),
                float(widest[at]),
                0.0 if own is None else float(minimums[own]),
                layout.rows(least.name).start + (own or 0),
            )


def gate_gains(
    investment: Investment, gates: Sequence[Gate], is_open: Sequence[bool], evaluation: Evaluation
) -> tuple[np.ndarray, set[LimitName]]:
    """[project] the most that choosing it gains, which a minimum may make negative; and the limits that are closed."""
    gains, closed = np.zeros(len(is_open)), set[LimitName]()
    directions: dict[str, list[bool]] = defaultdict(list)
    for at, project in enumerate(investment.projects):
        if project.way and project.way.is_two_way:  # one direction of a link has no price of its own
            gains[at] = 0.0 if is_open[at] else UNLIMITED
            directions[project.rows[0][0]].append(is_open[at])
    unused = {link for link, are_open in directions.items() if are_open == [False, False]}
    for gate in gates:
        kind, name = gate.limit
        if kind == "link" and not unused.isdisjoint((name, name.rpartition("@")[0])):
            closed.add(gate.limit)
            continue
        price, shut = evaluation.gain(gate.limit), [at for at in gate.projects if not is_open[at]]
        if shut:
            closed.add(gate.limit)
            gains[shut[0]] += min(price * gate.widest, UNLIMITED) if price else 0.0
        else:
            gains[gate.projects[0]] += price * gate.size if price else 0.0
            gains[gate.projects[0]] -= evaluation.gain(gate.minimum_limit) * gate.minimum
    return gains, closed
