"""The names in an edit's `where` lists. A list still matches rows when one of its names is wrong."""

import re
from collections.abc import Collection, Iterator, Sequence

from etnam_core.errors import Problem, suggestion
from etnam_core.model.additions import label_called
from etnam_core.model.cells import as_text, column_key
from etnam_core.model.complete import LABEL_JOINER
from etnam_core.model.contents import Contents
from etnam_core.model.edit_syntax import Edit
from etnam_core.model.geometry import LINK_IDS, line_of


def names_brought(edits: Sequence[Edit]) -> set[str]:
    values = [edit.value for edit in edits] + [cell for edit in edits for row in edit.rows for _, cell in row]
    return set(map(as_text, values))


def unknown_in_lists(edits: Sequence[Edit], model: Contents, levels: Collection[str] = ()) -> Iterator[Problem]:
    """Those that neither the model nor an edit has. `levels` are the names that a study's factors set."""
    lists = [(edit, test) for edit in edits for test in edit.where if len(test.values or ()) > 1]
    brought = names_brought(edits).union(levels, _new_ids(edits, model)) if lists else set()
    for edit, test in lists:
        columns = getattr(model, edit.table).columns
        by_key = {column_key(name): values for name, values in columns.items()}
        values = by_key.get(column_key(label_called(edit.table, test.column, columns) or test.column))
        if values is None or values.dtype != object:
            continue
        known, listed = dict.fromkeys(values), dict.fromkeys(map(str, test.values or ()))
        if edit.table == "demands":  # rows that were added up have all their labels
            known |= dict.fromkeys(part for label in known for part in label.split(LABEL_JOINER))
        if (edit.table, column_key(test.column)) in LINK_IDS:  # the pieces of a line answer to its id
            known |= dict.fromkeys(filter(None, map(line_of, values)))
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
