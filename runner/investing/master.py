"""The master problem of Benders decomposition: the units that are best as far as the cuts know."""

from collections.abc import Callable, Sequence

import numpy as np

from .mip import Found, Mip
from .question import Question
from .state import Cut, State

_PARTS = 100  # losses are counted in so many parts of the best value, since HiGHS's tolerances are absolute
_HIGHEST_CUT = 1e6  # in such parts. A higher cut says no more of a hopeless choice, and would drown the others


def propose(
    question: Question, state: State, barred: Sequence[Sequence[int]], gap: float, stop: Callable[[], bool]
) -> Found:
    """The bound is on the loss of every whole choice but the `barred`, even while the units may be fractions."""
    floors = _floors(question, state.cuts)
    unit = (abs(state.value or state.centre_value or 0.0) or np.abs(floors).max() or 1.0) / _PARTS
    mip = question.choices(state.stage == "whole", unit)
    mip.plain_branching = True
    # Each further column is a loss above its floor.
    if question.by_worst:
        floors[:], above = floors.max(), [mip.column(1.0)] * question.runs
    else:
        above = [mip.column(1 / question.runs) for _ in floors]
    mip.offset = floors.mean() / unit

    for cut in state.cuts:
        height = cut.constant - (0.0 if cut.run is None else floors[cut.run])
        if height <= 0:
            continue
        # One whole unit can gain no more than all there is. This also tames a closed link's price, which may be huge.
        shares = np.minimum(np.array(cut.gains) / height, 1.0)
        if cut.run is None:
            mip.row(enumerate(shares), least=1.0)
        else:
            height = min(height / unit, _HIGHEST_CUT)
            mip.row([*enumerate(height * shares), (above[cut.run], 1.0)], least=height)
    for units in barred:
        _bar(mip, units, question.most)
    found = mip.solve(gap, lambda so_far: not stop())
    return found._replace(bound=float(found.bound * unit))


def _floors(question: Question, cuts: Sequence[Cut]) -> np.ndarray:
    """[run] a loss that no choice can get below. Under max-flow each run must have a cut."""
    floors = np.full(question.runs, 0.0 if question.sign > 0 else -np.inf)
    for cut in cuts:
        if cut.run is not None:
            floors[cut.run] = max(floors[cut.run], cut.constant - question.most @ cut.gains)
    return floors


def _bar(mip: Mip, units: Sequence[int], most: np.ndarray) -> None:
    """Some project must have more units than these, or fewer."""
    differs = []
    for project, (count, top) in enumerate(zip(units, most, strict=True)):
        more, fewer = mip.column(most=1, whole=True), mip.column(most=1, whole=True)
        mip.row([(project, 1.0), (more, -count - 1.0)], least=0.0)
        mip.row([(project, 1.0), (fewer, top - count + 1.0)], most=top)
        differs += [(more, 1.0), (fewer, 1.0)]
    mip.row(differs, least=1.0)
