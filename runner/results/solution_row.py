"""A single solve as a row of `runs`."""

from typing import TYPE_CHECKING, Any

from ..release import release

if TYPE_CHECKING:
    from etnam_core import Solution


def solution_row(solution: "Solution", resumed_from: int | None = None) -> dict[str, Any]:
    """Shaped as in a store, so that the same queries read both."""
    from etnam_core.model import digest

    figures = dict(solution.summary)
    message = figures.pop("message")
    run_id = digest(solution.model)[:16]
    row = {"run_id": run_id, "study": None, **figures, "attempts": 1, "resumed_from": resumed_from, "message": message}
    return row | {"project_cost": 0.0, "total_cost": figures["cost"], "etnam_version": release()}
