"""All the runs and projects as one node-arc MIP, for small designs in which cuts are weak."""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse

from etnam_core.errors import InputError
from etnam_core.model import LIMITS, Model, layout_of, limit_sizes, rows_by_name
from etnam_core.program.node_arc import Program
from etnam_core.program.rows import OBJECTIVE

from ..study import Variants, in_period
from .mip import Mip
from .rounds import Question

_FEW_VARIABLES, _MOST_VARIABLES = 2000, 60_000
_SMALLEST, _LARGEST = 1e-4, 1e7  # with a number outside these, HiGHS's absolute tolerances may spoil the bound
_PLACES = "links", "nodes", "supplies", "stocks"  # a route loads any one of their limits at most once

Growth = dict[int, dict[int, float]]  # by row of the layout and by project, what a unit adds


class _Unsuited(Exception):
    pass


def direct_mip(question: Question) -> Mip | None:
    """None unless it is small and well scaled, and most of the limits that projects add to start at 0."""
    variants = Variants(question.model, question.study)
    try:
        first = variants.model(0)
        room = _MOST_VARIABLES / question.runs
        if Program(first).size > room:
            return None
        by_need = Program(first, by_need=True).size <= room
        models = [variants.model(run) for run in range(question.runs)]
        growths = [_growth(question, run, model) for run, model in enumerate(models)]
        sizes = np.concatenate([limit_sizes(model)[list(grown)] for model, grown in zip(models, growths, strict=True)])
        if 2 * np.count_nonzero(sizes) >= len(sizes):
            return None
        mip = question.choices(whole=True)
        worst = mip.column(question.sign) if question.by_worst else None
        for model, growth in zip(models, growths, strict=True):
            _Run(mip, Program(model, by_need), question, worst).add(model, growth)
    except (InputError, _Unsuited):
        return None
    mip.plain_branching = mip.columns <= _FEW_VARIABLES
    return mip


def _growth(question: Question, run: int, model: Model) -> Growth:
    layout, growth = layout_of(model), defaultdict[int, dict[int, float]](dict)
    rows = {}
    for limits in LIMITS:
        period, row = limits.members(model)
        rows[limits.name] = rows_by_name(map(in_period, limits.names(model)[row], period.tolist()))
    for project, grown in enumerate(question.slopes[run]):
        for (kind, name), slope in grown.items():
            if slope:
                growth[layout.rows(kind).start + rows[kind][name]][project] = slope
    return growth


class _Run:
    """Puts one run's flows into the MIP. `worst` is the column of the worst objective value, if that is judged."""

    def __init__(self, mip: Mip, program: Program, question: Question, worst: int | None) -> None:
        self._mip, self._program, self._sign, self._runs = mip, program, question.sign, question.runs
        self._loss = None if worst is None else mip.row([(worst, -question.sign)], most=0.0)
        rows = program.rows
        _check_scale(rows.size)
        least = np.where(rows.is_limit, -math.inf, rows.size)
        self._rows = np.full(rows.shared, -1)  # [shared row] the MIP's
        self._rows[1:] = [mip.row((), *ends) for ends in zip(least[1:], rows.size[1:], strict=True)]
        self._heaviest = np.zeros(rows.shared)  # [shared row] the most that a unit of flow takes of it

    def add(self, model: Model, growth: Growth) -> None:
        mip, rows, layout = self._mip, self._program.rows, layout_of(model)
        places = {number for number in growth if LIMITS[layout.kind[number]].table in _PLACES}
        # The projects that open each closed place.
        closed = {rows.of_layout[number]: growth[number] for number in places if not rows.size[rows.of_layout[number]]}
        amounts = np.where(rows.is_limit, 0.0, rows.size)

        self._add_columns(self._program.common.matrix.tocsr())
        for part in self._program.parts():
            for kept in map(part.kept, part.cargo.copies):
                first, matrix = mip.columns, part.matrix[:, kept].tocsr()
                self._add_columns(matrix)
                used = np.flatnonzero(np.diff(matrix.indptr)[: rows.shared])
                # A route passes a place at most once a period, so at most the amount passes, and 0 if it is closed.
                if not self._program.maximises and (amount := amounts[used].sum()):
                    for row in filter(closed.__contains__, used):
                        passing = first + matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
                        opening = [(project, -amount) for project in closed[row]]
                        mip.row([*((column, 1.0) for column in passing.tolist()), *opening], most=0.0)

        # Room for more than all the demand is of no use, and users write a huge `add` to mean no limit.
        demanded = math.inf if self._program.maximises else amounts.sum()
        for number, grown in growth.items():
            if heaviest := self._heaviest[row := rows.of_layout[number]]:
                useful = max(demanded * heaviest, _SMALLEST) if number in places else math.inf
                slopes = np.minimum(list(grown.values()), useful)
                _check_scale(slopes)
                mip.enter(self._rows[row], np.array(list(grown)), -slopes)

    def _add_columns(self, matrix: sparse.csr_array) -> None:
        _check_scale(matrix.data)
        mip, entries = self._mip, matrix.tocoo()
        counted, losses = entries.row == OBJECTIVE, np.zeros(matrix.shape[1])
        losses[entries.col[counted]] = self._sign * entries.data[counted]
        columns = np.array([mip.column(loss / self._runs if self._loss is None else 0.0) for loss in losses], int)
        if self._loss is not None:
            mip.enter(self._loss, columns[losses != 0], losses[losses != 0])
        balances = np.array([mip.row(least=0.0, most=0.0) for _ in range(len(self._rows), matrix.shape[0])], int)
        rows, shared = np.append(self._rows, balances), entries.row < len(self._rows)
        mip.enter(rows[entries.row[~counted]], columns[entries.col[~counted]], entries.data[~counted])
        np.maximum.at(self._heaviest, entries.row[shared], entries.data[shared])


def _check_scale(numbers: np.ndarray) -> None:
    sizes = np.abs(numbers[numbers != 0])
    if not ((sizes >= _SMALLEST) & (sizes <= _LARGEST)).all():
        raise _Unsuited
