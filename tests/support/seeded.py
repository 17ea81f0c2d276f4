"""The random models that the property tests run on. ETNAM_SEEDS sets how many there are of each flavour."""

import os
from functools import cache, lru_cache
from typing import NamedTuple

import pytest

from tests.support.generate import FLAVOURS, SOURCED, base_of, random_model
from tests.support.oracle import Oracle

DEFAULT_SEEDS = 6
SEEDS = int(os.environ.get("ETNAM_SEEDS", DEFAULT_SEEDS))
# Later seeds that reach what the first ones miss. tests/properties/test_coverage.py says what must be reached.
RARE = {
    "plain": (7, 8, 13, 15, 17),
    "congested": (7, 14, 15, 19),
    "degenerate": (7, 25, 28),
    "scaled": (13,),
    "sourced": (6, 7, 9, 15, 27),
    "knotty": (7, 11, 14, 28, 36),
}


class Case(NamedTuple):
    flavour: str
    seed: int

    def __str__(self):
        return f"{self.flavour}-{self.seed}"

    @property
    def base(self):
        return base_of(self.seed, self.flavour)

    @property
    def sourced(self):
        return self.flavour in SOURCED

    @property
    def plain(self):
        return _plain(self)

    @property
    def oracle(self):
        return _oracle(self)

    @property
    def status(self):
        return _status(self)


@cache
def _plain(case):
    return random_model(case.seed, case.flavour)


@lru_cache(maxsize=512)
def _oracle(case):
    return Oracle(case.plain)


@cache
def _status(case):
    return case.oracle.answer.status


def cases(*statuses, seeds=SEEDS):
    """The cases to which the oracle gives one of these statuses; all of them when none is named."""
    every = [Case(flavour, seed) for flavour in FLAVOURS for seed in range(seeds)]
    if seeds >= DEFAULT_SEEDS:
        every += [Case(flavour, seed) for flavour in RARE for seed in RARE[flavour] if seed >= seeds]
    return [case for case in every if not statuses or case.status in statuses]


def for_each(chosen):
    """Under xdist a case's tests go to one process, which keeps its oracle and its first solve."""
    grouped = [pytest.param(case, id=str(case), marks=pytest.mark.xdist_group(str(case))) for case in chosen]
    return pytest.mark.parametrize("case", grouped)


def for_seeds(seeds):
    grouped = [pytest.param(seed, id=str(seed), marks=pytest.mark.xdist_group(f"seed-{seed}")) for seed in seeds]
    return pytest.mark.parametrize("seed", grouped)
