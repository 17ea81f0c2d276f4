"""All the runs and projects as one node-arc MIP, for designs in which cuts are weak."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from etnam_core.errors import InputError
from etnam_core.model import LIMITS, Model, Role, layout_of, limit_sizes, rows_by_name, scheduled, with_values
from etnam_core.program.cargo import Copy
from etnam_core.program.node_arc import Part, Program
from etnam_core.program.rows import OBJECTIVE

from ..study import in_period
from .bounds import demanded, most_moved
from .gates import Gate
from .mip import Mip
from .rounds import Question

_FEW_VARIABLES, _MOST_VARIABLES = 2000, 60_000
# Where projects open rows, cuts are so weak that a larger MIP pays. Most of a design's variables are dead ends.
_MOST_WITH_GATES, _MOST_WITH_DEAD_ENDS = 400_000, 20_000_000
_SMALLEST, _LARGEST = 1e-4, 1e7  # with a number outside these, HiGHS's absolute tolerances may spoil the bound
_PLACES = "links", "nodes", "supplies", "stocks"  # a route loads any one of their limits at most once

Growth = dict[int, dict[int, float]]  # by row of the layout and by project, what a unit adds
Entries = list[tuple[int, float]]  # columns and their values in a row


class _Unsuited(Exception):
    pass


def direct_mip(question: Question) -> Mip | None:
    """None unless it is small and well scaled, and projects open rows or mostly add to limits that start at 0."""
    try:
        if question.has_gates:
            return _joined(question, True, _MOST_WITH_GATES) or _joined(question, False, _MOST_WITH_GATES)
        first, room = question.plain(0), _MOST_VARIABLES / question.runs
        if Program(first).size > room:
            return None
        models = list(map(question.plain, range(question.runs)))
        sizes = [limit_sizes(model)[list(_growth(question, run, model))] for run, model in enumerate(models)]
        if 2 * sum(map(np.count_nonzero, sizes)) >= sum(map(len, sizes)):
            return None
        return _joined(question, Program(first, by_need=True).size <= room, math.inf)
    except (InputError, _Unsuited):
        return None


def _joined(question: Question, by_need: bool, most_columns: float) -> Mip | None:
    mip = question.choices(whole=True)
    # The worst loss is the difference of two columns, since it may have either sign.
    worst = [(mip.column(sign), -sign) for sign in (1.0, -1.0)] if question.by_worst else []
    for run in range(question.runs):
        try:
            program = Program(_with_gate_rows(question.plain(run), question.gates(run)), by_need)
        except InputError:
            return None
        if program.size * question.runs > _MOST_WITH_DEAD_ENDS:
            return None
        if not _Run(mip, program, question, run, worst).add(most_columns * (run + 1) / question.runs):
            return None
    mip.plain_branching = mip.columns <= _FEW_VARIABLES and not question.investment.ways
    return mip


def _with_gate_rows(model: Model, gates: Sequence[Gate]) -> Model:
    """With the gates closed but their minimums kept, so that the program has a row for each, of size 0."""
    layout, numbers = layout_of(model), np.array([gate.number for gate in gates], int)
    closed = {}
    for position in np.unique(layout.kind[numbers]):
        kind = LIMITS[position]
        sizes = np.array(scheduled(model, kind.table, kind.column))
        sizes.flat[numbers[layout.kind[numbers] == position] - layout.rows(kind.name).start] = 0.0
        closed[f"{kind.table}.{kind.column}"] = sizes
    return with_values(model, closed) if closed else model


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
    """Puts one run's flows into the MIP. `worst` takes the worst loss off a row, if that is judged."""

    def __init__(self, mip: Mip, program: Program, question: Question, run: int, worst: Entries) -> None:
        self._mip, self._program, self._sign, self._weight = mip, program, question.sign, question.weights[run]
        self._model, rows = program.model, program.rows
        self._loss = mip.row(worst, most=0.0) if worst else None
        self._moved, self._growth = most_moved(question.fullest(run)), _growth(question, run, self._model)
        # A supply that is not on offer has no row.
        self._gates = {int(row): gate for gate in question.gates(run) if (row := rows.of_layout[gate.number]) >= 0}
        # A gate's own row heeds only its first project, and not even that for what is added. Others get a copy of it.
        self._loads: dict[int, Entries] = {row: [] for row, gate in self._gates.items() if self._unheeded(gate)}

        size = rows.size.copy()
        _check_scale(size)
        size[[rows.of_layout[gate.minimum_number] for gate in self._gates.values() if gate.minimum]] = 0.0
        least, most = np.where(rows.is_limit, -math.inf, size), np.where(rows.is_minimum, math.inf, size)
        self._rows = np.full(rows.shared, -1)  # [shared row] the MIP's
        self._rows[1:] = [mip.row((), *ends) for ends in zip(least[1:], most[1:], strict=True)]
        self._heaviest = np.zeros(rows.shared)  # [shared row] the most that a unit of flow takes of it

        # For each place that starts closed, sets of projects of which one must be chosen before anything passes.
        layout, self._keys = layout_of(self._model), dict[int, list[list[int]]]()
        for number, grown in self._growth.items():
            if LIMITS[layout.kind[number]].table in _PLACES and not size[rows.of_layout[number]]:
                self._keys[int(rows.of_layout[number])] = [list(grown)]
        for row, gate in self._gates.items():
            self._keys[row] = [[at] for at in gate.projects if not question.investment.projects[at].way]
        self._ways = _Ways(mip, self._model, question)

    def add(self, most_columns: float) -> bool:
        """False if the MIP would have more columns."""
        mip, rows = self._mip, self._program.rows
        self._add_columns(self._program.common.matrix.tocsr())
        for part in self._program.parts():
            balances, arcs = part.matrix[rows.shared :].tocsr(), self._ways.arcs(part)
            leaving, entering = (balances < 0).astype(float), (balances > 0).astype(float)
            for copy in part.cargo.copies:
                kept = _without_dead_ends(part.kept(copy), leaving, entering)
                first, matrix = mip.columns, part.matrix[:, kept].tocsr()
                self._add_columns(matrix)
                if mip.columns > most_columns:
                    return False
                amount = self._amount(copy, part.cargo.commodity)
                self._ways.add(copy, arcs[:, kept], first, amount)
                # A route passes a place at most once a period, so at most the amount passes, and 0 if it is closed.
                for row in np.flatnonzero(np.diff(matrix.indptr[: rows.shared + 1])).tolist():
                    for projects in self._keys.get(row, ()) if amount <= _LARGEST else ():
                        passing = first + matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
                        opening = [(project, -amount) for project in projects]
                        mip.row([*((column, 1.0) for column in passing.tolist()), *opening], most=0.0)
        self._ways.finish()
        self._add_growth()
        self._add_gates()
        return True

    def _amount(self, copy: Copy, commodity: int) -> float:
        if (self._model._needs.role[copy.needs] == Role.DEMAND).all():
            return float(demanded(self._model, copy.needs)[commodity])
        return float(self._moved[commodity])

    def _add_growth(self) -> None:
        """Room for more than all that moves is of no use, and users write a huge `add` to mean no limit."""
        layout = layout_of(self._model)
        for number, grown in self._growth.items():
            if heaviest := self._heaviest[row := self._program.rows.of_layout[number]]:
                is_place = LIMITS[layout.kind[number]].table in _PLACES
                useful = max(self._moved.sum() * heaviest, _SMALLEST) if is_place else math.inf
                self._enter(self._rows[row], list(grown), np.minimum(list(grown.values()), useful))

    def _add_gates(self) -> None:
        for row, gate in self._gates.items():
            if gate.minimum:
                least = self._rows[self._program.rows.of_layout[gate.minimum_number]]
                self._enter(least, gate.projects[:1], np.array([gate.minimum]))
            if not self._heaviest[row]:
                continue
            self._enter(self._rows[row], gate.projects[:1], np.array([min(gate.size, gate.widest)]))
            for project in self._unheeded(gate):
                self._enter(self._mip.row(self._loads[row], most=0.0), [project], np.array([gate.widest]))

    def _unheeded(self, gate: Gate) -> list[int]:
        return gate.projects if gate.number in self._growth else gate.projects[1:]

    def _enter(self, row: int, projects: list[int], sizes: np.ndarray) -> None:
        _check_scale(sizes)
        self._mip.enter(row, np.array(projects), -sizes)

    def _add_columns(self, matrix: sparse.csr_array) -> None:
        _check_scale(matrix.data)
        mip, entries, shared = self._mip, matrix.tocoo(), len(self._rows)
        counted, losses = entries.row == OBJECTIVE, np.zeros(matrix.shape[1])
        losses[entries.col[counted]] = self._sign * entries.data[counted]
        columns = np.array([mip.column(loss * self._weight if self._loss is None else 0.0) for loss in losses], int)
        if self._loss is not None:
            mip.enter(self._loss, columns[losses != 0], losses[losses != 0])
        rows, is_shared = np.append(self._rows, np.full(matrix.shape[0] - shared, -1)), entries.row < shared
        balances = np.unique(entries.row[~is_shared])
        rows[balances] = [mip.row(least=0.0, most=0.0) for _ in balances]
        mip.enter(rows[entries.row[~counted]], columns[entries.col[~counted]], entries.data[~counted])
        np.maximum.at(self._heaviest, entries.row[is_shared], entries.data[is_shared])
        for at in np.flatnonzero(np.isin(entries.row, list(self._loads))).tolist():
            self._loads[entries.row[at]].append((int(columns[entries.col[at]]), float(entries.data[at])))


