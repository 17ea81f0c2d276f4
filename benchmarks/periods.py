"""Models with periods, against the baseline, against a model with none, and against themselves."""

import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from benchmarks.figures import Rows, check, times
from benchmarks.models import lengthened
from benchmarks.sides import CHECKOUT
from benchmarks.targets import HEADS, WITH_PERIODS, at_most, optimal, race, target
from etnam_core import Model, Solution, read_model, solve

_MEDIUM, _LARGE = ("relief-medium", "deployment-medium"), ("relief-large", "deployment-large")
_CAP = 35  # seconds for each of the baseline's methods
# How often the demands come round in the shorter model. As it is, the deployment's memory is lost in that of start-up.
_ROUNDS = {"relief-medium": 1, "deployment-medium": 4}
_CLOSED_FOR, _MOVES = 3, 4  # periods for which the link is closed, and how often that is moved
# Cargo with a penalty may stay behind, and then no finish is too early.
_ALL_MUST_ARRIVE = {"change": "commodities.shortfall_penalty", "set": ""}


def periods(cases: Path) -> Rows:
    yield HEADS
    medium = [cases / "large" / name for name in _MEDIUM]
    yield from (race(model, _CAP, 50) for model in medium)
    yield from _size([cases / "large" / name for name in _LARGE], cases / "theater/large")
    start_up = CHECKOUT.measure(WITH_PERIODS).mebibytes
    for model in medium:
        yield from _growth(model, start_up)
    for model in medium:
        warm, cold = json.loads(CHECKOUT.python(["-m", __name__, model])[0])
        row = f"{model.name}, a closure moved", f"{warm:.3g} s warm", f"{cold:.3g} s cold", times(cold, warm)
        yield *row, target("10 or more", cold >= 10 * warm)
    yield _finish(cases / "large/deployment-medium")


def _size(models: Sequence[Path], without_periods: Path) -> Rows:
    usual = optimal(without_periods)
    for model in models:
        ours = optimal(model)
        yield at_most(model.name, ours.seconds, usual.seconds, "s", "theater/large", 30)
        yield f"{model.name}, memory", f"{ours.mebibytes:.0f} MiB", "", "", target("700 MiB", ours.mebibytes <= 700)


def _growth(model: Path, start_up: float) -> Rows:
    rounds = _ROUNDS[model.name]
    with tempfile.TemporaryDirectory() as folder:
        short, long = (optimal(lengthened(model, copies, Path(folder))) for copies in (rounds, 4 * rounds))
    count = rounds * len(read_model(model).periods)
    name, against = f"{model.name}, {4 * count} periods", f"{count} periods"
    yield at_most(name, long.seconds, short.seconds, "s", against, 6)
    above = long.mebibytes - start_up, short.mebibytes - start_up
    yield at_most(f"{name}, memory above start-up", *above, "MiB", against, 4)


def _finish(model: Path) -> tuple[str, ...]:
    soonest, cheapest = (optimal(model, each, [_ALL_MUST_ARRIVE]) for each in ("earliest-finish", "min-cost"))
    return at_most(f"{model.name}, earliest-finish", soonest.seconds, cheapest.seconds, "s", "min-cost", 4)


def _moved_closure(model: Model) -> tuple[float, float]:
    """The mean seconds of a warm and of a cold solve, as the closure of the busiest link moves a period at a time."""
    load: Counter[str] = Counter()
    for row in solve(model, threads=1).tables["constraints"].to_pylist():
        if row["kind"] == "link":
            load[row["name"]] += row["used"]
    closure = {"change": "links.capacity", "where": {"id": load.most_common(1)[0][0]}, "set": 0}

    def closed_from(first: int, start: Solution | None) -> tuple[Solution, float]:
        variant = model.edit(closure | {"during": "|".join(model.periods[first : first + _CLOSED_FOR])})
        basis = start.basis if start else None
        began = time.perf_counter()
        return solve(variant, basis, threads=1), time.perf_counter() - began

    third = len(model.periods) // 3
    warm, _ = closed_from(third, closed_from(third - 1, None)[0])  # loads the kernels of a warm start
    warm_seconds = cold_seconds = 0.0
    for first in range(third + 1, third + 1 + _MOVES):
        (warm, quick), (cold, slow) = closed_from(first, warm), closed_from(first, None)
        check(f"closed from {model.periods[first]}", warm.objective_value, cold.objective_value)
        warm_seconds, cold_seconds = warm_seconds + quick, cold_seconds + slow
    return warm_seconds / _MOVES, cold_seconds / _MOVES


if __name__ == "__main__":
    print(json.dumps(_moved_closure(read_model(sys.argv[1]))))
