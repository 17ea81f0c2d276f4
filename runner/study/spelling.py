"""Names in edits that are valid but look misspelt. They are only warnings, since each can be meant."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from etnam_core.errors import Problem, suggestion
from etnam_core.model.edits import Edit, parse_edit
from etnam_core.model.model import Model
from etnam_core.model.schema import TABLES
from runner.study.file import StudyFile


def doubtful_names(file: StudyFile, model: Model, source: str) -> list[Problem]:
    edits = list(_edits(file, source))
    return [*_unknown_in_lists(edits, model), *_dead_ends(edits, model)]


def _unknown_in_lists(edits: Sequence[Edit], model: Model) -> Iterator[Problem]:
    """A `where` list still matches rows when one of its names is wrong."""
    brought = {edit.value for edit in edits} | {cell for edit in edits for row in edit.rows for _, cell in row}
    for edit in edits:
        for test in edit.where:
            column = TABLES[edit.table].get(test.column)
            if column is None or column.kind != "text" or len(test.values or ()) < 2:
                continue
            known = dict.fromkeys(getattr(model, edit.table)[test.column])
            for name in test.values or ():
                if name not in known and name not in brought:
                    message = f"none of the {edit.table} has {test.column} {name!r}{suggestion(str(name), known)}"
                    yield Problem(edit.place, message)


def _dead_ends(edits: Sequence[Edit], model: Model) -> Iterator[Problem]:
    """A new link to a misspelt node carries nothing, and would seem to be worth nothing."""
    known = dict.fromkeys(model.nodes["node"])
    neighbours: dict[str, dict[str, str]] = {}
    served = {edit.value for edit in edits}
    served.update(cell for edit in edits if edit.table == "demands" for row in edit.rows for _, cell in row)
    for edit in edits:
        for row in map(dict, edit.rows if edit.table == "links" else ()):
            for node, other in permutations((str(row["from"]), str(row["to"]))):
                if node not in known and node not in served:
                    neighbours.setdefault(node, {}).setdefault(other, edit.place)
    for node, places in neighbours.items():
        if len(places) == 1:
            message = f"the new node {node!r} is a dead end, so its link can carry nothing{suggestion(node, known)}"
            yield Problem(next(iter(places.values())), message)


def _edits(file: StudyFile, source: str) -> Iterator[Edit]:
    for number, edit in enumerate(file.edits, 1):
        yield parse_edit(edit, f"{source}, edits {number}")
    for name, typed in file.factors.items():
        place = f"{source}, factors.{name}"
        if name == "objective":
            continue
        for label, case in typed.get("cases", {}).items():
            for number, edit in enumerate(case if isinstance(case, list) else [case], 1):
                yield parse_edit(edit, f"{place}.cases.{label}, edit {number}")
        if target := typed.get("change") or typed.get("remove"):
            # Whatever the factor does to them, it picks the rows that this would remove.
            yield parse_edit({"remove": target.partition(".")[0], "where": typed.get("where", {})}, place)