class _Ways:
    """Lets goods into a single-sourced destination only over the link that is chosen for it."""

    def __init__(self, mip: Mip, model: Model, question: Question) -> None:
        self._mip, self._model = mip, model
        self._project = np.full((len(model.links), 2), -1)  # [link, whether backwards]
        links, nodes = rows_by_name(model.links["id"]), rows_by_name(model.nodes["node"])
        self._into: dict[int, list[int]] = defaultdict(list)  # by node
        for at, (link, way) in question.investment.ways.items():
            self._into[nodes[way.destination]].append(at)
            if link in links:  # a factor may have removed it
                self._project[links[link], int(model.links["to"][links[link]] != way.destination)] = at
        self._arriving: dict[int, dict[int, list[int]]] = {}  # the columns, by need and project
        self._mixed: set[int] = set()  # the needs that share a copy with others

    def arcs(self, part: Part) -> np.ndarray:
        """[2, column] the project that each needs, or -1; and its period."""
        found = []
        for labels in (family.labels for family in part.families):
            own, is_flow = np.full((2, len(labels.number)), -1), np.isin(labels.letter, ("f", "b"))
            own[0, is_flow] = self._project[labels.number[is_flow], (labels.letter[is_flow] == "b").astype(int)]
            own[1] = 0 if labels.period is None else labels.period
            found.append(own)
        return np.hstack(found)

    def add(self, copy: Copy, arcs: np.ndarray, first: int, amount: float) -> None:
        passing: dict[tuple[int, int], list[int]] = defaultdict(list)
        for at in np.flatnonzero(arcs[0] >= 0).tolist():
            passing[int(arcs[0, at]), int(arcs[1, at])].append(first + at)
        if passing and amount > _LARGEST:
            raise _Unsuited
        arriving = self._arriving.setdefault(int(copy.needs[0]), {}) if len(copy.needs) == 1 else {}
        for (project, _), columns in passing.items():
            self._mip.row([*((column, 1.0) for column in columns), (project, -amount)], most=0.0)
            arriving.setdefault(project, []).extend(columns)
        if len(copy.needs) > 1:
            self._mixed.update(copy.needs.tolist())

    def finish(self) -> None:
        """A need that must be met whole, from elsewhere, all comes over the chosen link. HiGHS gains by being told."""
        model, needs, index = self._model, self._model._needs, self._model._index
        sources = {*index.supply_node, *index.plant_node, *index.stock_node[model.stocks["initial"] > 0]}
        for need, arriving in self._arriving.items():
            row, node = needs.row[need], needs.destination[need]
            if row < 0 or need in self._mixed or node in sources or node == needs.origin[need]:
                continue
            may_lack = not np.isnan(model._rates.penalty[row]) or model._objective.maximises
            if not may_lack and needs.amount[need] > 0:
                for project in self._into.get(node, ()):
                    flows = ((column, 1.0) for column in arriving.get(project, ()))
                    self._mip.row([*flows, (project, -float(needs.amount[need]))], least=0.0)


def _without_dead_ends(kept: np.ndarray, leaving: sparse.csr_array, entering: sparse.csr_array) -> np.ndarray:
    """[column] Nothing enters a balance that nothing can leave, and the other way round."""
    while True:
        is_stuck = (leaving @ kept == 0) | (entering @ kept == 0)
        useless = kept & (is_stuck @ leaving + is_stuck @ entering > 0)
        if not useless.any():
            return kept
        kept = kept & ~useless


def _check_scale(numbers: np.ndarray) -> None:
    sizes = np.abs(numbers[numbers != 0])
    if not ((sizes >= _SMALLEST) & (sizes <= _LARGEST)).all():
        raise _Unsuited
