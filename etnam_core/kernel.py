"""Compiles the inner loops with numba, whose cache keeps their machine code between processes.

numba is slow to import, so that waits for the first call of a kernel.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from enum import EnumType
from functools import cache, update_wrapper
from importlib import import_module
from pathlib import Path
from pickle import UnpicklingError
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from etnam_core.compiling import announce, clock

F = TypeVar("F", bound=Callable[..., Any])
_LONGEST_WAIT = 60.0  # seconds, for another process's compiling: it may be frozen
_BLAS_BYTES = 108 << 20  # a little over what OpenBLAS takes as it loads
_NO_EFFECT_ON_CODE = "NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"


def kernel(function: F) -> F:
    """Compile `function` at its first call. It may use other kernels, constants and NamedTuples of any file."""
    return cast(F, _Kernel(function, fastmath=False).call)


def loose_kernel(function: F) -> F:
    """A kernel whose sums may be regrouped and fused, so that they are vectorised."""
    return cast(F, _Kernel(function, fastmath=dict.fromkeys(("reassoc", "contract", "nsz", "arcp"), True)).call)


class _Thread(threading.local):
    calling: "_Kernel | None" = None  # at other times, numba's events are about a program's own functions
    holds = 0  # of numba's lock
    waiting: ExitStack


_thread = _Thread()
_one_thread = threading.RLock()
_kernels: dict[Callable[..., Any], "_Kernel"] = {}


class _Kernel:
    """`call` is a plain function, since that is what numba lets other kernels call."""

    def __init__(self, function: Any, fastmath: bool | dict[str, bool]) -> None:
        self.function = function
        self.options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
        self.lock_file: Path | None = None
        self.calls_others = False
        self._compiled: Any = None
        self._descriptions: set[str] = set()

        def call(*arguments: Any, **named: Any) -> Any:
            compiled = self._compiled or self._prepare((*arguments, *named.values()))
            _thread.calling = self
            try:
                return compiled(*arguments, **named)
            except (OSError, EOFError, UnpicklingError):  # a full disk or a damaged file must not stop a solve
                return self._without_cache()(*arguments, **named)
            finally:
                _thread.calling = None

        self.call = update_wrapper(call, function)
        _kernels[call] = self

    def _prepare(self, arguments: tuple[Any, ...]) -> Any:
        with _one_thread, clock.paused():
            if self._compiled is None:
                # numba notices a change only in a kernel's own file. But it names the cache after the function.
                named = FunctionType(self.function.__code__, self.function.__globals__)
                named.__defaults__ = self.function.__defaults__
                named.__qualname__ += f"-{self._digest(arguments)}"
                compiled = _cached(named, self.options)
                if folder := hasattr(compiled, "stats") and compiled.stats.cache_path:
                    self.lock_file = Path(folder, f"{named.__qualname__}.lock")
                self._compiled = compiled
            return self._compiled

    def _without_cache(self) -> Any:
        if self.lock_file:
            for file in self.lock_file.parent.glob(f"*.{self.lock_file.stem}-*.nb?"):
                with suppress(OSError):
                    file.unlink()  # so that the next process makes it anew
        self._compiled = _numba().njit(self.function, **self.options)
        return self._compiled

    def _digest(self, arguments: tuple[Any, ...]) -> str:
        """Of all that goes into the machine code. On the way, numba is told of the kernels that this one calls."""
        settings = [each for each in sorted(os.environ.items()) if each[0].startswith("NUMBA_")]
        parts: list[object] = [_numba().__version__, np.__version__, _fields(arguments)]
        parts += [each for each in settings if each[0] not in _NO_EFFECT_ON_CODE]
        reached = [self]
        for each in reached:  # grows as calls are found
            _let_kernels_call(each)
            code, known = each.function.__code__, each.function.__globals__
            names = sorted(set(_names(code)))
            read = tuple((name, known[name]) for name in names if name in known)
            # Code that is already compiled keeps the constants that it saw, so earlier descriptions still count.
            each._descriptions.add(_describe((code, each.function.__defaults__, read, each.options), names, reached))
            parts += sorted(each._descriptions)
        self.calls_others = len(reached) > 1
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _fields(values: tuple[Any, ...]) -> list[Any]:
    """Machine code finds a NamedTuple's fields by position, and numba would not notice that two have changed places."""
    return [
        type(values),
        getattr(values, "_fields", ()),
        *(_fields(each) for each in values if isinstance(each, tuple)),
    ]


def _names(code: CodeType) -> Iterator[str]:
    """Of globals and of attributes alike."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any, names: list[str], reached: list[_Kernel]) -> str:
    """Text that is the same in every process. Of a module, only the attributes in `names` count."""
    if isinstance(value, tuple):
        return repr([_fields(value), *(_describe(each, names, reached) for each in value)])
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_consts, value.co_names, value.co_varnames), names, reached)
    if isinstance(value, ModuleType) and value is not np:
        # Each attribute is described without its own name, in case it is a module that leads back here.
        used = [(name, [other for other in names if other != name]) for name in names if hasattr(value, name)]
        return repr([(name, _describe(getattr(value, name), rest, reached)) for name, rest in used])
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, EnumType):
        return repr(value.__members__)
    if isinstance(value, type):
        return repr((value, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())))
    if isinstance(value, FunctionType) and value in _kernels and _kernels[value] not in reached:
        reached.append(_kernels[value])
    return getattr(value, "__name__", repr(value))


@cache
def _let_kernels_call(callee: _Kernel) -> None:
    """They get a copy of their own, without the long code that unpacks Python's arguments."""
    _numba().extending.overload(callee.call, jit_options=callee.options, strict=False)(lambda *_, **__: callee.function)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    numba = _numba()
    with suppress(RuntimeError):  # numba can write neither beside the package nor in the user's cache folder
        return numba.njit(function, cache=True, **options)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_folder()
        return numba.njit(function, cache=True, **options)
    except (OSError, RuntimeError):
        return numba.njit(function, **options)
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> str:
    """A temporary folder that only this user can write to: the cache holds code that will be run."""
    if not hasattr(os, "getuid"):
        raise PermissionError
    folder = Path(tempfile.gettempdir(), f"etnam-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


@cache
def _numba() -> Any:
    import numba.extending
    from filelock import FileLock
    from numba.core import event

    # numba loads SciPy's OpenBLAS, which tries for ever if it is refused memory. NumPy raises MemoryError instead.
    np.empty(_BLAS_BYTES, np.uint8)
    import_module("scipy.linalg")

    class Waits(event.Listener):
        """numba holds its lock from before it looks in the cache until it has saved. It locks out no other process."""

        def on_start(self, _: Any) -> None:
            if _thread.calling is None:
                return
            if not _thread.holds:
                with ExitStack() as stack:
                    stack.enter_context(_one_thread)
                    stack.enter_context(clock.paused())
                    if _thread.calling.lock_file:
                        with suppress(OSError, NotImplementedError):  # the wait is over, or there are no such locks
                            stack.enter_context(FileLock(_thread.calling.lock_file, _LONGEST_WAIT))
                    _thread.waiting = stack.pop_all()
            _thread.holds += 1

        def on_end(self, _: Any) -> None:
            if _thread.holds:
                _thread.holds -= 1
                if not _thread.holds:
                    _thread.waiting.close()

    class Announces(event.Listener):
        def on_start(self, _: Any) -> None:
            if _thread.calling and _thread.calling.calls_others:  # the rest take about a second each
                announce()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compiler_lock", Waits())
    event.register("numba:compile", Announces())
    return numba


@kernel
def load_numba() -> None:
    """Do now what the first call of any kernel would stop to do."""
