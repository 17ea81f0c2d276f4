"""A model from plain columns, for tests that need no file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.blanks import question_blanks
from etnam_core.model.build import REQUIRED_TABLES, assemble, check_header
from etnam_core.model.cells import draft_of
from etnam_core.model.draft import Findings, by_row
from etnam_core.model.model import Model
from etnam_core.model.objectives import OBJECTIVES
from etnam_core.model.schema import CAPACITY_UNITS, HELD_TABLES
from etnam_core.model.unused import with_unused
from etnam_core.model.validate import check_choice


def build_model(
    tables: Mapping[str, Mapping[str, Sequence[Any] | np.ndarray]],
    *,
    title: str = "",
    objective: str = "min-cost",
    capacity_unit: str = "tons",
    currency: str = "",
    weight_unit: str = "",
    distance_unit: str = "",
    period: str = "",
    **settings: Any,
) -> Model:
    """Make a model from plain columns, in which None is a blank. Raises InputError with all that is wrong.

    A program means the columns that it gives, so those that have no effect count as listed under `labels`.
    """
    findings = Findings()
    check_choice("objective", objective, OBJECTIVES, findings)
    check_choice("capacity_unit", capacity_unit, CAPACITY_UNITS, findings)
    findings.has_supplies = any(map(len, tables.get("supplies", {}).values()))
    drafts = {}
    for name, cells in tables.items():
        if name not in HELD_TABLES:
            findings.error(name, f"a model has no such table{suggestion(name, HELD_TABLES)}")
        elif len({len(values) for values in cells.values()}) > 1:
            lengths = ", ".join(f"{column} has {len(values)}" for column, values in cells.items())
            findings.error(name, f"the columns differ in length: {lengths}")
            findings.unread.add(name)
        elif (cells or name in REQUIRED_TABLES) and check_header(name, cells, name, findings):
            drafts[name] = draft_of(name, cells, name, by_row(name), findings)
            question_blanks(drafts[name], cells, findings)
    for name in REQUIRED_TABLES:
        if name not in tables:
            findings.error(name, "this table is required")
            findings.unread.add(name)
    units = {"currency": currency, "weight_unit": weight_unit, "distance_unit": distance_unit, "period": period}
    model = assemble(
        drafts, findings, title=title, objective=objective, capacity_unit=capacity_unit, units=units, **settings
    )
    return with_unused(model, [], "", ())
