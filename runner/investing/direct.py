"""All the runs and projects as one node-arc MIP, for small designs in which cuts are weak."""

import math
from collections import defaultdict

import numpy as np

from etnam_core import InputError, Model
from etnam_core.convert.program import OBJECTIVE, Program
from etnam_core.model import LIMITS, layout_of, limit_sizes, rows_by_name

from ..study import Variants
from .mip import Mip
from .question import Question

_FEW_VARIABLES, _MOST_VARIABLES = 2000, 60_000
_SMALLEST, _LARGEST = 1e-4, 1e7  # with a number outside these, HiGHS's absolute tolerances may spoil the bound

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
        by_pair = Program(first, by_pair=True).size <= room
        models = [variants.model(run) for run in range(question.runs)]
        growths = [_growth(question, run, model) for run, model in enumerate(models)]
        sizes = np.concatenate([limit_sizes(model)[list(grown)] for model, grown in zip(models, growths, strict=True)])
        if 2 * np.count_nonzero(sizes) >= len(sizes):
            return None
        mip = question.choices(whole=True)
        worst = mip.column(question.sign) if question.by_worst else None
        for model, growth in zip(models, growths, strict=True):
            _Run(mip, Program(model, by_pair), question, worst).add(model, growth)
    except (InputError, _Unsuited):
        return None
    mip.plain_branching = mip.columns <= _FEW_VARIABLES
    return mip


def _growth(question: Question, run: int, model: Model) -> Growth:
    layout, growth = layout_of(model), defaultdict[int, dict[int, float]](dict)
    rows = {kind.name: rows_by_name(kind.names(model)) for kind in LIMITS}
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
        self._rows: dict[str, int] = {}
        self._heaviest: dict[str, float] = {}  # by row, the most that a unit of flow takes of it

    def add(self, model: Model, growth: Growth) -> None:
        mip, program, layout = self._mip, self._program, layout_of(model)
        for name, is_limit, size in program.rows.values():
            self._rows[name] = mip.row((), -math.inf if is_limit else size, _checked(size))
        summed = layout.rows("resource"), layout.rows("shared")
        places = {number for number in growth if not any(kind.start <= number < kind.stop for kind in summed)}
        # The projects that open each closed link, node or supply.
        closed = {program.rows[number].name: list(growth[number]) for number in places if not program.rows[number].size}
        amounts = {row.name: row.size for row in program.rows.values() if not row.is_limit}

        for shortfall in program.shortfalls():
            self._column(shortfall.entries)
        for _, columns in program.copies():
            self._rows |= {name: mip.row(least=0.0, most=0.0) for name in program.balances}
            through = defaultdict[str, list[int]](list)
            for column in columns:
                number = self._column(column.entries)
                for row, _ in column.entries:
                    through[row].append(number)
            # A route passes a place at most once, so all that passes is at most the amount, and 0 while it is closed.
            if amount := sum(amounts[row] for row in through if row in amounts):
                for row in filter(closed.__contains__, through):
                    opening = [(project, -amount) for project in closed[row]]
                    mip.row([*((number, 1.0) for number in through[row]), *opening], most=0.0)

        # Room for more than all the demand is of no use, and users write a huge `add` to mean no limit.
        demanded = math.inf if program.maximises else sum(amounts.values())
        for number, grown in growth.items():
            name = program.rows[number].name
            if name in self._heaviest:
                useful = max(demanded * self._heaviest[name], _SMALLEST) if number in places else math.inf
                for project, slope in grown.items():
                    mip.enter(self._rows[name], project, -_checked(min(slope, useful)))

    def _column(self, entries: tuple[tuple[str, str], ...]) -> int:
        values = {row: _checked(float(text)) for row, text in entries}
        loss = self._sign * values.pop(OBJECTIVE, 0.0)
        column = self._mip.column(loss / self._runs if self._loss is None else 0.0)
        if self._loss is not None and loss:
            self._mip.enter(self._loss, column, loss)
        for row, value in values.items():
            self._mip.enter(self._rows[row], column, value)
            self._heaviest[row] = max(value, self._heaviest.get(row, 0.0))
        return column


def _checked(number: float) -> float:
    if number and not _SMALLEST <= abs(number) <= _LARGEST:
        raise _Unsuited
    return number
