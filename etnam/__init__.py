"""The whole public API. docs/python.md describes it. Each name is loaded when it is first used."""

from typing import TYPE_CHECKING, Any

import etnam_core

if TYPE_CHECKING:
    from etnam_core import Basis, EtnamWarning, InputError, Model, Progress, Solution, SolverError, read_model, solve
    from runner.api import (
        CheckResult,
        CompareResult,
        CurveResult,
        InvestResult,
        Published,
        Report,
        StudyResult,
        cancel,
        check,
        compare,
        curve,
        invest,
        ls,
        open_results,
        plan,
        prune,
        publish,
        report,
        resume,
        run_study,
        status,
        submit,
    )

__all__ = [
    "Basis",
    "CheckResult",
    "CompareResult",
    "CurveResult",
    "EtnamWarning",
    "InputError",
    "InvestResult",
    "Model",
    "Progress",
    "Published",
    "Report",
    "Solution",
    "SolverError",
    "StudyResult",
    "cancel",
    "check",
    "compare",
    "curve",
    "invest",
    "ls",
    "open_results",
    "plan",
    "prune",
    "publish",
    "read_model",
    "report",
    "resume",
    "run_study",
    "solve",
    "status",
    "submit",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'etnam' has no attribute {name!r}")
    from etnam._runner import api  # type: ignore[attr-defined]

    return getattr(etnam_core if name in dir(etnam_core) else api, name)


def __dir__() -> list[str]:
    return __all__
