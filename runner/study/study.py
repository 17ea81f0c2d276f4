"""A study once it is expanded: plain values that a store can hold and any process can act on.

A run's id is a hash of what decides its result, so that a store knows the run whichever study asks for it.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etnam_core.model import KEYS, TABLES, parse_edit
from etnam_core.output.schemas import MADE_FROM

_LEFT_OUT_IF_BLANK = "title", "question", "closings"

EditFields = Mapping[str, Any]  # an edit as a study file spells it


@dataclass(frozen=True, slots=True)
class Level:
    """One value of a factor. `label` is what the results show; None is an unlimited number."""

    label: str | float | None
    edits: Sequence[EditFields] = ()
    weight: float = 1.0  # how likely it is, beside the factor's other levels; no part of a run's id

    def __str__(self) -> str:
        if self.label is None:
            return "unlimited"
        return self.label if isinstance(self.label, str) else f"{self.label:.12g}"


@dataclass(frozen=True)
class Factor:
    name: str
    kind: str  # objective, numbers, values (text or flags), cases or each
    levels: Sequence[Level]

    @cached_property
    def is_weighted(self) -> bool:
        return any(level.weight != 1 for level in self.levels)

    @property
    def column(self) -> str | None:
        """What an `each` factor goes by, unless that is single rows, whose edits give each part of their key."""
        if self.kind != "each" or not self.levels[-1].edits:
            return None
        edit = self.levels[-1].edits[0]
        where, table = edit["where"], str(edit.get("remove") or edit["change"]).partition(".")[0]
        last = str(next(reversed(where)))
        is_row = all(isinstance(where.get(key), str) for key in KEYS[table.lower()])
        return None if is_row else last


@dataclass(frozen=True)
class Settings:
    """How runs are solved and what is kept of them. None of it changes a run's id."""

    tables: Sequence[str]  # besides runs
    checkpoint_seconds: float = 30.0
    time_limit: float | None = None
    max_iterations: int | None = None
    max_attempts: int = 3
    tie_break: bool = True
    exact_prices: bool = False


@dataclass(frozen=True)
class Study:
    """A run is known by its position in `run_ids`. `choices` holds its level of each factor."""

    name: str
    design: str
    model: str  # the digest of its values
    objective: str  # unless a factor sets it
    edits: Sequence[EditFields]
    factors: Sequence[Factor]
    run_ids: Sequence[str]
    choices: Sequence[Sequence[int]]
    settings: Settings
    block_size: int  # so many neighbouring runs are leased together
    retries: int = 0  # how often the failed runs were given another chance
    model_version: int = 1  # of its archive
    search: Mapping[str, Any] | None = None  # its part in a search for projects; see docs/store.md
    title: str = ""  # these two are for its readers
    question: str = ""
    edits_version: int = 1  # 2 if a number may follow an edit, as a tariff follows a toll
    closings: Sequence[EditFields] = ()  # of what a search did not choose; they come last, so no factor undoes them

    @cached_property
    def id(self) -> str:
        return short_hash(self.json)

    @cached_property
    def json(self) -> bytes:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for version in ("model_version", "edits_version"):
            if fields[version] == 1:
                del fields[version]  # a release that does not know the field asks for an upgrade on seeing it
        if self.search is None:
            del fields["search"]
        fields = {name: value for name, value in fields.items() if value or name not in _LEFT_OUT_IF_BLANK}
        # Defaults too, so that a release that lacks a setting refuses the study and does not solve it another way.
        fields["settings"] = vars(self.settings)
        fields["factors"] = [
            {"name": factor.name, "kind": factor.kind, "levels": [_stored(level) for level in factor.levels]}
            for factor in self.factors
        ]
        return json.dumps(fields, separators=(",", ":")).encode()

    @classmethod
    def from_json(cls, data: bytes) -> "Study":
        fields = json.loads(data)
        fields["settings"] = Settings(**fields["settings"])
        fields["factors"] = [
            Factor(factor["name"], factor["kind"], [Level(*level) for level in factor["levels"]])
            for factor in fields["factors"]
        ]
        study = cls(**fields)
        vars(study)["json"] = data  # the id is of these very bytes, whichever version wrote them
        return study

    @cached_property
    def targets(self) -> frozenset[str]:
        """What its edits write: each TABLE that gains rows, and each TABLE.COLUMN that is changed or filled in."""
        # Only cases differ in what their levels touch.
        levels = [level for one in self.factors for level in one.levels[0 if one.kind == "cases" else -1 :]]
        found: set[str] = set()
        for edit in (*self.edits, *(edit for level in levels for edit in level.edits)):
            if table := edit.get("append"):
                found |= {table, *(f"{table}.{column}" for row in edit["rows"] for column in row)}
            elif "change" in edit:
                found.add(edit["change"])
        return frozenset(target.lower() for target in found)

    @property
    def is_weighted(self) -> bool:
        return any(factor.is_weighted for factor in self.factors)

    @cached_property
    def weights(self) -> np.ndarray:
        """[run] the product of its levels' weights, scaled so that the runs' add up to 1."""
        weights = np.ones(len(self.choices))
        for at, factor in enumerate(self.factors):
            if factor.is_weighted:
                weights *= [factor.levels[choices[at]].weight for choices in self.choices]
        return weights / weights.sum()

    def can_fill(self, table: str) -> bool:
        """False if no run can have a row in this result table, so that a run which did not keep it lacks nothing."""
        source = "schedule" if table == "periods" else MADE_FROM.get(table)  # the two came together
        return source is None or self.model_version >= TABLES[source].since or source in self.targets

    def levels(self, run: int) -> dict[str, Level]:
        chosen = zip(self.factors, self.choices[run], strict=True)
        return {factor.name: factor.levels[choice] for factor, choice in chosen}

    def objective_of(self, run: int) -> str:
        for factor, choice in zip(self.factors, self.choices[run], strict=True):
            if factor.kind == "objective":
                return str(factor.levels[choice].label)
        return self.objective

    def describe(self, run: int) -> str:
        return ", ".join(f"{name} = {level}" for name, level in self.levels(run).items()) or "the only run"

    def runs_in(self, block: int) -> range:
        return range(block * self.block_size, min((block + 1) * self.block_size, len(self.run_ids)))


def _stored(level: Level) -> list[Any]:
    return [level.label, level.edits] if level.weight == 1 else [level.label, level.edits, level.weight]


def short_hash(data: bytes | str) -> str:
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()[:16]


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
        renames = factor.kind != "numbers" and any(isinstance(edit.get("set"), str) for edit in level.edits)
        if not renames and "schedule" not in tables:
            return short_hash(text), tables
    # New rows and new names can add rows to other tables, and an edit of any table can change the schedule.
    return short_hash(text), frozenset(TABLES)


def _canonical(edits: Sequence[EditFields], place: str) -> list[object]:
    return [parse_edit(edit, place).canonical() for edit in edits]
