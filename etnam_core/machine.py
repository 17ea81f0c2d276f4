"""The machine's cores, and what to say when its memory runs out."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from etnam_core.model import Model

# How libraries fail when a cap refuses them memory. Without a cap, the same words have other causes.
_REFUSALS = (
    "failed to map segment",
    "can't start new thread",
    "cannot allocate",
    "can't allocate",
    "memory allocation",
    "bad_alloc",
)


class OutOfMemoryError(MemoryError):
    """Its text is one line for the user."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_refusal(words: str) -> bool:
    """Whether a library's words say that it met a cap on memory, such as that of `ulimit -v`."""
    if sys.platform == "win32":
        return False
    from resource import RLIM_INFINITY, RLIMIT_AS, RLIMIT_DATA, getrlimit

    is_capped = any(getrlimit(cap)[0] != RLIM_INFINITY for cap in (RLIMIT_AS, RLIMIT_DATA))
    return is_capped and any(refusal in words.lower() for refusal in _REFUSALS)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, comes of a lack of memory."""
    if error is None:
        return False
    return isinstance(error, MemoryError) or is_refusal(str(error)) or is_out_of_memory(error.__context__)


def _too_large(model: "Model") -> str:
    sizes = (len(model.nodes), "node"), (len(model.links), "link"), (len(model.demands), "demand")
    nodes, links, demands = (f"{count:,} {name}{'s' * (count != 1)}" for count, name in sizes)
    return f"out of memory on a model of {nodes}, {links} and {demands}; it needs a machine with more free memory"


@contextmanager
def naming_size(model: "Model") -> Iterator[None]:
    """Give any lack of memory the size of the model, in place of that of whichever array came last."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise OutOfMemoryError(_too_large(model)) from None
        raise


def memory_words(error: BaseException) -> str:
    return str(error) if isinstance(error, OutOfMemoryError) else "out of memory"
