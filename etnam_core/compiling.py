"""Lets a program tell its user that the kernels are being compiled. The library itself prints nothing."""

from collections.abc import Callable

NOTICE = "compiling the solver, which takes up to a minute and is needed only once"

_listener: Callable[[], None] | None = None


def on_compiling(listener: Callable[[], None] | None) -> None:
    """`listener` is called at most once. It takes the place of any earlier one."""
    global _listener
    _listener = listener


def announce() -> None:
    global _listener
    listener, _listener = _listener, None
    if listener is not None:
        listener()
