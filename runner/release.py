"""The version of etnam that is running."""

from functools import cache


@cache
def release() -> str:
    from importlib.metadata import version  # slow to import, and most commands do without

    return version("etnam")
