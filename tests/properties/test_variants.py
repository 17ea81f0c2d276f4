"""What a variant takes over from its model must not show: a copy that shares nothing with it has the same answer."""

from contextlib import suppress
from random import Random

import numpy as np
import pytest

from etnam_core import InputError, solve
from etnam_core.checks.review import review
from etnam_core.model import LIMITS, TABLES, from_bytes, to_bytes
from tests.support.chains import chain_model
from tests.support.generate import random_model
from tests.support.seeded import SEEDS, for_seeds
from tests.support.solving import to_model
from tests.support.timing import timed_model

MAKERS = pytest.mark.parametrize("make", [random_model, timed_model, chain_model])


def variants(model, edits):
    for edit in edits:
        with suppress(InputError):
            yield model.edit(edit)


def alone(model):
    return from_bytes(to_bytes(model))


@MAKERS
@for_seeds(range(SEEDS // 3))
def test_the_review_notices_a_change_of_any_number(seed, make):
    model = to_model(make(seed))
    review(model, pairs=False)
    numbers = [f"{table}.{name}" for table in TABLES for name, each in TABLES[table].items() if each.kind == "number"]
    for variant in variants(model, [{"change": change, "set": value} for change in numbers for value in (0, 2)]):
        assert review(variant, pairs=False) == review(alone(variant), pairs=False)


@MAKERS
@for_seeds(range(SEEDS // 3))
def test_a_changed_limit_or_amount_gives_the_tables_of_a_model_that_was_read_so(seed, make):
    model, draw = to_model(make(seed)), Random(seed)
    review(model)
    changes = [f"{kind.table}.{kind.column}" for kind in LIMITS if len(getattr(model, kind.table, ()))]
    edits = [{"change": change, "scale": 0.6} for change in (*draw.sample(changes, 2), "demands.amount")]
    edits += [edit | {"during": period} for edit in edits for period in model.periods[-1:]]
    for variant in variants(model, edits):
        with suppress(InputError):  # max-flow may be unlimited
            ours, theirs = solve(variant).tables, solve(alone(variant)).tables
            for name in ours.keys() - {"runs"}:
                assert ours[name].equals(theirs[name]), name
                assert ours.may_have_rows(name) or not len(ours[name]), name
            assert np.array_equal(variant._needs.amount, alone(variant)._needs.amount, equal_nan=True)
