"""Solves models with whichever etnam is on the import path: jobs as JSON on stdin, a line of figures for each.

It runs against old commits too, so it may use nothing but the released public API.
"""

import inspect
import json
import sys
import time
from collections.abc import Callable
from typing import Any

from etnam_core import InputError, SolverError, read_model, solve

_ONE_THREAD = {"threads": 1} if "threads" in inspect.signature(solve).parameters else {}


def _once(path: str, edits: Any, objective: str | None, options: dict[str, Any], tables: bool) -> dict[str, Any]:
    began = time.perf_counter()
    try:
        model = read_model(path).edit(*edits, objective=objective)
    except InputError:
        return {"status": "refused", "value": None}
    read = time.perf_counter()
    try:
        solution = solve(model, **_ONE_THREAD | options)
    except InputError:  # such as a max-flow that nothing limits
        return {"status": "cannot be solved", "value": None}
    except SolverError as error:
        return {"status": f"failed: {error}", "value": None}
    solved = time.perf_counter()
    if tables:
        dict(solution.tables)
    answer = {"status": solution.status, "value": solution.objective_value}
    ended = time.perf_counter()
    times = {"seconds": solved - read, "whole": ended - began, "reading": read - began, "tables": ended - solved}
    return answer | {"rounds": solution.iterations, "times": times}


def _quickest(attempt: Callable[[], dict[str, Any]], seconds: float) -> dict[str, Any]:
    """Of as many tries as begin within `seconds`: other work on the machine only ever adds time."""
    deadline = time.perf_counter() + seconds
    tries = [attempt()]
    while time.perf_counter() < deadline:
        tries.append(attempt())
    return tries[0] | {
        "times": {name: min(each["times"][name] for each in tries) for name in tries[0].get("times", ())}
    }


if __name__ == "__main__":
    for job in json.load(sys.stdin):
        seconds = job.pop("repeat_for")
        print(json.dumps(_quickest(lambda job=job: _once(**job), seconds)))
