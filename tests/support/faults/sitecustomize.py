"""Makes solves slow, endless or fatal in processes that have this folder on their PYTHONPATH.

A fault is in force while its file is in the folder that FAULTS names. What happens is noted in the file `events`.

    run-RUN_ID    hold, crash, kill or memory
    pace          the seconds that each run takes at least
    combine       combining hangs once it has begun to replace the results
    full          no folder store has space
"""

import errno
import os
import platform
import signal
import sys
import threading
import time
from importlib.machinery import PathFinder
from pathlib import Path

FOLDER = Path(os.environ["FAULTS"])


def fault(name):
    try:
        return (FOLDER / name).read_text()
    except FileNotFoundError:
        return None


def event(what, name):
    with (FOLDER / "events").open("a") as events:
        events.write(f"{what} {name} {os.getpid()}\n")


def patch_solving(module):
    answer, solve = module.StudySolver.answer, module.solve
    in_hand = None

    def faulty_answer(solver, run, *arguments, **options):
        nonlocal in_hand
        in_hand = solver.study.run_ids[run]
        event("began", in_hand)
        kind = fault(f"run-{in_hand}")
        if kind == "memory":
            bytearray(1 << 60)
        elif kind in ("crash", "kill"):
            import resource

            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.kill(os.getpid(), signal.SIGSEGV if kind == "crash" else signal.SIGKILL)
        found = answer(solver, run, *arguments, **options)
        event("answered", in_hand)
        return found

    def slow_solve(model, start, *, on_round, stop, **options):
        until, held = time.monotonic() + float(fault("pace") or 0), False

        def long_round(progress):
            """As in a long solve, rounds are reported and checkpoints saved meanwhile."""
            nonlocal held
            on_round(progress)
            while not stop() and ((hold := fault(f"run-{in_hand}") == "hold") or time.monotonic() < until):
                if hold and not held:
                    event("held", in_hand)
                    held = True
                time.sleep(0.02)
                on_round(progress)

        solution = solve(model, start, on_round=long_round, stop=stop, **options)
        if solution.status != "stopped":
            event("solved", in_hand)
        return solution

    module.StudySolver.answer, module.solve = faulty_answer, slow_solve


def patch_bucket(module):
    move, explain = module.BucketStore.move, module.explain

    def hanging_move(store, source, key):
        moved = move(store, source, key)
        if key.startswith("results/") and fault("combine") is not None:
            event("held", "combine")
            while fault("combine") is not None:
                time.sleep(0.02)
        return moved

    def noted_explain(*arguments):
        if threading.current_thread() is threading.main_thread():
            event("missed", "store")
        return explain(*arguments)

    module.BucketStore.move, module.explain = hanging_move, noted_explain


def patch_folder(module):
    fsync = os.fsync

    def fsync_if_space(handle):
        if fault("full") is not None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(handle)

    os.fsync = fsync_if_space


PATCHES = {
    "runner.execution.solving": patch_solving,
    "runner.store.bucket": patch_bucket,
    "runner.store.folder": patch_folder,
}


class Patcher:
    """Patches a module as it is imported, so that no process loads more than it would."""

    @staticmethod
    def find_spec(name, path, target=None):
        if (own := name.removeprefix("etnam._")) not in PATCHES:
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (load(module), PATCHES[own](module))
        return spec


sys.meta_path.insert(0, Patcher)

# Each worker passes for a machine of its own, which cannot see the others' processes and has its own idea of the time.
if machine := os.environ.get("FAULTS_MACHINE"):
    platform.node = lambda: machine
    clock, skew = time.time, float(os.environ["FAULTS_SKEW"])
    time.time = lambda: clock() + skew
