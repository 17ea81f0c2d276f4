"""Compiles the inner loops with numba and keeps the machine code between processes."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from etnam_core.compiling import announce

F = TypeVar("F", bound=Callable[..., Any])
_LONGEST_WAIT = 60.0  # for another process's compiling: it may be frozen


def kernel(function: F) -> F:
    """Compile `function` at its first call. It may call kernels of its own file, and those that the file imports."""
    return _compiled(function)


def loose_kernel(function: F) -> F:
    """A kernel whose sums may be regrouped and fused, so that they are vectorised."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def as_compiled(number: int) -> int:
    """In the type that kernels pass to each other, so that a call from Python does not compile one a second time."""
    return cast(int, np.int32(number))


def _compiled(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    compile_ = dispatcher.compile
    if (saved := _cache_for(function)) is not None:
        dispatcher._cache = saved

    def load_or_compile(signature: Any) -> Any:
        if saved is None:
            announce()
        with global_compiler_lock, _turn.lasting():
            return compile_(signature)

    dispatcher.compile = load_or_compile
    return cast(F, dispatcher)


def _cache_for(function: Callable[..., Any]) -> "_Cache | None":
    try:
        return _Cache(function)
    except RuntimeError:
        # Neither the package nor the user's cache folder is writable.
        if (folder := _private_folder()) is None:
            return None
        numba.config.CACHE_DIR = folder
        return _Cache(function)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba notices a change only in a kernel's own file, though the saved code holds that of the kernels it calls.
        imported = [
            found._cache._cache_file._source_stamp
            for found in function.__globals__.values()
            if isinstance(found, Dispatcher) and isinstance(found._cache, _Cache)
            if found.__module__ != function.__module__
        ]
        self._cache_file._source_stamp = (self._cache_file._source_stamp, *imported)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own first sets up the whole compiler, which takes several times as long as loading every kernel.
        rtsys.initialize(target_context)
        _import_array_functions()
        if (found := self._read(sig, target_context)) is None:
            announce()
            if _turn.take(self.cache_path):
                found = self._read(sig, target_context)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk must not stop a solve
            super().save_overload(sig, data)

    def _read(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except OSError:
            return None


@cache
def _import_array_functions() -> None:
    """Saved code names this module of numba, which would import SciPy's BLAS only to learn that it is installed."""
    from numba.np import linalg

    ensure_blas, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        import_module("numba.np.arraymath")
    finally:
        linalg.ensure_blas = ensure_blas


class _Turn:
    """One process at a time compiles, and the others then load what it saved. numba's lock keeps threads apart."""

    def __init__(self) -> None:
        self._depth = 0  # a kernel compiles those that it calls
        self._handle: int | None = None

    @contextmanager
    def lasting(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth and self._handle is not None:
                os.close(self._handle)
                self._handle = None

    def take(self, folder: str) -> bool:
        """False says that there was nobody to wait for: the turn is ours already, or the system has no such locks."""
        if self._handle is not None:
            return False
        with suppress(ImportError, OSError):
            import fcntl

            self._handle = os.open(folder, os.O_RDONLY)
            deadline = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.05)
            return True
        return False


_turn = _Turn()


def _private_folder() -> str | None:
    """A temporary folder that only this user can write to: the cache holds code that will be run."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"etnam-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = status.st_uid == os.getuid() and not status.st_mode & 0o077
    return str(folder) if private and os.access(folder, os.W_OK) else None
