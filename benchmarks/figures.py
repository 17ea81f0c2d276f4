"""Checks a benchmark's answers, and prints its figures as Markdown tables."""

import math
from collections.abc import Iterator
from pathlib import Path

import click

Rows = Iterator[tuple[object, ...]]  # the heading, and then a row for each case
TOLERANCE = 1e-7
PUBLISHED_TOLERANCE = 2e-5

cases_option = click.option(
    "--cases", envvar="ETNAM_CASES", required=True, type=click.Path(exists=True, resolve_path=True, path_type=Path)
)


def agree(one: float | None, other: float | None, tolerance: float = TOLERANCE) -> bool:
    if one is None or other is None:
        return one == other
    return math.isclose(one, other, rel_tol=tolerance)


def check(name: str, found: float | None, wanted: float | None, tolerance: float = TOLERANCE) -> None:
    if not agree(found, wanted, tolerance):
        raise click.ClickException(f"{name}: {found} should be {wanted}")


def times(slow: float, quick: float, decimals: int = 1) -> str:
    ratio = slow / quick
    return f"{ratio:.{decimals if ratio < 30 else 0}f}\N{MULTIPLICATION SIGN}"


def print_table(title: str, rows: Rows) -> None:
    click.echo(f"\n{title}\n")
    for number, row in enumerate(rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        click.echo(f"| {' | '.join(cells)} |" + ("" if number else "\n" + "|---" * len(row) + "|"))
