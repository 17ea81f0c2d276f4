"""Turns a factor as it was typed into its levels."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import (
    BUDGET,
    KEYS,
    OBJECTIVES,
    TABLES,
    Model,
    as_text,
    column_cells,
    explain_no_match,
    matching_rows,
    parse_edit,
    row_keys,
)
from etnam_core.model.cells import column_key, is_blank
from etnam_core.output.schemas import RUN_COLUMNS, SCHEMAS

from .file import home_of, not_one_of, unknown_key
from .keys import FACTOR_NAME, SAMPLED, FactorSection, Range, keys_of
from .run_columns import MAY_GIVE_WAY, result_names
from .study import EditFields, Factor, Level, Study
from .weights import with_weights

MOST_RUNS = 1_000_000
_OPERATIONS = ("set", "scale", "add")
_KEYS = [*keys_of(FactorSection), "append", "rows"]  # the last two are refused with advice of their own
_RANGE = keys_of(Range)
_UNLIMITED = ("inf", "infinity", "unlimited")


@dataclass(frozen=True)
class Dial:
    """An edit with one value left open."""

    edit: EditFields
    operation: str
    numeric: bool
    interval: tuple[float, float] | None = None  # to draw samples from

    def level(self, value: Any, place: str) -> Level:
        if not self.numeric:
            if self.operation == "during":
                value = parse_edit({**self.edit, "during": value}, place).during
                if not value:
                    raise InputError.at(place, "a level of during is blank; name its periods")
            label = str(value).lower() if isinstance(value, bool) else str(value)
            return Level(label, [{**self.edit, self.operation: value}])
        if value == math.inf or (isinstance(value, str) and value.strip().lower() in _UNLIMITED):
            return Level(None, [{**self.edit, self.operation: "unlimited"}])
        if not is_number(value):
            raise InputError.at(place, f"the level {value!r} is not a number")
        return Level(float(value) + 0.0, [{**self.edit, self.operation: float(value) + 0.0}])


def read_factor(name: str, typed: Any, place: str, model: Model | None, design: str) -> tuple[Factor, Dial | None]:
    """`model` has had the study's edits, and is None if unreadable. The design may fill in a dial's levels later."""
    _check_name(name, place)
    if name == "objective":
        return _objectives(typed, place), None
    if not isinstance(typed, dict):
        if home := home_of(name):
            raise InputError.at(place, home)
        if hint := suggestion(name, ["objective"]):
            raise InputError.at(place, f"only objective can be a bare list{hint}")
        raise InputError.at(
            place,
            f"only objective can be a bare list; say what this factor changes under [factors.{name}], "
            'as in change = "links.capacity" and scale = [0.5, 1]',
        )
    if unknown := [Problem(place, home_of(key) or unknown_key(key, _KEYS)) for key in typed if key not in _KEYS]:
        raise InputError(unknown)
    factor, dial = _unweighted(name, {key: typed[key] for key in typed if key != "weights"}, place, model, design)
    if "weights" in typed and not (model is None and factor.kind == "each"):
        factor = with_weights(factor, typed, f"{place}.weights")
    return factor, dial


def _unweighted(
    name: str, typed: Mapping[str, Any], place: str, model: Model | None, design: str
) -> tuple[Factor, Dial | None]:
    if "cases" in typed:
        return Factor(name, "cases", _cases(typed, place)), None
    edit = {key: value for key, value in typed.items() if key not in ("each", "combinations")}
    if not isinstance(each := typed.get("each", False), bool | str) or each in ("", "true", "false"):
        raise InputError.at(place, f"each must be true or false, or the name of a column, not {each!r}")
    if "combinations" in typed:
        _check_combinations(typed, f"{place}.combinations")
    if each:
        return Factor(name, "each", _each(edit, each, place, model)), None
    dial = _dial(edit, place)
    given = edit[dial.operation]
    values = _values(given, f"{place}.{dial.operation}", design)
    if design in SAMPLED and not values:
        if not dial.numeric:
            raise InputError.at(place, f"{edit.get('change')} is not a column of numbers, so it takes no interval")
        dial = replace(dial, interval=(float(given["from"]), float(given["to"])))
    levels = [dial.level(value, place) for value in values]
    parse_edit(levels[0].edits[0] if levels else {**edit, dial.operation: 1 if dial.numeric else "1"}, place)
    return Factor(name, "numbers" if dial.numeric else "values", levels), dial


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def join_hazards(study: Study, source: str) -> Iterator[Problem]:
    """A join with no key given, as pandas and Power BI make it, would match on such a column too."""
    results = result_names(factor.name for factor in study.factors)
    tables = [table for table in SCHEMAS if table != "runs" and study.can_fill(table)]
    for name in (factor.name for factor in study.factors if factor.kind != "objective"):
        if name in results:
            moved = f"the runs table has this factor under {name!r}, and its own {name!r} under {results[name]!r}"
            yield Problem(f"{source}, factors.{name}", f"{moved}; a name such as '{name}_level' avoids that")
        elif table := next((table for table in tables if name in SCHEMAS[table].names), None):
            advice = f"join it to runs on run_id alone, or use a name such as '{name}_level'"
            yield Problem(f"{source}, factors.{name}", f"the {table} table has a column {name!r} too; {advice}")


def _check_name(name: str, place: str) -> None:
    if name in RUN_COLUMNS and name not in ("objective", *MAY_GIVE_WAY):
        raise InputError.at(place, f"the runs table already has a column {name!r}; try a name such as '{name}_level'")
    if not re.fullmatch(FACTOR_NAME, name):
        fitting = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_").lstrip("0123456789_")
        raise InputError.at(
            place,
            "a factor's name becomes a column, so it takes only a-z, 0-9 and _, with a letter first"
            + (f"; did you mean {fitting!r}?" if fitting else ""),
        )


def _objectives(typed: Any, place: str) -> Factor:
    names = typed if isinstance(typed, list) else [typed]
    if not names:
        raise InputError.at(place, "the list of objectives is empty")
    if wrong := [name for name in names if name not in OBJECTIVES]:
        raise InputError(Problem(place, not_one_of(name, OBJECTIVES, "an objective")) for name in wrong)
    return Factor("objective", "objective", [Level(name) for name in names])


def _cases(typed: Mapping[str, Any], place: str) -> list[Level]:
    if others := [key for key in typed if key != "cases"]:
        raise InputError.at(place, f"a factor with cases takes no other key; move {others[0]!r} into a case's edit")
    if not isinstance(typed["cases"], dict) or not typed["cases"]:
        raise InputError.at(f"{place}.cases", "must name at least one case, as in none = []")
    levels: list[Level] = []
    problems: list[Problem] = []
    for label, case in typed["cases"].items():
        edits = case if isinstance(case, list) else [case]
        levels.append(Level(label, edits))
        for number, edit in enumerate(edits, 1):
            where = f"{place}.cases.{label}, edit {number}"
            try:
                if not isinstance(edit, dict):
                    raise InputError.at(where, f"must be an edit in braces, not {edit!r}")
                parse_edit(edit, where)
            except InputError as error:
                problems.extend(error.problems)
    if problems:
        raise InputError(problems)
    return levels


def _check_combinations(typed: Mapping[str, Any], place: str) -> None:
    if not typed.get("each"):
        raise InputError.at(place, "is read only with each = true")
    if type(given := typed["combinations"]) is not int or given not in (1, 2):
        raise InputError.at(place, f"must be 1, for each row alone, or 2, for each pair as well, not {given!r}")


def _each(edit: EditFields, by: str | bool, place: str, model: Model | None) -> list[Level]:
    if "append" in edit:
        raise InputError.at(place, "each goes with change or remove, not with append")
    if any(isinstance(edit.get(key), list | dict) for key in (*_OPERATIONS, "during")):
        raise InputError.at(place, "with each, the rows are the levels, so give one value and not a list")
    if edit.get("change") == BUDGET:
        raise InputError.at(place, "each goes through the rows of a table; for the budget, give a list of levels")
    parsed = parse_edit(edit, place)
    if model is None:
        return []
    table = str(edit.get("remove") or edit["change"]).partition(".")[0]
    rows = matching_rows(model, parsed).nonzero()[0]
    if not len(rows):
        raise InputError([explain_no_match(model, parsed)])
    if isinstance(by, str):
        by = by.removeprefix(f"{table}.")
        cells = column_cells(model, replace(parsed, place=f"{place}.each"), by)[rows]
        if list(KEYS[table]) != [column_key(by)]:
            return [Level("none"), *_groups(edit, by, cells, f"{place}.each")]
    names, columns = row_keys(model, table), getattr(model, table)
    keys = list(zip(*(columns[column] for column in KEYS[table]), strict=True))
    shared = len(set(keys)) < len(keys)
    levels = {}
    for row in rows:
        # By key alone where that is enough, so that a wider `where` leaves the ids of these runs as they were.
        where = {**(edit.get("where", {}) if shared else {}), **dict(zip(KEYS[table], keys[row], strict=True))}
        levels[keys[row]] = Level(f"{table}:none" if names[row] == "none" else names[row], [{**edit, "where": where}])
    return [Level("none"), *levels.values()]


def _groups(edit: EditFields, column: str, cells: np.ndarray, place: str) -> list[Level]:
    """A level for each value of the column. `Factor.column` knows them by the list that ends their `where`."""
    others = {name: test for name, test in edit.get("where", {}).items() if column_key(name) != column_key(column)}
    values = ["unlimited" if cell == math.inf else cell for cell in dict.fromkeys(cells.tolist()) if not is_blank(cell)]
    if not values:
        raise InputError.at(place, f"{column} is blank in every matching row, so there is nothing to go through")
    labels = [f"{column}:none" if value == "none" else as_text(value) for value in values]
    return [
        Level(label, [{**edit, "where": {**others, column: [value]}}])
        for label, value in zip(labels, values, strict=True)
    ]


def _dial(edit: EditFields, place: str) -> Dial:
    if isinstance(edit.get("during"), dict):
        raise InputError.at(f"{place}.during", 'takes a span or a list of them, as in ["2..4", "3..5"], and no range')
    if isinstance(edit.get("during"), list) and "append" not in edit:
        if other := next((key for key in _OPERATIONS if isinstance(edit.get(key), list | dict)), None):
            raise InputError.at(place, f'both during and {other} list levels; write one span, as in during = "1|4..6"')
        return Dial(edit, "during", numeric=False)
    if "append" in edit or "remove" in edit:
        raise InputError.at(place, "append and remove have no value to vary; put them in cases, or use each = true")
    given = [key for key in _OPERATIONS if key in edit]
    varied = [key for key in given if isinstance(edit[key], list | dict)] or given
    if len(varied) != 1:
        raise InputError.at(place, "give a list of levels for exactly one of set, scale and add, or use cases or each")
    table, _, name = str(edit.get("change")).partition(".")
    column = TABLES[table].get(name) if table in TABLES else None
    is_numeric = table == BUDGET or (column is not None and column.kind == "number")
    return Dial(edit, varied[0], varied[0] != "set" or is_numeric)


def _values(typed: Any, place: str, design: str) -> list[Any]:
    if not isinstance(typed, dict):
        if typed == [] and design != "table":
            raise InputError.at(place, "the list of levels is empty")
        return typed if isinstance(typed, list) else [typed]
    if unknown := [Problem(place, unknown_key(key, _RANGE)) for key in typed if key not in _RANGE]:
        raise InputError(unknown)
    if not (is_number(typed.get("from")) and is_number(typed.get("to"))):
        raise InputError.at(place, "a range needs two finite numbers, as in { from = 0.8, to = 1.2, steps = 5 }")
    steps = typed.get("steps")
    if steps is None and design in ("table", *SAMPLED):
        return []
    if steps is None:
        raise InputError.at(place, 'steps counts the levels, and is missing; only "lhs" and "sobol" sample an interval')
    if steps == 1 and typed["from"] == typed["to"]:
        return [typed["from"]]
    if not isinstance(steps, int) or not 2 <= steps <= MOST_RUNS:
        raise InputError.at(place, f"steps counts the levels, both ends included: a whole number, 2 to {MOST_RUNS:,}")
    # Worked out from the decimals as typed, so that a level is the same number, and run, as 0.85 in a list.
    first, last = Fraction(str(typed["from"])), Fraction(str(typed["to"]))
    low, high = first.numerator * last.denominator, last.numerator * first.denominator
    whole = first.denominator * last.denominator * (steps - 1)
    return [(low * (steps - 1 - step) + high * step) / whole for step in range(steps)]
