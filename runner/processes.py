"""What every process that solves has in common."""

import os
import sys
from contextlib import suppress
from functools import cache

# Studies run in parallel by process; threads on top of that fight over the cores and reorder sums.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# Not multiprocessing, which runs the user's script again and pickles. Ctrl-C is for the parent to act on.
_BOOT = """
import importlib, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
home, module, *arguments = sys.argv[1:]
home in sys.path or sys.path.insert(0, home)
importlib.import_module(f"etnam._runner.{module}").main(*arguments)
"""


def child_command(module: str, *arguments: str) -> list[str]:
    """The command that calls `main(*arguments)` of one of this package's modules in a new process."""
    from pathlib import Path

    return [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[1]), module, *arguments]


def one_thread() -> None:
    """Hold linear algebra to one thread. It takes effect only before NumPy is imported."""
    os.environ.update(ONE_THREAD)


@cache
def _machine() -> str:
    """Tells apart the places where a process id means something: containers may share a host name."""
    import hashlib
    import platform
    from pathlib import Path

    marks = [platform.node()]
    with suppress(OSError):
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text())
    return hashlib.sha256(" ".join(marks).encode()).hexdigest()[:12]


@cache
def _signature(pid: int) -> str:
    import psutil

    return f"{_machine()}-{pid}-{int(psutil.Process(pid).create_time())}"


def signature() -> str:
    """Names this process among all that ever use a store."""
    return _signature(os.getpid())


def has_ended(process: str) -> bool:
    """Whether the process with this signature is known to be dead, which only its own machine can tell."""
    import psutil

    try:
        machine, pid, born = process.split("-")[:3]
        if machine != _machine():
            return False
        found = psutil.Process(int(pid))
        # A process id can be reused, and the clock that dates a process can be set a little.
        return found.status() == psutil.STATUS_ZOMBIE or abs(found.create_time() - int(born)) > 3
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError):
        return False
