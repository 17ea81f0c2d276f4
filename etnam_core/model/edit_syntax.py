"""An edit as a study file writes it, checked as far as is possible without a model."""

import fnmatch
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from etnam_core.errors import InputError, suggestion
from etnam_core.model.cells import as_cell, as_number, as_text, column_key, is_blank
from etnam_core.model.contents import BUDGET, SETTINGS, change_of
from etnam_core.model.draft import Findings
from etnam_core.model.other_words import meant_column
from etnam_core.model.schema import TABLES
from etnam_core.model.table import Column

Value = str | float | bool
_KEYS = {
    "change": ("where", "set", "scale", "add", "from", "during"),
    "append": ("rows", "during"),
    "remove": ("where", "during"),
}


@dataclass(frozen=True)
class Condition:
    """A column has one of `values` or, when that is None, fits one of `patterns` or else lies from `low` to `high`."""

    column: str
    values: tuple[Value, ...] | None
    low: float = -math.inf
    high: float = math.inf
    patterns: tuple[str, ...] = ()

    def fitting(self, names: Iterable[str]) -> set[str]:
        """Those that fit a pattern. fnmatch's expressions never go back to an earlier *, so many are no slower."""
        # Brackets are common in names, and so stand for themselves.
        tests = [re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match for pattern in self.patterns]
        return {name for name in names if name and any(test(name) for test in tests)}

    def alternatives(self) -> list["Condition"]:
        """One for each value or pattern."""
        values = [replace(self, values=(value,)) for value in self.values or ()]
        return [*values, *(replace(self, patterns=(pattern,)) for pattern in self.patterns)]

    def canonical(self) -> list[Value] | dict[str, Any]:
        if self.values is not None:
            return [_plain(value) for value in self.values]
        return {"like": list(self.patterns)} if self.patterns else {"min": _plain(self.low), "max": _plain(self.high)}


@dataclass(frozen=True)
class Edit:
    """A change to one column, or rows to append or remove. `place` names it in messages."""

    action: Literal["change", "append", "remove"]
    table: str
    column: str = ""
    where: tuple[Condition, ...] = ()
    value: Value | None = None  # what `set` gives; None when the edit computes
    scale: float = 1.0
    add: float = 0.0
    source: str = ""  # the column that `from` names
    rows: tuple[tuple[tuple[str, Value], ...], ...] = ()
    during: str = ""  # a span of periods; blank for all
    place: str = field(default="edit", compare=False)
    scope: str = field(default="", compare=False)  # it is written together with the edits whose scope starts with this

    def canonical(self) -> dict[str, Any]:
        """Plain JSON data, equal for two spellings of one edit, which `parse_edit` reads back."""
        return self._in_every_period() | ({"during": self.during} if self.during else {})

    def _in_every_period(self) -> dict[str, Any]:
        if self.action == "append":
            return {"append": self.table, "rows": [{name: _plain(cell) for name, cell in row} for row in self.rows]}
        where = {test.column: test.canonical() for test in self.where}
        if self.action == "remove":
            return {"remove": self.table, "where": where}
        edit = {"change": change_of(self.table, self.column), "where": where}
        if self.value is not None:
            return edit | {"set": _plain(self.value)}
        return edit | {"from": self.source, "scale": self.scale, "add": self.add}


def _plain(value: Value) -> Value:
    if isinstance(value, float) and not math.isfinite(value):
        return "inf" if value == math.inf else ""
    return value


def parse_edit(mapping: Mapping[str, Any], place: str = "edit") -> Edit:
    """Raises InputError. A column that `where` or `from` names may be a label, so it is checked when applied."""
    if not isinstance(mapping, Mapping):
        raise InputError.at(place, f"an edit is a table of keys such as change, where and set, not {mapping!r}")
    findings = Findings()
    actions = [key for key in _KEYS if key in mapping]
    every_key = [*_KEYS, *_KEYS["change"], "rows"]
    for key in mapping:
        if key not in every_key:
            findings.error(place, f"an edit has no key {key!r}{suggestion(str(key), every_key)}")
        elif len(actions) == 1 and key not in (*actions, *_KEYS[actions[0]]):
            findings.error(place, f"{key!r} does not go with {actions[0]!r}")
    if len(actions) > 1 or not (actions or findings.errors):
        findings.error(place, "an edit needs exactly one of change, append and remove")
    findings.raise_errors()

    try:
        during = _during(mapping.get("during", ""))
        if actions == ["change"]:
            return replace(_change(mapping, place), during=during)
        table = _table(mapping[actions[0]])
        if actions == ["append"]:
            return Edit("append", table, rows=_rows(table, mapping.get("rows")), during=during, place=place)
        return Edit("remove", table, where=_where(table, mapping.get("where", {})), during=during, place=place)
    except ValueError as fault:
        raise InputError.at(place, str(fault)) from None


