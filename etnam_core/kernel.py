"""Compiles the inner loops with numba and keeps the machine code between processes."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` at its first call.

    numba notices a change only in a kernel's own file, so kernels call kernels of the same file only.
    """
    return _compiled(function)


def loose_kernel(function: F) -> F:
    """A kernel whose sums may be regrouped and fused, so that they are vectorised."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the package nor the user's cache folder is writable.
        folder = _private_folder()
        if folder:
            numba.config.CACHE_DIR = folder
        return cast(F, numba.njit(cache=bool(folder), **options)(function))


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
