"""The boundary to HiGHS: a scaled LP and a starting basis in, an optimal vertex out."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from etnam_core.errors import SolverError
from etnam_core.racat import tolerances as tol

_LOWER, _BASIC, _UPPER = range(3)
_STATUS = np.array([highspy.HighsBasisStatus(status) for status in (_LOWER, _BASIC, _UPPER)], object)
# HiGHS's strategy, its perturbation of bounds, and the pivots allowed for each row and column.
_CHOOSE, _DUAL, _PRIMAL = (0, 1.0, 100), (1, 1.0, 100), (4, 1.0, 100)
# A large master's basis magnifies a perturbation, and with its many ties dual simplex can take hours to undo that.
_PLAIN_PRIMAL = (4, 0.0, 10)
_local = threading.local()


class Lp(NamedTuple):
    """Minimise cost @ x, with 0 <= x <= upper and A @ x <= rhs, or == where `equal`. A is given by columns."""

    cost: np.ndarray
    upper: np.ndarray
    rhs: np.ndarray
    start: np.ndarray
    row: np.ndarray
    value: np.ndarray
    equal: np.ndarray


class BasicSolution(NamedTuple):
    x: np.ndarray
    duals: np.ndarray  # not negative, but for an equation's
    basic: np.ndarray  # [column]
    slack: np.ndarray  # [row] whether its slack is basic
    pivots: int = 0


class OutOfPivots(Exception):
    """The optimum is further away than the caller would go by simplex."""


def solve_lp(
    lp: Lp, basic: np.ndarray, slack: np.ndarray, is_basis: bool, pivots: int | None, check: Callable[[], None]
) -> BasicSolution:
    """`basic` and `slack` may be a mere guess unless `is_basis`. `check` may raise to end a long solve."""
    if not len(lp.cost) or not len(lp.value):
        if (lp.rhs < -tol.LP_LEEWAY * tol.LP).any():
            raise SolverError("the master lost its feasible plan")
        x = np.where(lp.cost < -tol.LP, lp.upper, 0.0)
        return BasicSolution(x, np.zeros(len(lp.rhs)), np.zeros(len(x), bool), np.ones(len(lp.rhs), bool))
    highs = _instance()
    start = highspy.HighsBasis()
    start.col_status = _STATUS[basic.view(np.int8)].tolist()
    start.row_status = _STATUS[_UPPER - slack.view(np.int8)].tolist()
    start.alien = not is_basis or np.count_nonzero(basic) + np.count_nonzero(slack) != len(slack)
    # An unknown status is no answer: start again from nothing, with the other method, and last with more leeway.
    attempts = [(start, _CHOOSE, 1), (None, _DUAL, 1), (None, _PRIMAL, 1)]
    attempts += [(start, _DUAL, tol.LP_LEEWAY), (None, _PRIMAL, tol.LP_LEEWAY)]
    if len(slack) > tol.LARGE_LP_ROWS:
        attempts.insert(0, (start, _PLAIN_PRIMAL, 1))
    for basis, (strategy, perturbation, patience), leeway in attempts:
        _load(highs, lp)
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("primal_simplex_bound_perturbation_multiplier", perturbation)
        highs.setOptionValue("primal_feasibility_tolerance", tol.LP * leeway)
        highs.setOptionValue("dual_feasibility_tolerance", tol.LP * leeway)
        highs.setOptionValue("simplex_iteration_limit", pivots or patience * (100 + len(lp.rhs) + len(lp.cost)))
        if basis is not None:
            highs.setBasis(basis)
        _run(highs, check if len(lp.rhs) > tol.LONG_LP_ROWS else None)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return _basic_solution(highs, lp)
        if pivots and highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
            raise OutOfPivots
        if highs.getModelStatus() == highspy.HighsModelStatus.kMemoryLimit:
            raise MemoryError
    status = highs.modelStatusToString(highs.getModelStatus())
    raise SolverError(f"HiGHS could not solve the master ({status}); the model's numbers may be too far apart in size")


def _instance() -> Any:
    if not hasattr(_local, "highs"):
        # The thread count is left alone: it is fixed for the process, and the serial simplex uses one anyway.
        _local.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("infinite_bound", tol.LP_INFINITY)
        highs.setOptionValue("small_matrix_value", tol.LP_SMALLEST_ENTRY)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    return _local.highs


def _load(highs: Any, lp: Lp) -> None:
    columns, rows = len(lp.cost), len(lp.rhs)
    by_columns, minimise = 1, 1
    status = highs.passModel(
        *(columns, rows, len(lp.value), by_columns, minimise, 0.0),
        *(lp.cost, np.zeros(columns), lp.upper, np.where(lp.equal, lp.rhs, -np.inf), lp.rhs),
        *(lp.start, lp.row, lp.value, np.zeros(columns, np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the master; the model's numbers are too far apart in size")


def _run(highs: Any, check: Callable[[], None] | None) -> None:
    if check is None:
        highs.run()
        return
    # Python sees signals only while it runs, so a long solve calls back.
    raised: list[BaseException] = []

    def interrupt(event: Any) -> None:
        try:
            check()
        except BaseException as error:
            raised.append(error)
        event.interrupt(bool(raised))

    highs.cbSimplexInterrupt.subscribe(interrupt)
    try:
        highs.run()
    except BaseException:
        del _local.highs  # its state is unknown after an exception passed through it
        raise
    highs.cbSimplexInterrupt.unsubscribe(interrupt)
    if raised:
        del _local.highs
        raise raised[0]


def _basic_solution(highs: Any, lp: Lp) -> BasicSolution:
    solution = highs.getSolution()
    variables = highs.getBasicVariables()[1]
    basic, slack = np.zeros(len(lp.cost), bool), np.zeros(len(lp.rhs), bool)
    basic[variables[variables >= 0]] = True
    slack[-1 - variables[variables < 0]] = True
    duals = np.where(slack, 0.0, np.maximum(-np.array(solution.row_dual), np.where(lp.equal, -np.inf, 0.0)))
    return BasicSolution(
        np.array(solution.col_value), duals, basic, slack, highs.getInfoValue("simplex_iteration_count")[1]
    )
