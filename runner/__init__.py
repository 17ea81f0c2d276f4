"""Studies: from a study file to combined results. The names in `__all__` are the same objects as `etnam`'s."""

from typing import Any

__all__ = ["InvestResult", "StudyResult", "invest", "run_study"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    import etnam

    return getattr(etnam, name)


def __dir__() -> list[str]:
    return __all__