def _during(given: Any) -> str:
    """A span in one spelling. A list is its parts."""
    parts = [given] if isinstance(given, Mapping) else list(_listed(given))
    if not parts or any(_is_several(part) or isinstance(part, bool) for part in parts):
        raise ValueError(f'during takes periods, such as 3, "Mar..May" or "1|4..6", not {given!r}')
    return re.sub(r"\s*(\.\.|\|)\s*", r"\1", "|".join(map(as_text, parts)))


def _table(name: Any) -> str:
    if name == "actuals":
        raise ValueError("actuals are what moves today, so no edit can change them; change the table itself")
    if not isinstance(name, str) or name not in TABLES:
        hint = suggestion(str(name), TABLES) or f"; the tables are {', '.join(TABLES)}"
        raise ValueError(f"a model has no table {name!r}{hint}")
    return name


def _column(table: str, name: Any) -> Column:
    """The schema's column of this name, or else a label.

    Only the model can tell a later column from a label of its name. So both are parsed as labels, which keeps run ids
    as they were, and the cells get their type when the edit is applied.
    """
    key, schema = column_key(str(name)), TABLES[table]
    return schema[key] if key in schema and key not in schema.later else Column(str(name), "")


def _is_several(cell: Any) -> bool:
    return isinstance(cell, Iterable) and not isinstance(cell, str | bytes) and getattr(cell, "ndim", 1) > 0


def _listed(wanted: Any) -> Iterable[Any]:
    """A data frame's column is a list, but the frame itself would only list its headings."""
    if not _is_several(wanted) or hasattr(wanted, "columns"):
        return [wanted]
    return wanted.to_pylist() if hasattr(wanted, "to_pylist") else wanted


def _cell(column: Column, cell: Any, key: str) -> Value:
    if _is_several(cell):
        raise ValueError(f"{key} takes one value here, not {cell!r}")
    try:
        value = as_cell(column, cell)
    except ValueError as fault:
        raise ValueError(f"{key}: {fault}") from None
    return value + 0.0 if isinstance(value, float) and not math.isnan(value) else value


def _finite(cell: Any, key: str) -> float:
    number = float(_cell(Column(key, math.nan), cell, key))
    if not math.isfinite(number):
        raise ValueError(f"{key} must be a finite number, not {cell!r}")
    return number


def _change(mapping: Mapping[str, Any], place: str) -> Edit:
    target = str(mapping["change"])
    table, column = _target(target)
    name = column.name
    if table == SETTINGS:
        for key in ("where", "during", "from"):
            if mapping.get(key, "") not in ("", {}, BUDGET if key == "from" else ""):
                raise ValueError(f"the budget is one figure for the whole plan, so it takes no {key}")
    where = _where(table, mapping.get("where", {}))
    computed = [key for key in ("scale", "add", "from") if key in mapping]
    if "set" in mapping:
        if computed:
            raise ValueError(f"set does not go with {computed[0]}; use two edits")
        if isinstance(mapping["set"], float) and math.isnan(mapping["set"]):
            raise ValueError('set: nan is not a number; "" makes a cell blank')
        return Edit("change", table, name, where, value=_cell(column, mapping["set"], "set"), place=place)
    if not computed:
        raise ValueError("a change needs set, or at least one of scale, add and from")
    if column.kind != "number":
        raise ValueError(f"{target} is not a number, so it takes set and not {computed[0]}")
    source = name if table == SETTINGS else _source(table, str(mapping.get("from", name)))
    scale, add = _finite(mapping.get("scale", 1), "scale"), _finite(mapping.get("add", 0), "add")
    return Edit("change", table, name, where, scale=scale, add=add, source=source, place=place)


