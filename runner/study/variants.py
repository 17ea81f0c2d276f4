"""The model of each run of a study."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import FOLLOWERS, TABLES, Edit, Following, Model, apply_edits, parse_edit

from .study import EditFields, Study

_MOST_PARSED = 1000


class Variants:
    """Variants of one objective share a base model, and with it whatever has been worked out from that."""

    def __init__(self, model: Model, study: Study, source: str = "", following: Following | None = None) -> None:
        """`source` names the file of a study that is being read. Without it, the study is taken as stored."""
        self._model, self._study, self._source = model, study, source or "study"
        self._following: Following = following or ("typed" if source else "stored")
        self._common = [(f"edits {number}", edit) for number, edit in enumerate(study.edits, 1)]
        # Only a factor of numbers has its edit in every run, so only that one bears on the other factors' edits.
        self._scopes = {f"factors.{factor.name}": "factors." for factor in study.factors if factor.kind == "numbers"}
        self._bases: dict[str, tuple[Model | None, Sequence[int]]] = {}
        self._closings = [("invest", edit) for edit in study.closings]
        self._closed_bases: dict[str, Model] = {}
        self._edits: dict[tuple[str, int], tuple[Edit, EditFields]] = {}  # holding the fields keeps their id unique

    def base(self, objective: str) -> Model | None:
        """The model before any factor. None when it takes a factor to make it valid."""
        base = self._unclosed(objective)
        if base is not None and objective not in self._closed_bases:
            self._closed_bases[objective] = self._closed(base)
        return self._closed_bases.get(objective)

    def _closed(self, model: Model) -> Model:
        return self._apply(model, self._closings, None)[0] if self._closings else model

    def _unclosed(self, objective: str) -> Model | None:
        if objective not in self._bases:
            try:
                self._bases[objective] = self._apply(self._model, self._common, objective)
            except InputError:
                self._bases[objective] = None, ()
        return self._bases[objective][0]

    def model(self, run: int) -> Model:
        return self.build(self._study.choices[run])[0]

    def build(self, choices: Sequence[int]) -> tuple[Model, list[tuple[str, EditFields, int]]]:
        """The model at these levels, and each edit with its place in the file and the number of rows it touched."""
        objective = self._study.objective
        own: list[tuple[str, EditFields]] = []
        for factor, choice in zip(self._study.factors, choices, strict=True):
            level, place = factor.levels[choice], f"factors.{factor.name}"
            if factor.kind == "objective":
                objective = str(level.label)
            for number, edit in enumerate(level.edits, 1):
                own.append((f"{place}.cases.{level}, edit {number}" if factor.kind == "cases" else place, edit))
        base = self._unclosed(objective)
        if base is None:
            model, touched = self._apply(self._model, self._common + own, objective)
        else:
            model, touched = self._apply(base, own, None) if own else (base, [])
            touched = [*self._bases[objective][1], *touched]
        return self._closed(model), [(*edit, rows) for edit, rows in zip(self._common + own, touched, strict=True)]

    def is_base(self, run: int, model: Model | None = None) -> bool:
        """Whether the run has no edits of its own or, given its `model`, none that changed anything."""
        chosen = zip(self._study.factors, self._study.choices[run], strict=True)
        kinds = {factor.kind for factor, choice in chosen if factor.levels[choice].edits}
        if not kinds:
            return True
        # Many rows of an `each` may be closed already, and those runs should all start warm.
        if model is None or "each" in kinds or (base := self.base(model.objective)) is None:
            return False
        return same_values(model, base)

    def _apply(self, model: Model, edits: list[tuple[str, EditFields]], aim: str | None) -> tuple[Model, list[int]]:
        if len(self._edits) > _MOST_PARSED:
            self._edits.clear()
        for place, fields in edits:
            if (place, id(fields)) not in self._edits:
                # The place without the edit's number, so that the [[edits]] share a scope, as do those of a case.
                scope = self._scopes.get(place, f"{place.rpartition(' ')[0] or place}.")
                edit = replace(parse_edit(fields, f"{self._source}, {place}"), scope=scope)
                self._edits[place, id(fields)] = edit, fields
        parsed = [self._edits[place, id(fields)][0] for place, fields in edits]
        return apply_edits(model, parsed, aim, self._following)


def has_followers(model: Model, study: Study) -> bool:
    """Whether any run may have a number that follows an edit."""
    return any(
        follower.change in study.targets or not np.isnan(getattr(model, follower.table)[follower.column]).all()
        for leader, follower in FOLLOWERS.items()
        if leader in study.targets
    )


def with_edits_version(model: Model, study: Study) -> Study:
    """Marked so that the workers of a release that would apply its edits another way refuse it."""
    return replace(study, edits_version=2) if has_followers(model, study) else study


def same_values(one: Model, other: Model) -> bool:
    return one.budget == other.budget and all(
        same_column(one, other, table, column)
        for table, columns in TABLES.items()
        if getattr(one, table) is not getattr(other, table)
        for column in columns
    )


def same_column(one: Model, other: Model, table: str, column: str) -> bool:
    first, second = getattr(one, table)[column], getattr(other, table)[column]
    return first is second or np.array_equal(first, second, equal_nan=first.dtype.kind == "f")
