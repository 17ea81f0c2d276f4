"""What every process that solves has in common."""

import os

# Studies run in parallel by process; threads on top of that fight over the cores and reorder sums.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def one_thread() -> None:
    """Hold linear algebra to one thread. It takes effect only before NumPy is imported."""
    os.environ.update(ONE_THREAD)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
