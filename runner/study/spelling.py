"""Names in edits that leave the model valid and yet do nothing, so that the answer is to another question."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, permutations

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import KEYS, Edit, Model, as_text, matching_rows, names_brought, parse_edit, unknown_in_lists

from .file import StudyFile
from .projects import picking

_MOST_PROBLEMS = 50


def check_spelling(file: StudyFile, model: Model, source: str, levels: Collection[str], invest: bool) -> None:
    """Raises InputError. `levels` are the names that factors set."""
    edits = list(_edits(file, source))
    if invest and file.invest is not None:
        edits += [picking(one, f"{source}, invest.projects.{name}") for name, one in file.invest["projects"].items()]
    check_edit_spelling(edits, model, levels)


def check_edit_spelling(edits: Sequence[Edit], model: Model, levels: Collection[str] = ()) -> None:
    """The same for edits that come from no study file."""
    found = (find(edits, model, levels) for find in (unknown_in_lists, _dead_ends, _unused_rows))
    if problems := list(islice(chain(*found), _MOST_PROBLEMS)):
        raise InputError(problems)


def _dead_ends(edits: Sequence[Edit], model: Model, levels: Collection[str]) -> Iterator[Problem]:
    """A link to a misspelt node carries nothing, and would seem to be worth nothing."""
    known = dict.fromkeys(model.nodes["node"])
    served = names_brought([edit for edit in edits if edit.table in ("demands", "supplies")]).union(levels)
    neighbours: dict[str, dict[object, str]] = {}
    for edit in (edit for edit in edits if edit.table == "links"):
        for row in map(dict, edit.rows):
            for node, other in permutations((as_text(row["from"]), as_text(row["to"]))):
                neighbours.setdefault(node, {}).setdefault(other, edit.place)
        if edit.column in ("from", "to") and edit.value is not None:
            # One edit may move many links to a new junction.
            ends = neighbours.setdefault(as_text(edit.value), {})
            ends.update({(edit.place, at): edit.place for at in range(min(_moved(edit, model), 2))})
    for node, places in neighbours.items():
        if len(places) == 1 and node not in known and node not in served:
            message = f"the new node {node!r} is a dead end, so its link can carry nothing"
            hint = suggestion(node, [name for name in known if name not in places])
            yield Problem(next(iter(places.values())), message + (hint or "; add a link onward, or a demand there"))


def _moved(edit: Edit, model: Model) -> int:
    try:
        return int(matching_rows(model, edit).sum()) or 1
    except InputError:  # it picks by what an earlier edit brings
        return 2


def _unused_rows(edits: Sequence[Edit], model: Model, levels: Collection[str]) -> Iterator[Problem]:
    """A new row for a misspelt node would limit nothing, and likewise for the other tables of names."""
    for table in ("nodes", "modes", "commodities", "resources", "shared_limits"):
        (key,) = KEYS[table]
        known = dict.fromkeys(getattr(model, table)[key])
        used = names_brought([edit for edit in edits if edit.table != table]).union(levels)
        used |= {name.strip() for cell in used for name in cell.split("|")}
        for edit in (edit for edit in edits if edit.table == table):
            for name in (as_text(dict(row)[key]) for row in edit.rows):
                if name not in known and name not in used:
                    hint = suggestion(name, known) or "; name it in another table too, or delete the row"
                    yield Problem(edit.place, f"nothing in the model uses the new {key} {name!r}{hint}")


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
