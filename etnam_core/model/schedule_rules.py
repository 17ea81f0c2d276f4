"""The rules on a schedule: what it may change, the rows that it names, and the values that it leads to."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.cells import column_key
from etnam_core.model.contents import Contents
from etnam_core.model.draft import Draft, Findings, text_array
from etnam_core.model.periods import SCHEDULED, rows_named, scheduled
from etnam_core.model.schema import TABLES
from etnam_core.model.table import Columns


def with_known_changes(schedule: Draft, findings: Findings) -> Draft:
    """With each change in lower case."""
    changes = text_array(".".join(map(column_key, cell.split("."))) for cell in schedule["change"])

    def message(row: int) -> str:
        change, every = changes[row], f"; a schedule can change {', '.join(SCHEDULED)}"
        table, _, column = change.partition(".")
        if column in TABLES.get(table, ()):
            return f"{change} is the same in every period{every}"
        meant = " or ".join(one for one in SCHEDULED if one.endswith(f".{change}"))
        hint = f"; write {meant}" if meant else suggestion(change, SCHEDULED) or every
        return f"{schedule['change'][row]!r} is not a table and its column{hint}"

    rows = [row for row, change in enumerate(changes) if change and change not in SCHEDULED]
    findings.error_rows(schedule, rows, "change", message)
    return _with(schedule, "change", changes)


def with_known_names(schedule: Draft, complete: Mapping[str, Columns], findings: Findings) -> Draft:
    """With each name as its table has it."""
    tables = [change.partition(".")[0] if change in SCHEDULED else "" for change in schedule["change"]]
    known = {table: rows_named(table, complete[table]) for table in set(tables) - {"", *findings.unread}}
    names, unknown = schedule["name"].copy(), []
    for row, (table, name) in enumerate(zip(tables, schedule["name"], strict=True)):
        if name and table in known and name not in known[table]:
            names[row] = _meant(name, known[table]) or name
            unknown += [row] * (names[row] not in known[table])

    def message(row: int) -> str:
        there = known[tables[row]]
        hint = suggestion(names[row], there) or (f"; they have names such as {next(iter(there))!r}" if there else "")
        hint = "; give each a row of its own" if "|" in names[row] or names[row] == "*" else hint
        return f"{names[row]!r} is not among the {tables[row]}{hint}"

    if findings.unread.isdisjoint(("links", "demands")):  # which bring nodes and commodities into being
        findings.error_rows(schedule, unknown, "name", message)
    return _with(schedule, "name", names)


def _meant(name: str, known: Collection[str]) -> str | None:
    """pandas writes 7.0 for 7, and nobody typed the commodity `default`."""
    tight = ":".join(part.strip() for part in name.split(":"))
    return next((one for one in (tight, re.sub(r"(?<=\d)[.,]0+$", "", name), f"default:{name}") if one in known), None)


def _with(schedule: Draft, name: str, cells: np.ndarray) -> Draft:
    return schedule if (cells == schedule[name]).all() else replace(schedule, columns={**schedule.columns, name: cells})


def check_forms(schedule: Draft, findings: Findings) -> None:
    sets, scales, adds = (~np.isnan(schedule[name]) for name in ("set", "scale", "add"))
    message = "is blank, and so are scale and add; give one of them, or unlimited to lift a limit"
    findings.error_rows(schedule, np.flatnonzero(~(sets | scales | adds)), "set", message)
    message = "give either set, or scale and add, but not both; a later row applies to the outcome of an earlier one"
    findings.error_rows(schedule, np.flatnonzero(sets & (scales | adds)), "set", message)


def check_values(model: Contents, schedule: Draft, edited: bool, findings: Findings) -> None:
    """What the other checks ask of a column, for its value in each period. The model is valid but for that."""
    for change in dict.fromkeys(schedule["change"].tolist()):
        table, column = change.split(".")
        rows, named = np.flatnonzero(schedule["change"] == change), rows_named(table, getattr(model, table).columns)
        with np.errstate(over="ignore"):
            values = scheduled(model, table, column)
        targets = {row: named.get(schedule["name"][row], []) for row in rows.tolist()}
        message = "names a row of demands that repeats another, and is added to it; leave out the #"
        findings.error_rows(schedule, [row for row in targets if not targets[row]], "name", message)
        last = {target: row for row in targets for target in targets[row]}
        for wrong, message in _faults(model, table, column, values):
            blamed = {last[target] for target in np.flatnonzero(wrong).tolist() if target in last}
            findings.error_rows(schedule, sorted(blamed), "", f"{change} {message}")
        if not edited:
            limited = np.isfinite(values).any(axis=0)
            idle = [row for row in targets if np.isnan(schedule["set"][row]) and not limited[targets[row]].any()]
            findings.warn_rows(schedule, idle, "", f"has no effect, as {change} is unlimited there; give it a number")


def _faults(model: Contents, table: str, column: str, values: np.ndarray) -> list[tuple[np.ndarray, str]]:
    """Each way in which a value can be wrong, with a flag for each row of the table."""
    rows = getattr(model, table)
    faults: list[tuple[Any, str]] = [
        ((values < 0).any(axis=0), "cannot be negative, but would be in some period"),
        (np.isnan(rows[column]), f"is blank in {table}, so there is nothing to change; give it a number there"),
    ]
    if TABLES[table][column].blank != inf:
        faults.append((np.isinf(values).any(axis=0), "must be finite; it cannot be unlimited"))
    in_vehicles = model.capacity_unit == "vehicles"
    if (table, column) == ("links", "capacity"):
        has_speed = np.isin(rows["mode"], model.modes["mode"][~np.isnan(model.modes["speed"])])
        untimed = np.isinf(rows["hours"]) | (np.isnan(rows["hours"]) & ~has_speed & model._objective.needs_hours)
        faults.append((untimed & values.any(axis=0), "opens a link that has no hours; give them in links"))
    elif (table, column) == ("links", "vehicle_toll") and not in_vehicles:
        faults.append((values.any(axis=0), 'needs capacity_unit = "vehicles"; money for each ton is links.toll'))
    elif (table, column) == ("links", "rate") and not rows["distance"].any():
        faults.append((values.any(axis=0), "is for each unit of distance, and no link has one"))
    elif (table, column) == ("nodes", "capacity") and in_vehicles:
        limited = np.isfinite(values).any(axis=0)
        faults.append((limited & (rows["mode"] == ""), "is in vehicles, so the node needs a mode in nodes"))
    return faults
