"""Run ids: hashes of what decides a run's result, so that a store knows a run whichever study asks for it."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence

from etnam_core.model import TABLES, parse_edit

from .study import EditFields, Factor, Level, short_hash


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
        (position, _marks(factor, f"{place}, factors.{factor.name}"))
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


def _marks(factor: Factor, place: str) -> list[tuple[str, frozenset[str]]]:
    """A factor may have 100,000 numbers, so its edit is spelt once and each number is put into that text."""
    numbers = [level for level in factor.levels if isinstance(level.label, float)]
    if factor.kind != "numbers" or len(numbers) < 2 or numbers[0].label == numbers[-1].label:
        return [_mark(factor, level, place) for level in factor.levels]
    (first,), (last,) = numbers[0].edits, numbers[-1].edits
    operation = next(key for key in ("set", "scale", "add") if first.get(key) != last.get(key))
    spelt = [_text(factor, Level(value, [{**first, operation: value}]), place) for value in (1.0, 2.0)]
    one, two = (at for at, (a, b) in enumerate(zip(*spelt, strict=True)) if a != b)
    parts = spelt[0][:one], spelt[0][one + len("1.0") : two], spelt[0][two + len("1.0") :]
    tables = _mark(factor, numbers[0], place)[1]
    return [
        _mark(factor, level, place) if level.label is None else (short_hash(repr(level.label).join(parts)), tables)
        for level in factor.levels
    ]


def _text(factor: Factor, level: Level, place: str) -> str:
    return json.dumps([factor.name, level.label, _canonical(level.edits, place)], sort_keys=True)


def _mark(factor: Factor, level: Level, place: str) -> tuple[str, frozenset[str]]:
    text = _text(factor, level, place)
    if all("change" in edit for edit in level.edits):
        tables = frozenset(edit["change"].partition(".")[0].lower() for edit in level.edits)
        if factor.kind == "numbers" or not any(isinstance(edit.get("set"), str) for edit in level.edits):
            return short_hash(text), tables
    # New rows and new names can add rows to other tables.
    return short_hash(text), frozenset(TABLES)


def _canonical(edits: Sequence[EditFields], place: str) -> list[object]:
    return [parse_edit(edit, place).canonical() for edit in edits]
