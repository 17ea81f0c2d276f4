"""Models that make goods, against the baseline and against the same model with nothing made."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.figures import Rows
from benchmarks.models import with_recipe
from benchmarks.targets import HEADS, at_most, optimal, race

_CAP = 150  # seconds for each of the baseline's methods


def chains(cases: Path) -> Rows:
    large = cases / "large"
    return compared([large / "manufacturer-medium", large / "manufacturer-large"], large / "relief-medium")


def compared(manufacturers: Sequence[Path], relief: Path) -> Rows:
    yield HEADS
    yield from (race(model, _CAP, 3) for model in manufacturers)
    with tempfile.TemporaryDirectory() as folder:
        made, plain = optimal(with_recipe(relief, Path(folder))), optimal(relief)
    yield at_most(f"{relief.name} with a recipe and minimums", made.seconds, plain.seconds, "s", "without", 2)
