"""Edits that are typed on one line, and how they change the answer of a solve."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from etnam_core import Basis, Solution, solve
from etnam_core.errors import InputError, Problem
from etnam_core.input.text import parse_toml, toml_hint
from etnam_core.model import SETTINGS, Edit, apply_edits, edited, parse_edit, settled
from etnam_core.words.blocks import Blocks, Gap, Heading, Paragraph
from etnam_core.words.figures import counted
from etnam_core.words.objective import Objective, difference
from etnam_core.words.units import Units, units_of

from ..report.differences import Listing, totals, verdict
from ..report.levels import during_clause
from ..results.compare import FIGURES, IN_SALES, IN_TIME, NEEDS, table_changes
from ..study import check_edit_spelling
from .arguments import model_of

_EXAMPLE = """--edit 'change = "links.capacity", where = { id = "L1" }, set = 0'"""
_COMPARED = set(NEEDS.values()) - {"routes", "mode_flows"}
_MOST_ROWS = 5
_VERBS = {"change": "changes {} in", "append": "adds", "remove": "removes"}


class WhatIf:
    """A model with edits, to be compared with the same model without them."""

    def __init__(self, path: str, objective: str | None, typed: Sequence[str]) -> None:
        self._typed, self._edits = typed, _read_edits(typed)
        self._unedited = model_of(path, None, settle=False)
        self.model = edited(self._unedited, self._edits, objective)
        check_edit_spelling(self._edits, self._unedited)
        settled(self.model)
        self._before: Solution | None = None

    def solve_unedited(self, start: Basis | None, **options: Any) -> Solution:
        self._before = solve(model_of(self._unedited, self.model.objective), start, **options)
        return self._before

    def as_json(self, after: Solution) -> dict[str, Any]:
        if (before := self._before) is None:
            return {"unedited": None, "change": None}
        figures: tuple[str, ...] = (*FIGURES, *IN_TIME) if after.model.periods else FIGURES
        figures += IN_SALES if after.model._objective.earns else ()
        pairs = {name: (before.summary[name], after.summary[name]) for name in figures if name != "finish"}
        return {
            "unedited": {name: before.summary[name] for name in ("status", *figures)},
            "change": {name: None if None in pair else difference(*pair) for name, pair in pairs.items()},
        }

    def changes(self, after: Solution) -> Blocks:
        if (before := self._before) is None:
            return
        edits, one, other, units = self._edits, dict(before.summary), dict(after.summary), _units(before, after)
        yield Heading(f"What the {'edit changes' if len(edits) == 1 else 'edits change'}")
        for number, (edit, rows) in enumerate(zip(edits, apply_edits(before.model, edits)[1], strict=True), 1):
            does = f"{_VERBS[edit.action].format(edit.column)} {counted(rows, 'row')} of {edit.table}"
            does = "changes the budget" if edit.table == SETTINGS else does + during_clause(edit.during)
            yield Paragraph(f"{'The edit' if len(edits) == 1 else f'Edit {number}'} {does}.")
        yield Paragraph(_outcome(before, after))
        if "stopped" in (before.status, after.status):
            yield Paragraph("The plans are not compared, since the stop may be all that makes them differ.")
            return
        yield Gap()
        yield from totals(one, other, units)
        parts = table_changes(*({name: solution.tables[name] for name in _COMPARED} for solution in (before, after)))
        listing = Listing(units, _MOST_ROWS, "", "Add --exact-prices.", with_empty=False)
        yield from listing.parts({"before": one, "after": other, **parts})

    def question(self, after: Solution) -> str:
        """For the page, whose reader has not seen the command."""
        edits = "; then ".join(" ".join(text.split()) for text in self._typed)
        return f"The model was edited: {edits}." + (f" {_outcome(self._before, after)}" if self._before else "")


def _read_edits(typed: Sequence[str]) -> list[Edit]:
    """Raises InputError with the mistakes of them all."""
    edits: list[Edit] = []
    problems: list[Problem] = []
    for number, text in enumerate(typed, 1):
        place = f"--edit {number}" if len(typed) > 1 else "--edit"
        try:
            edits.append(parse_edit(_fields(text.strip(), place), place))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return edits


def _fields(text: str, place: str) -> dict[str, Any]:
    """As a study file has an edit: in braces, which may be left out, or with a key on each line."""
    with suppress(ValueError, RecursionError):
        return parse_toml(text)
    inline = text if text.startswith("{") else f"{{{text.removesuffix(',')}}}"
    try:
        fields, *others = parse_toml(f"edit = {inline}").values()
        if others:
            raise ValueError("something follows the closing brace")
        return fields
    except (ValueError, RecursionError) as error:
        fault = str(error).partition(" (at ")[0].lower()
        unquoted = "; text needs quotation marks, which the shell may have taken" * (not set(text) & set("\"'"))
        hint = toml_hint(text, f"{error} at line 1") or unquoted
        raise InputError.at(place, f"{text!r} is not valid TOML: {fault}{hint}; write it as in {_EXAMPLE}") from None


def _units(before: Solution, after: Solution) -> Units:
    """An edit may take the penalties away."""
    units = units_of(after.model)
    return replace(units, is_penalised=units.is_penalised or units_of(before.model).is_penalised)


def _outcome(before: Solution, after: Solution) -> str:
    if before.status == after.status == "optimal":
        return verdict(dict(before.summary), dict(after.summary), _units(before, after))
    return f"The unedited model {_state(before)}. The edited one {_state(after)}."


def _state(solution: Solution) -> str:
    units = units_of(solution.model)
    if solution.status == "optimal":
        objective, run = Objective(solution.model.objective, units), solution.summary
        told = f"has an optimum of {objective.qualified(units.amount(run['objective_value'], objective.rate))}"
        if objective.is_penalised:
            spent, short = units.amount(run["cost"], units.money), units.amount(run["shortfall"], units.weight)
            told += f", with {spent} spent and {short} undelivered"
        return told
    return "is infeasible" if solution.status == "infeasible" else "was stopped before its optimum"
