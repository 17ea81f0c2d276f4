"""The whole public API. docs/python.md describes it. Each name is loaded when it is first used."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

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
        check,
        compare,
        curve,
        invest,
        open_results,
        publish,
        report,
        run_study,
    )
else:
    _, __getattr__, __dir__ = door(__name__, renamed={"runner": "etnam._runner"})

# Spelt out, because type checkers take only these names for exports.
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
    "check",
    "compare",
    "curve",
    "invest",
    "open_results",
    "publish",
    "read_model",
    "report",
    "run_study",
    "solve",
]
