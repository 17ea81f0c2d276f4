"""What an edit does to the schedule: it moves the scheduled values of its rows, or with `during` adds to them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.cells import label_called
from etnam_core.model.contents import M, target_of, with_tables
from etnam_core.model.draft import stacked, text_array
from etnam_core.model.edit_syntax import Edit
from etnam_core.model.period_names import PeriodNames, from_to
from etnam_core.model.periods import SCHEDULED, after_schedule, names_of, ranks, rows_named, span
from etnam_core.model.schema import KEYS
from etnam_core.model.table import Columns, Table
from etnam_core.model.variant import Variant

# The number that takes a row out of use when it is 0.
_CLOSED_BY = {"links": "capacity", "supplies": "amount", "plants": "capacity"}


def periods_of(edit: Edit, periods: Sequence[str]) -> np.ndarray:
    """[period] whether the edit applies in it. Raises InputError."""
    if edit.during and not periods:
        raise InputError.at(edit.place, "during needs a model with periods; give it some, as in periods = 12")
    applies = np.zeros(max(len(periods), 1), bool)
    names = PeriodNames(periods)
    try:
        applies[span(names.span(edit.during), names.number)] = True
    except ValueError as fault:
        raise InputError.at(edit.place, f"during: {fault}") from None
    return applies


def computed(edit: Edit, source: np.ndarray, old: np.ndarray) -> np.ndarray:
    """What `scale` and `add` make of the source. A blank one leaves the old value."""
    result = np.where(source == np.inf, np.inf if edit.scale else edit.add, edit.scale * source + edit.add) + 0.0
    return np.where(np.isnan(source), old, result)


def write(
    variant: Variant,
    edit: Edit,
    rows: np.ndarray,
    values: np.ndarray,
    least: float = -np.inf,
    sparing: Iterable[Edit] = (),
) -> None:
    """Give the edit's column these `values`, unless it has `during`, and its `rows` their values in each period.

    A value that is worked out is at least `least`. The cells that the edits in `sparing` pick are left as they are.
    """
    table, column, sparing = edit.table, edit.column, list(sparing)
    timed = rows if edit.during or sparing else rows & is_scheduled(variant, table, {column, edit.source})
    if not (picked := np.flatnonzero(timed)).size:
        variant.put(table, column, values)
        return
    if f"{table}.{column}" not in SCHEDULED:
        cause = f"{table}.{edit.source} differs by period in the schedule, but " * (not edit.during)
        message = f"{cause}{table}.{column} is the same in every period; those that may differ are "
        raise InputError.at(edit.place, message + ", ".join(SCHEDULED))

    old = _timeline(variant, edit, column)[:, picked]
    if edit.value is None:
        new = np.maximum(computed(edit, _timeline(variant, edit, edit.source)[:, picked], old), least)
    else:
        new = np.full_like(old, float(edit.value))
    applies = periods_of(edit, variant.periods)[:, None]
    for other in sparing:
        applies = applies & ~np.outer(periods_of(other, variant.periods), variant.matching(other)[picked])
    if not edit.during:
        variant.put(table, column, values)
        _move_entries(variant, edit, rows)
    _schedule(variant, edit, picked, np.where(applies, new, old))


def close(variant: Variant, edit: Edit, rows: np.ndarray) -> None:
    """The rows that an edit removes are closed `during` its span, and those that it appends outside of it."""
    if edit.table not in _CLOSED_BY:
        advice = "give the row a period" if (edit.action, edit.table) == ("append", "demands") else "change a limit"
        message = f"during goes with {edit.action} only for links, supplies and plants; {advice} instead"
        raise InputError.at(edit.place, message)
    closed, picked = periods_of(edit, variant.periods) == (edit.action == "remove"), np.flatnonzero(rows)
    _zero(variant, replace(edit, column=_CLOSED_BY[edit.table]), closed, picked)
    if not label_called(edit.table, "minimum", variant.tables[edit.table]):
        _zero(variant, replace(edit, column="minimum"), closed, picked)


def _zero(variant: Variant, edit: Edit, periods: np.ndarray, picked: np.ndarray) -> None:
    _schedule(variant, edit, picked, np.where(periods[:, None], 0.0, _timeline(variant, edit, edit.column)[:, picked]))


def put_demands(variant: Variant, edit: Edit, merged: Columns) -> None:
    """Put these in place of the demands. What they add to a row is added in every period."""
    before = variant.tables["demands"]["amount"]
    picked = np.flatnonzero(is_scheduled(variant, "demands", ["amount"])[: len(merged["amount"])])
    picked = picked[merged["amount"][picked] > before[picked]]
    wanted = _timeline(variant, edit, "amount")[:, picked] + merged["amount"][picked] - before[picked]
    variant.tables["demands"] = merged
    if len(picked):
        _schedule(variant, replace(edit, column="amount"), picked, wanted)


def with_values(model: M, numbers: Mapping[str, np.ndarray]) -> M:
    """A copy in which each `table.column` has these values [period, row], which the caller knows to be valid."""
    variant = Variant(model)
    for change, values in numbers.items():
        table, column = target_of(change)
        variant.put(table, column, values[0])
        if (own := variant.tables["schedule"]["change"] == change).any():
            variant.keep("schedule", ~own)
        if (varying := np.flatnonzero((values != values[0]).any(axis=0) & ~np.isnan(values[0]))).size:
            _schedule(variant, Edit("change", table, column), varying, values[:, varying])
    changed = {name: columns for name, columns in variant.tables.items() if columns is not getattr(model, name).columns}
    return with_tables(model, {name: Table(name, columns) for name, columns in changed.items()}, budget=variant.budget)


def _entries(variant: Variant, table: str, columns: Iterable[str]) -> dict[int, list[int]]:
    """The schedule's rows for these columns, each with the rows of the table that it names."""
    schedule, changes = variant.tables["schedule"], {f"{table}.{column}" for column in columns}
    entries = [entry for entry, change in enumerate(schedule["change"].tolist()) if change in changes]
    rows_of = rows_named(table, variant.tables[table]) if entries else {}
    return {entry: rows_of[name] for entry in entries if (name := schedule["name"][entry]) in rows_of}


