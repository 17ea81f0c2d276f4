"""Run ids: hashes of what decides a run's result, so that a store knows a run whichever study asks for it."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence

from etnam_core.model.edits import parse_edit
from etnam_core.model.schema import TABLES
from runner.study.study import EditFields, Factor, Level, short_hash


def run_ids(
    model: str,
    objective: str,
    edits: Sequence[EditFields],
    factors: Sequence[Factor],
    choices: Sequence[Sequence[int]],
    place: str,
) -> Iterator[str]:
    """The order of two factors counts only where both touch the same table, since only there can it matter."""
    stem = short_hash(json.dumps(["run", model, _canonical(edits, place)], sort_keys=True))
    at = next((position for position, factor in enumerate(factors) if factor.kind == "objective"), None)
    marks = [
        (position, [_mark(factor, level, f"{place}, factors.{factor.name}") for level in factor.levels])
        for position, factor in enumerate(factors)
        if position != at
    ]
    orders: dict[tuple[frozenset[str], ...], list[int]] = {}
    for run in choices:
        chosen = [levels[run[position]] for position, levels in marks]
        tables = tuple(touched for _, touched in chosen)
        if tables not in orders:
            uses = Counter(table for touched in tables for table in touched)
            orders[tables] = [i for i, touched in enumerate(tables) if any(uses[table] > 1 for table in touched)]
        aim = objective if at is None else factors[at].levels[run[at]].label
        ordered = "".join([chosen[i][0] for i in orders[tables]])
        yield short_hash(f"{stem} {aim} {''.join(sorted([mark for mark, _ in chosen]))} {ordered}")


def _mark(factor: Factor, level: Level, place: str) -> tuple[str, frozenset[str]]:
    text = json.dumps([factor.name, level.label, _canonical(level.edits, place)], sort_keys=True)
    if all("change" in edit for edit in level.edits):
        tables = frozenset(edit["change"].partition(".")[0].lower() for edit in level.edits)
        if factor.kind == "numbers" or not any(isinstance(edit.get("set"), str) for edit in level.edits):
            return short_hash(text), tables
    # New rows and new names can add rows to other tables.
    return short_hash(text), frozenset(TABLES)


def _canonical(edits: Sequence[EditFields], place: str) -> list[object]:
    return [parse_edit(edit, place).canonical() for edit in edits]
