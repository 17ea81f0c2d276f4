"""Times the same work three ways, in turns: with neither the tie-break nor exact prices, with the first, and with both.

Users cannot turn exact prices off, so this replaces the method that works them out, and checks that none came.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np

from benchmarks.sides import CHECKOUT

_WAYS = ((False, False), (True, False), (True, True))  # whether ties are broken, and whether prices are worked out
_LEAST_TURNS, _LEAST_SECONDS = 3, 5.0
# Python imports a module of this name as it starts, which is the only way into the processes that solve a study.
_SITECUSTOMIZE = """
import sys
if "execution.child" in " ".join(sys.orig_argv):
    from benchmarks.extras import without_prices
    without_prices().start()
"""

Timed = tuple[float, Any, Any]  # seconds, the objective values, and the column price_above


def without_prices() -> Any:
    from etnam_core.pop import Sensitivity

    def nothing(self: Any) -> tuple[np.ndarray, np.ndarray, dict]:
        unknown = np.full(len(self._outcome.used) + len(self._outcome.shortfall), np.nan)
        return unknown, unknown, {}

    return patch.object(Sensitivity, "slopes", nothing)


def model_times(model: Path) -> list[float]:
    """Of the solve and all its tables, in a process of its own on one thread."""
    return json.loads(CHECKOUT.python(["-m", __name__, model])[0])


def study_times(study: Path) -> list[float]:
    """Of the whole of `etnam run`. The study must keep `constraints`, and have no [run] section."""
    return _in_turns(study.stem, partial(_run, study))


def _in_turns(name: str, attempt: Callable[[bool, bool], Timed]) -> list[float]:
    """The best time of each way, since other work on the machine, or loading a kernel, only ever adds time."""
    turns: list[list[float]] = []
    while len(turns) < _LEAST_TURNS or sum(map(sum, turns)) < _LEAST_SECONDS:
        seconds, values, prices = zip(*(attempt(*way) for way in _WAYS), strict=True)
        if not np.allclose(np.array(values, float), np.array(values[0], float), 1e-7, 0, equal_nan=True):
            raise click.ClickException(f"{name}: the objective value depends on the tie-break or the prices")
        if [column.null_count < len(column) for column in prices] != [priced for _, priced in _WAYS]:
            raise click.ClickException(f"{name}: exact prices were not turned off and on as the benchmark meant")
        turns.append(list(seconds))
    return np.min(turns, axis=0).tolist()


def _solve(path: str, tie_break: bool, prices: bool) -> Timed:
    from etnam_core import read_model, solve

    model = read_model(path)  # anew, since a model keeps what a solve derives from it
    way: AbstractContextManager = nullcontext() if prices else without_prices()
    with way:
        began = time.perf_counter()
        solution = solve(model, tie_break=tie_break, threads=1)
        tables = dict(solution.tables)
        return time.perf_counter() - began, solution.objective_value, tables["constraints"]["price_above"]


def _run(study: Path, tie_break: bool, prices: bool) -> Timed:
    import pyarrow.parquet as pq

    text = study.read_text()
    model = tomllib.loads(text)["model"]
    text = text.replace(json.dumps(model), json.dumps(str((study.parent / model).resolve())), 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(f"{text}\n[run]\ntie_break = {json.dumps(tie_break)}\n")
        (folder / "sitecustomize.py").write_text("" if prices else _SITECUSTOMIZE)
        words = [Path(sys.executable).with_name("etnam"), "run", folder / "study.toml", "--store", folder / "store"]
        variables = {"ETNAM_BROKER": "", "PYTHONPATH": os.pathsep.join([name, str(Path(__file__).parents[1])])}
        began = time.perf_counter()
        subprocess.run(words, check=True, capture_output=True, env=os.environ | variables)
        seconds = time.perf_counter() - began
        runs = pq.read_table(folder / "store/results/runs.parquet").sort_by("run_id")
        constraints = pq.read_table(folder / "store/results/constraints.parquet", columns=["price_above"])
    return seconds, runs["objective_value"].to_pylist(), constraints["price_above"]


if __name__ == "__main__":
    print(json.dumps(_in_turns(sys.argv[1], partial(_solve, sys.argv[1]))))
