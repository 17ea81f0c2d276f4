"""What differs between two models, in a few words."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.schema import TABLES
from etnam_core.model.table import Table

# Columns whose names take a plural. Of any other we say "3 values of hours".
_NOUNS = {
    *("capacity", "toll", "distance", "amount", "price", "speed", "inventory", "productivity", "payload"),
    *("id", "mode", "condition", "transit", "total", "period", "minimum", "rate", "cost", "share"),
}
# These get a row for each name in use, so their order changes with the rows of other tables.
_FILLED_IN = {"nodes", "modes", "commodities", "resources"}
_ENDS = ("from", "to", "mode")


def model_changes(old: Contents, new: Contents) -> list[str]:
    """Such as "links: 3 capacities changed". It covers what the digest does, so not titles or notes."""
    found = [
        f"the model's {name} changed from {getattr(old, name)} to {getattr(new, name)}"
        for name in ("objective", "capacity_unit", "budget", "fair_shares")
        if getattr(old, name) != getattr(new, name)
    ]
    if old.periods != new.periods:
        counts = f"changed from {len(old.periods):,} to {len(new.periods):,}"
        found.append(f"the model's periods {'were renamed' if len(old.periods) == len(new.periods) else counts}")
    reordered = []
    for name in TABLES:
        changes, has_moved = _compare(getattr(old, name), getattr(new, name))
        found += [f"{name}: {', '.join(changes)}"] if changes else []
        reordered += [name] if has_moved else []
    if found or set(reordered) - _FILLED_IN:
        reordered = [name for name in reordered if name not in _FILLED_IN]
    return found + [f"the {name} {'was' if name == 'schedule' else 'were'} reordered" for name in reordered]


def _compare(old: Table, new: Table) -> tuple[list[str], bool]:
    """The changes, and whether the rows that both have are in another order."""
    before, after = _matched(old, new, TABLES[old.name].key)
    shared = [name for name in new.columns if name in old.columns]
    if old.name == "links" and any(_changed(old[name][before], new[name][after]) for name in _ENDS):
        # Links that were given no ids are numbered by row, so one new row gives all the later ones other ids.
        by_ends = _matched(old, new, _ENDS)
        if len(by_ends[0]) >= len(before):
            before, after = by_ends
            shared.remove("id")
    changes = [
        f"{_counted(count, 'row')} {verb}"
        for verb, count in (("added", len(new) - len(after)), ("removed", len(old) - len(before)))
        if count
    ]
    for name in shared:
        if count := _changed(old[name][before], new[name][after]):
            changes.append(f"{_cells(count, name)} changed")
    for verb, one, other in (("added", new, old), ("removed", old, new)):
        changes += [f"column {name} {verb}" for name in one.columns if name not in other.columns]
    return changes, bool((np.diff(before) < 0).any())


def _matched(old: Table, new: Table, key: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The rows that both have, as positions in each, in the new order."""
    if len(old) == len(new) and not any(_changed(old[name], new[name]) for name in key):
        return np.arange(len(old)), np.arange(len(new))
    places = {name: row for row, name in enumerate(_names(old, key))}
    before = np.fromiter((places.get(name, -1) for name in _names(new, key)), np.intp, len(new))
    return before[before >= 0], np.flatnonzero(before >= 0)


def _names(table: Table, key: Sequence[str]) -> Iterator[tuple[tuple[str, ...], int]]:
    """Rows with the same key, such as parallel links, are told apart by their order."""
    seen: Counter[tuple[str, ...]] = Counter()
    for name in zip(*(table[column].tolist() for column in key), strict=True):
        seen[name] += 1
        yield name, seen[name]


def _changed(old: np.ndarray, new: np.ndarray) -> int:
    return int(np.count_nonzero((old != new) & ((old == old) | (new == new))))


def _cells(count: int, column: str) -> str:
    return _counted(count, column) if column in _NOUNS else f"{_counted(count, 'value')} of {column}"


def _counted(count: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
