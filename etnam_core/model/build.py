"""From unchecked tables to a valid model. Every reader ends here."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from etnam_core.errors import abridged
from etnam_core.model.actuals import checked_actuals
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.model import Model
from etnam_core.model.other_words import meant_column
from etnam_core.model.schema import INPUT_TABLES
from etnam_core.model.unused import idle_columns, unused_warnings
from etnam_core.model.validate import checked_tables, checked_units

REQUIRED_TABLES = ("links", "demands")
_MOST_NAMED = 30


def check_header(table: str, names: Collection[str], place: str, findings: Findings, own: Collection[str] = ()) -> bool:
    """Whether the required columns are there. `own` are the headings that the user has listed as labels."""
    required = [name for name, column in INPUT_TABLES[table].items() if column.required and name not in names]
    labels = [name for name in names if name not in INPUT_TABLES[table]] if required else []
    optional = "origin" if table == "demands" and findings.has_supplies else ""
    if optional in required and all(label in own or meant_column(label, required) != optional for label in labels):
        required.remove(optional)
    meant = {meant_column(label, required): label for label in reversed(labels)}
    others = [repr(label) for label in labels if label not in {meant.get(name) for name in required}]
    for name in required:
        hint = f"; the unknown columns are {abridged(others, _MOST_NAMED)}" if others else ""
        if name in meant or len(others) == 1:
            hint = f"; is {repr(meant[name]) if name in meant else others[0]} meant to be it?"
        hint += " If these demands are served from supplies, add an empty column 'origin'" * (name == optional)
        findings.error(place, f"the required column {name!r} is missing{hint}")
        findings.unread.add(table)
    return not required


def assemble(
    given: Mapping[str, Draft],
    findings: Findings,
    *,
    title: str = "",
    objective: str = "min-cost",
    capacity_unit: str = "tons",
    periods: tuple[str, ...] = (),
    budget: float = inf,
    fair_shares: bool = False,
    notes: tuple[tuple[str, str], ...] = (),
    edited: bool = False,
    units: Mapping[str, Any] | None = None,
) -> Model:
    """Check and complete the tables. Raises InputError with the errors already in `findings` and those found here.

    `units` holds settings, of which those in UNITS are taken.
    """
    named = checked_units(units or {}, findings)
    checked = checked_tables(
        given, findings, objective, capacity_unit, periods, edited, budget=budget, fair_shares=fair_shares
    )
    tables: dict[str, Any] = {**checked, **named}
    if not edited:
        columns = {name: table.columns for name, table in checked.items()}
        sources = {name: draft.source for name, draft in given.items()}
        findings.warnings += unused_warnings(list(idle_columns(columns, sources, capacity_unit)))
    warnings = tuple(dict.fromkeys(findings.warnings))
    model = Model(
        **tables,
        title=title,
        objective=objective,
        capacity_unit=capacity_unit,
        periods=periods,
        budget=budget,
        fair_shares=fair_shares,
        warnings=warnings,
        notes=notes,
    )
    return replace(model, actuals=checked_actuals(given["actuals"], model, findings)) if given.get("actuals") else model
