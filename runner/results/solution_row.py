"""A single solve as a row of `runs`."""

from typing import TYPE_CHECKING, Any

from ..release import release

if TYPE_CHECKING:
    from etnam_core import Solution


def solution_row(solution: "Solution", resumed_from: int | None = None) -> dict[str, Any]:
    """Shaped as in a store, so that the same queries read both."""
    from etnam_core.model import digest
    from etnam_core.output.schemas import RUN_COLUMNS

    row = {"run_id": digest(solution.model)[:16], "study": None, **solution.summary}
    row |= {"attempts": 1, "resumed_from": resumed_from, "project_cost": 0.0, "total_cost": row["cost"]}
    row |= {"etnam_version": release(), "weight": 1.0}
    return {name: row[name] for name in RUN_COLUMNS}
