"""The solver against its baseline, and what a sweep's run costs: python -m benchmarks.speed"""

import random
import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from benchmarks.extras import model_times, study_times
from benchmarks.figures import PUBLISHED_TOLERANCE, TOLERANCE, Rows, cases_option, check, print_table, times
from benchmarks.models import LARGEST, RACED, closures_study, published_optima, repeated, supplied
from benchmarks.node_arc import baseline
from benchmarks.sides import CHECKOUT, SAMPLE, Command, Figures, Solve
from etnam_core.machine import usable_cores
from runner.study import plan_study

_RELAXED = 1e-4  # where methods mix on its routes, the baseline may be lower than the true optimum by this share


def race(cases: Path, cap: float) -> Rows:
    yield "model", "RACAT, s", "MiB", "baseline, s", "method", "MiB", "faster by"
    for name in RACED:
        ours, theirs = _solve(cases / name), baseline(cases / name, cap)
        over = "over " if theirs.value is None else ""
        if not over:
            check(name, ours.answer.value, theirs.value)
        their_row = f"{over}{theirs.seconds:.3g}", theirs.method, round(theirs.mebibytes)
        yield name, ours.seconds, round(ours.mebibytes), *their_row, over + times(theirs.seconds, ours.seconds)


def public(cases: Path, cap: float) -> Rows:
    return _published(cases, lambda name: name != LARGEST)


def largest(cases: Path, cap: float) -> Rows:
    return _published(cases, lambda name: name == LARGEST)


def _published(cases: Path, wanted: Callable[[str], bool]) -> Rows:
    yield "model", "rounds", "RACAT, s", "reading, s", "Output and POP, s", "MiB", "off the published optimum by"
    optima = published_optima(cases / "public")
    for name in filter(wanted, optima):
        ours = _solve(cases / "public" / name)
        check(name, ours.answer.value, optima[name], PUBLISHED_TOLERANCE)
        off = abs(ours.answer.value / optima[name] - 1)
        yield name, ours.rounds, ours.seconds, ours.reading, ours.tables, round(ours.mebibytes), f"{off:.0e}"


def extras(cases: Path, cap: float) -> Rows:
    def row(name: str, plain: float, broken: float, priced: float) -> tuple[object, ...]:
        return name, plain, broken, times(broken, plain, 2), priced, times(priced, broken, 2)

    yield "case", "with neither, s", "with the tie-break, s", "ratio", "with exact prices too, s", "ratio"
    public = cases / "public"
    yield from (row(name, *model_times(public / name)) for name in published_optima(public) if name != LARGEST)
    yield row("sweep-1000", *study_times(cases / "studies/sweep-1000.toml"))


def variants(cases: Path, cap: float) -> Rows:
    yield "model", "min-cost, s", "infeasible from amounts times", "s", "ratio", "max-flow, s", "ratio"
    for name in RACED:
        usual = _solve(cases / name).seconds
        for scale in (1.5, 2, 3, 5, 8, 12):
            short = _solve(cases / name, edits=[{"change": "demands.amount", "scale": scale}])
            if short.answer.status == "infeasible":
                break
        else:
            raise click.ClickException(f"{name} does not turn infeasible")
        most = _solve(cases / name, objective="max-flow").seconds
        yield name, usual, scale, short.seconds, times(short.seconds, usual), most, times(most, usual)


def growth(cases: Path, cap: float) -> Rows:
    yield "copies of theater/large, side by side", "RACAT, s", "reading, s", "Output and POP, s"
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            ours = _solve(repeated(cases / "theater/large", copies, Path(folder)))
        yield copies, ours.seconds, ours.reading, ours.tables


def supplies(cases: Path, cap: float) -> Rows:
    yield "theater/large", "rounds", "RACAT, s", "times the first"
    usual = _solve(cases / "theater/large")
    yield "as it is", usual.rounds, usual.seconds, times(usual.seconds, usual.seconds)
    for name, each in {"20 supplies in all": False, "20 supplies of each commodity": True}.items():
        with tempfile.TemporaryDirectory() as folder:
            ours = _solve(supplied(cases / "theater/large", 20, each, Path(folder)))
        if ours.answer.status != "optimal":
            raise click.ClickException(f"theater/large with {name} is {ours.answer.status}")
        yield name, ours.rounds, ours.seconds, times(ours.seconds, usual.seconds)


def sweeps(cases: Path, cap: float) -> Rows:
    def row(name: str, ours: Figures, against: str, theirs: float) -> tuple[object, ...]:
        each = ours.seconds * usable_cores() / len(ours.answers)
        return name, len(ours.answers), ours.seconds, 1000 * each, against, theirs, times(theirs, each)

    yield "study", "runs", "whole command, s", "a run on a core, ms", "against", "its time, s", "faster by"
    study = cases / "studies/sweep-1000.toml"
    ours, planned, sampled = CHECKOUT.measure(Command(["run", study])), plan_study(study).study, []
    for run in random.Random(0).sample(range(len(planned.run_ids)), 4):
        edits = [edit for level in planned.levels(run).values() for edit in level.edits]
        theirs = baseline(cases / "theater/medium", cap, edits, planned.objective_of(run))
        value = ours.answers[planned.run_ids[run]].value
        is_relaxed = value is not None and theirs.value is not None and value > theirs.value
        check(planned.describe(run), value, theirs.value, _RELAXED if is_relaxed else TOLERANCE)
        sampled.append(theirs.seconds)
    yield row("sweep-1000", ours, "the baseline's mean of 4 runs", statistics.mean(sampled))

    with tempfile.TemporaryDirectory() as folder:
        ours = CHECKOUT.measure(Command(["run", closures_study(cases, Path(folder))]))
    yield row("each link of theater/large closed", ours, "a cold solve", _solve(cases / "theater/large").seconds)


def start(cases: Path, cap: float) -> Rows:
    yield "command", "s", "times the first"
    bare = min(timeit.repeat(partial(subprocess.check_call, [sys.executable, "-c", "import click"]), number=1))
    yield "`python -c 'import click'`", bare, times(bare, bare)
    for name, words in {"`etnam --help`": ["--help"], "`etnam solve sample.deck`": ["solve", SAMPLE]}.items():
        seconds = CHECKOUT.measure(Command(words)).seconds
        yield name, seconds, times(seconds, bare)


PARTS: dict[str, Callable[[Path, float], Rows]] = {
    part.__name__: part for part in (race, public, extras, variants, growth, supplies, sweeps, start, largest)
}


def _solve(model: Path, **variant: Any) -> Figures:
    return CHECKOUT.measure(Solve(model, **variant))


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@cases_option
@click.option("--cap", default=150.0, show_default=True, help="Seconds for each of the baseline's methods.")
def main(parts: tuple[str, ...], cases: Path, cap: float) -> None:
    """Print a Markdown table for each of PARTS, by default all. An answer that differs from its peer's ends it."""
    CHECKOUT.warm()
    for part in parts or PARTS:
        print_table(part, PARTS[part](cases, cap))


if __name__ == "__main__":
    main()