def is_scheduled(variant: Variant, table: str, columns: Iterable[str]) -> np.ndarray:
    named = np.zeros(len(variant.tables[table][KEYS[table][0]]), bool)
    named[[row for rows in _entries(variant, table, columns).values() for row in rows]] = True
    return named


def _timeline(variant: Variant, edit: Edit, column: str) -> np.ndarray:
    """[period, row]"""
    tables, base = variant.tables, variant.numbers(edit, column)
    try:
        return after_schedule(base, edit.table, column, tables[edit.table], tables["schedule"], variant.periods)
    except ValueError as fault:  # an earlier edit wrote it
        raise InputError.at(edit.place, f"schedule.period: {fault}") from None


def _move_entries(variant: Variant, edit: Edit, rows: np.ndarray) -> None:
    """Keep the schedule as it was typed, as far as that gives the new values: a later edit may pick its rows."""
    schedule = variant.tables["schedule"]
    own = np.zeros(len(schedule["change"]), bool)
    own[[entry for entry, named in _entries(variant, edit.table, [edit.column]).items() if rows[named].all()]] = True
    if not own.any():
        return
    if edit.source == edit.column:
        set_to, added = schedule["set"], schedule["add"]
        variant.put("schedule", "set", np.where(own, np.maximum(computed(edit, set_to, set_to), 0.0), set_to))
        variant.put("schedule", "add", np.where(own, edit.scale * added, added))
    else:
        variant.keep("schedule", ~own)


def _schedule(variant: Variant, edit: Edit, picked: np.ndarray, wanted: np.ndarray) -> None:
    """Append what the schedule lacks for the `picked` rows to have the values `wanted` [period, picked]."""
    table, columns, change = edit.table, variant.tables[edit.table], f"{edit.table}.{edit.column}"
    variant.rescheduled.add((table, edit.column))
    now = _timeline(variant, edit, edit.column)[:, picked]
    differs = ~np.isclose(wanted, now, rtol=1e-14, atol=0, equal_nan=True)
    if not differs.any():
        return
    if (differs & (np.isnan(wanted) | np.isnan(columns[edit.column][picked]))).any():
        raise InputError.at(edit.place, f"{change} cannot be blank in some periods and a number in others")

    names, added = _own_names(variant, table, picked), []
    for name, values, lacking in zip(names, wanted.T.tolist(), differs.T.tolist(), strict=True):
        periods_with: dict[float, list[int]] = {}
        for period, value in enumerate(values):
            if lacking[period]:
                periods_with.setdefault(value, []).append(period)
        added += [(name, _as_span(periods, variant.periods), value) for value, periods in periods_with.items()]
    named, spans, numbers = zip(*added, strict=True)
    rows = {"change": text_array([change] * len(added)), "name": text_array(named), "period": text_array(spans)}
    variant.tables["schedule"] = stacked("schedule", variant.tables["schedule"], rows | {"set": np.array(numbers)})


def _own_names(variant: Variant, table: str, picked: np.ndarray) -> list[str]:
    """For each picked row, a name that means no other: not even one that a later edit appends."""
    columns = variant.tables[table]
    names, rows_of = names_of(table, {key: columns[key][picked] for key in KEYS[table]}), rows_named(table, columns)
    return [
        f"{name}#{rows_of[name].index(row) + 1}" if len(rows_of[name]) > 1 or table in variant.growing else name
        for name, row in zip(names, picked.tolist(), strict=True)
    ]


def _as_span(periods: list[int], names: Sequence[str]) -> str:
    runs = ([period for _, period in run] for _, run in groupby(enumerate(periods), lambda at: at[1] - at[0]))
    return "|".join(from_to(names[run[0]], names[run[-1]]) for run in runs)


def remove_rows(variant: Variant, table: str, rows: np.ndarray) -> None:
    """Note which of the schedule's names go with the rows, and renumber those such as `food:Port#2`."""
    columns, schedule = variant.tables[table], variant.tables["schedule"]
    if entries := _entries(variant, table, columns):
        names, rows_of = names_of(table, columns), rows_named(table, columns)
        rank = ranks(np.where(rows, -1, [rows_of[name][0] for name in names]))
        renamed, kept = schedule["name"].copy(), np.ones(len(schedule["name"]), bool)
        for entry, (row, *_) in entries.items():
            if renamed[entry] == names[row]:
                variant.unscheduled.add((table, names[row]))
            else:
                renamed[entry], kept[entry] = f"{names[row]}#{rank[row] + 1}", not rows[row]
        variant.put("schedule", "name", renamed)
        variant.keep("schedule", kept)
    variant.keep(table, ~rows)


def drop_unscheduled(variant: Variant) -> None:
    """A removed row takes its rows of the schedule with it, unless a later edit has put it back."""
    left = {table: rows_named(table, variant.tables[table]) for table in dict(variant.unscheduled)}
    if gone := {(table, name) for table, name in variant.unscheduled if name not in left[table]}:
        schedule = variant.tables["schedule"]
        entries = zip(schedule["change"], schedule["name"], strict=True)
        variant.keep("schedule", np.array([(change.split(".")[0], name) not in gone for change, name in entries], bool))
