"""Holds linear algebra to one thread: more reorder its sums, and ties would then fall differently on each machine."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np

_BUFFER_BYTES = 36 << 20  # a little over what OpenBLAS takes

_lock, _limit = threading.Lock(), ExitStack()
_holders = 0


@cache
def load_blas() -> Any:
    # NumPy's and SciPy's OpenBLAS each take a buffer as they load and at their first use. If that is refused, they try
    # for ever or end the process. So both happen here, just after NumPy has found the room or raised MemoryError.
    np.empty(3 * _BUFFER_BYTES, np.uint8)
    # Slow to import, and most solves never need it. Its library must be loaded to be found.
    import scipy.linalg
    from threadpoolctl import ThreadpoolController

    for factorise in (np.linalg.cholesky, scipy.linalg.cho_factor):
        np.empty(_BUFFER_BYTES, np.uint8)
        factorise(np.eye(2))
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of several solves to leave is the one that lifts it."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(load_blas().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
