"""Why an edit picks no row, and which names in its `where` lists pick none."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from etnam_core.errors import Problem, suggestion
from etnam_core.model.cells import as_text, column_key, label_called
from etnam_core.model.contents import Contents
from etnam_core.model.edit_syntax import Edit
from etnam_core.model.variant import Variant, names_in


def explain_no_match(model: Contents, edit: Edit) -> Problem:
    """Why an edit touches no row of this model, with the nearest name."""
    return no_match(Variant(model), edit)


def no_match(variant: Variant, edit: Edit) -> Problem:
    rows = variant.matching(edit)
    if not len(rows):
        return Problem(edit.place, f"matches no row, as the model has no {edit.table}")
    if rows.any():
        return Problem(edit.place, f"changes nothing: {edit.table}.{edit.source} is blank in every matching row")
    for test in edit.where:
        if variant.meeting(edit, test).any():
            continue
        values = variant.tables[edit.table][variant.column_named(edit, test.column)]
        wanted, hint = f"from {test.low:g} to {test.high:g}", ""
        if test.patterns:
            wanted = "like " + " or ".join(map(repr, test.patterns))
            hint = "; a pattern must fit the whole name and its case, with * for any text and ? for one character"
        elif test.values is not None:
            wanted = " or ".join(repr(as_text(value)) for value in test.values) or "in an empty list"
            if values.dtype == object and test.values:
                hint = suggestion(str(test.values[0]), dict.fromkeys(filter(None, values)))
                if pattern := next((text for text in map(str, test.values) if text.strip("*") and "*" in text), None):
                    typed = f"'{test.column}~{pattern}'" if edit.place == "--where" else f'{{ like = "{pattern}" }}'
                    hint = f"; for a pattern, write {typed}"
        return Problem(edit.place, f"where matches no row: none of the {edit.table} has {test.column} {wanted}{hint}")
    names = " and ".join(test.column for test in edit.where)
    return Problem(edit.place, f"where matches no row: none of the {edit.table} has this {names} together")


def names_brought(edits: Sequence[Edit]) -> set[str]:
    values = [edit.value for edit in edits] + [cell for edit in edits for row in edit.rows for _, cell in row]
    return set(map(as_text, values))


def unknown_in_lists(edits: Sequence[Edit], model: Contents, levels: Collection[str] = ()) -> Iterator[Problem]:
    """The names in `where` lists that neither the model nor an edit has. Such a list still matches some rows.

    `levels` are the names that a study's factors set.
    """
    lists = [(edit, test) for edit in edits for test in edit.where if len(test.values or test.patterns) > 1]
    brought = names_brought(edits).union(levels, _new_ids(edits, model)) if lists else set()
    for edit, test in lists:
        columns = getattr(model, edit.table).columns
        by_key = {column_key(name): values for name, values in columns.items()}
        values = by_key.get(column_key(label_called(edit.table, test.column, columns) or test.column))
        if values is None or values.dtype != object:
            continue
        known, listed = names_in(edit.table, test.column, values), dict.fromkeys(map(str, test.values or ()))
        for one in test.alternatives() if test.patterns else ():
            if not one.fitting(chain(known, brought)):
                message = f"none of the {edit.table} has {test.column} like {one.patterns[0]!r}"
                yield Problem(edit.place, f"{message}; take it off the list")
        for name in listed:
            if name and name not in known and name not in brought:
                # A name that the list has already is not the one that was meant.
                hint = suggestion(name, [other for other in known if other and other not in listed])
                message = f"none of the {edit.table} has {test.column} {name!r}"
                yield Problem(edit.place, message + (hint or "; take it off the list"))


def _new_ids(edits: Sequence[Edit], model: Contents) -> list[str]:
    """A new link without an id is numbered past all the others."""
    added = sum(len(edit.rows) for edit in edits if edit.table == "links")
    names = (*model.links["id"], *names_brought(edits)) if added else ()
    last = max([len(model.links), *(int(name[1:]) for name in names if re.fullmatch(r"L\d+", name))])
    return [f"L{last + count}" for count in range(1, added + 1)]
