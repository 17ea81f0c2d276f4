"""Where the models with known answers are."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def outside(name):
    """A path in the folder of cases that the project may not carry. Skips the test when there is none."""
    if not os.environ.get("ETNAM_CASES"):
        pytest.skip(f"{name} is not part of the project; set ETNAM_CASES to the folder that holds it")
    return Path(os.environ["ETNAM_CASES"], name)


def read_lines(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
