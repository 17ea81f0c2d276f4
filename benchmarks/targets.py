"""Rows that hold a figure against another from the same run, and say whether the ratio meets its target."""

from pathlib import Path
from typing import Any

import click

from benchmarks.figures import check, times
from benchmarks.node_arc import baseline
from benchmarks.sides import CHECKOUT, ROOT, Figures, Solve

HEADS = "case", "figure", "against", "ratio", "target"
WITH_PERIODS = Solve(ROOT / "studies/rains/model", options={"algorithm": "lagrangian"})


def race(model: Path, cap: float, least: int) -> tuple[str, ...]:
    """`cap` is the seconds for each of the baseline's methods."""
    ours, theirs = optimal(model), baseline(model, cap)
    over = "over " if theirs.value is None else ""
    if not over:
        check(model.name, ours.answer.value, theirs.value)
    met = target(f"{least} or more", theirs.seconds >= least * ours.seconds, "not shown" if over else "missed")
    against = f"{over}{theirs.seconds:.3g} s, the baseline ({theirs.method})"
    return model.name, f"{ours.seconds:.3g} s", against, over + times(theirs.seconds, ours.seconds), met


def at_most(name: str, figure: float, other: float, unit: str, against: str, most: int) -> tuple[str, ...]:
    met = target(f"{most} or less", figure <= most * other)
    return name, f"{figure:.3g} {unit}", f"{other:.3g} {unit}, {against}", times(figure, other), met


def target(words: str, is_met: bool, otherwise: str = "missed") -> str:
    return words if is_met else f"{words}: **{otherwise}**"


def optimal(model: Path, objective: str | None = None, edits: Any = ()) -> Figures:
    """Of a model with periods."""
    figures = CHECKOUT.measure(Solve(model, objective, edits, first=WITH_PERIODS))
    if figures.answer.status != "optimal":
        raise click.ClickException(f"{model.name} is {figures.answer.status}")
    return figures