def _target(target: str) -> tuple[str, Column]:
    if target == BUDGET:
        return SETTINGS, Column(BUDGET, math.inf)
    table, dot, name = target.partition(".")
    if table not in TABLES and name == BUDGET:
        raise ValueError(f'the budget is in no table; write change = "{BUDGET}"')
    if not dot:
        targets = [f"{table}.{name}" for table, columns in TABLES.items() for name in columns]
        raise ValueError(f"change takes TABLE.COLUMN, not {target!r}{suggestion(target, [*targets, BUDGET])}")
    columns = TABLES[_table(table)]
    if name not in columns:
        hint = suggestion(name, columns) or f"; its columns are {', '.join(columns)}"
        raise ValueError(f"{table} has no column {name!r} to change{hint}")
    return table, columns[name]


def _source(table: str, name: str) -> str:
    source, columns = _column(table, name.removeprefix(f"{table}.")), TABLES[table]
    if source.name in columns.keys() - columns.later and source.kind != "number":
        raise ValueError(f"from needs a column of numbers, which {table}.{source.name} is not")
    return source.name


def _where(table: str, where: Any) -> tuple[Condition, ...]:
    if not isinstance(where, Mapping):
        raise ValueError(f'where takes columns and values, such as {{ mode = "rail" }}, not {where!r}')
    tests = []
    for name, wanted in where.items():
        column = _column(table, name)
        key = f"where.{column.name}"
        if isinstance(wanted, Mapping) and "like" in wanted:
            tests.append(_like(column, wanted, key))
        elif isinstance(wanted, Mapping):
            tests.append(_interval(column, wanted, key))
        else:
            values = {_cell(column, value, key) for value in _listed(wanted)}
            tests.append(Condition(column.name, tuple(sorted(values, key=as_text))))
    return tuple(sorted(tests, key=lambda test: test.column))


def _like(column: Column, wanted: Mapping[str, Any], key: str) -> Condition:
    if other := next((name for name in wanted if name != "like"), None):
        raise ValueError(f"{key} takes like alone, and not with {other!r}")
    patterns = list(_listed(wanted["like"]))
    if not patterns or not all(isinstance(pattern, str) and pattern.strip() for pattern in patterns):
        raise ValueError(f'{key}.like takes a pattern such as "port-*", or a list of them, not {wanted["like"]!r}')
    return Condition(column.name, None, patterns=tuple(sorted(set(map(as_text, patterns)))))


def _interval(column: Column, ends: Mapping[str, Any], key: str) -> Condition:
    for end in ends:
        if end not in ("min", "max"):
            hint = suggestion(str(end), ("min", "max", "like")) or '; a pattern is written { like = "port-*" }'
            raise ValueError(f"{key} takes min and max, not {end!r}{hint}")
    if column.kind == "flag" or not ends:
        raise ValueError(f"{key} needs a value or a list" + ("" if column.kind == "flag" else ", or min or max"))
    low = -math.inf if is_blank(ends.get("min")) else _bound(ends["min"], f"{key}.min")
    high = math.inf if is_blank(ends.get("max")) else _bound(ends["max"], f"{key}.max")
    if low > high:
        raise ValueError(f"{key} has a min of {low:g}, above its max of {high:g}")
    return Condition(column.name, None, low, high)


def _bound(cell: Any, key: str) -> float:
    try:
        return -math.inf if cell == -math.inf else as_number(cell)
    except ValueError as fault:
        raise ValueError(f"{key}: {fault}") from None


def _rows(table: str, rows: Any) -> tuple[tuple[tuple[str, Value], ...], ...]:
    if not isinstance(rows, list | tuple) or not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ValueError("append needs rows: a list of one or more tables of columns and values")
    parsed = []
    for number, row in enumerate(rows, 1):
        cells = {}
        for name, cell in row.items():
            column = _column(table, name)
            cells[column.name] = _cell(column, cell, f"row {number}, column {column.name}")
        for name, column in TABLES[table].items():
            if column.required and name not in cells and name != "amount":  # TOML has no blank for an open pair
                hints = [
                    f"; is {key!r} meant to be it?" for key in cells.keys() - TABLES[table] if suggestion(key, [name])
                ]
                if name == "origin" and not any(meant_column(key, [name]) for key in cells):
                    continue  # it is served from supplies
                raise ValueError(f"row {number} lacks the required column {name!r}{min(hints, default='')}")
        parsed.append(tuple(sorted(cells.items())))
    return tuple(parsed)
