"""The tables of docs/performance.md: python -m benchmarks [PART...]"""

import os
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import click

from benchmarks import cluster
from benchmarks.chains import chains
from benchmarks.commands import commands
from benchmarks.extras import model_times, study_times
from benchmarks.figures import PUBLISHED_TOLERANCE, TOLERANCE, Rows, cases_option, check, print_table, times
from benchmarks.models import INFEASIBLE, LARGEST, RACED, closures_study, published_optima, repeated, supplied
from benchmarks.node_arc import baseline
from benchmarks.periods import periods
from benchmarks.sides import CHECKOUT, SAMPLE, Command, Figures, Solve
from etnam_core import read_model, solve
from etnam_core.machine import usable_cores
from runner.study import plan_study

_CAP = 150  # seconds for each of the baseline's methods
_RELAXED = 1e-4  # where methods mix on its routes, the baseline may be lower than the true optimum by this share


def public(cases: Path) -> Rows:
    yield "model", "rounds", "RACAT, s", "reading, s", "Output and POP, s", "MiB", "off the published optimum by"
    optima = published_optima(cases / "public")
    del optima[LARGEST]
    for name in optima:
        ours = _usual(cases / "public" / name)
        check(name, ours.answer.value, optima[name], PUBLISHED_TOLERANCE)
        off = abs(ours.answer.value / optima[name] - 1)
        yield name, ours.rounds, ours.seconds, ours.reading, ours.tables, round(ours.mebibytes), f"{off:.0e}"


def national(cases: Path) -> Rows:
    yield "model", "s", "without the tie-break, s", "MiB"
    optima = {cases / "national" / name: value for name, value in published_optima(cases / "national").items()}
    optima[cases / "public" / LARGEST] = published_optima(cases / "public")[LARGEST]
    for model, optimum in optima.items():
        words = ["solve", model, "--threads", 1]
        usual, plain = (CHECKOUT.measure(Command(each, writes=True)) for each in (words, [*words, "--no-tie-break"]))
        check(model.name, usual.answer.value, optimum, PUBLISHED_TOLERANCE)
        yield _both_ways(model.name, usual, plain)


def hard(cases: Path) -> Rows:
    yield "case", "s", "without the tie-break, s", "MiB"
    for name, case in {
        "theater/large, infeasible": Solve(cases / "theater/large", edits=[INFEASIBLE]),
        "grid7, max-flow": Solve(cases / "public/grid7", "max-flow"),
        "many-methods": Solve(cases / "faults/answers/many-methods"),
    }.items():
        yield _both_ways(name, *map(CHECKOUT.measure, (case, replace(case, options={"tie_break": False}))))


def _both_ways(name: str, usual: Figures, plain: Figures) -> tuple[object, ...]:
    if usual.answer.status != plain.answer.status:
        raise click.ClickException(f"{name}: {usual.answer} with the tie-break, and {plain.answer} without")
    check(name, usual.answer.value, plain.answer.value)
    return name, usual.whole, plain.whole, round(plain.mebibytes)


def race(cases: Path) -> Rows:
    yield "model", "RACAT, s", "MiB", "baseline, s", "method", "MiB", "faster by"
    for name in RACED:
        ours, theirs = _usual(cases / name), baseline(cases / name, _CAP)
        over = "over " if theirs.value is None else ""
        if not over:
            check(name, ours.answer.value, theirs.value)
        their_row = f"{over}{theirs.seconds:.3g}", theirs.method, round(theirs.mebibytes)
        yield name, ours.seconds, round(ours.mebibytes), *their_row, over + times(theirs.seconds, ours.seconds)


def variants(cases: Path) -> Rows:
    yield "model", "min-cost, s", "infeasible from amounts times", "s", "ratio", "max-flow, s", "ratio"
    for name in RACED:
        usual = _usual(cases / name).seconds
        for scale in (1.5, 2, 3, 5, 8, 12):
            short = _solve(cases / name, edits=[{"change": "demands.amount", "scale": scale}])
            if short.answer.status == "infeasible":
                break
        else:
            raise click.ClickException(f"{name} does not turn infeasible")
        most = _solve(cases / name, objective="max-flow").seconds
        yield name, usual, scale, short.seconds, times(short.seconds, usual), most, times(most, usual)


def supplies(cases: Path) -> Rows:
    yield "theater/large", "rounds", "RACAT, s", "times the first"
    usual = _usual(cases / "theater/large")
    yield "as it is", usual.rounds, usual.seconds, times(usual.seconds, usual.seconds)
    for name, each in {"20 supplies in all": False, "20 supplies of each commodity": True}.items():
        with tempfile.TemporaryDirectory() as folder:
            ours = _solve(supplied(cases / "theater/large", 20, each, Path(folder)))
        if ours.answer.status != "optimal":
            raise click.ClickException(f"theater/large with {name} is {ours.answer.status}")
        yield name, ours.rounds, ours.seconds, times(ours.seconds, usual.seconds)


def growth(cases: Path) -> Rows:
    yield "copies of theater/large, side by side", "RACAT, s", "reading, s", "Output and POP, s"
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            ours = _solve(repeated(cases / "theater/large", copies, Path(folder)))
        yield copies, ours.seconds, ours.reading, ours.tables


def extras(cases: Path) -> Rows:
    def row(name: str, plain: float, broken: float, priced: float) -> tuple[object, ...]:
        return name, plain, broken, times(broken, plain, 2), priced, times(priced, broken, 2)

    yield "case", "with neither, s", "with the tie-break, s", "ratio", "with exact prices too, s", "ratio"
    public = cases / "public"
    yield from (row(name, *model_times(public / name)) for name in published_optima(public) if name != LARGEST)
    yield row("sweep-1000", *study_times(cases / "studies/sweep-1000.toml"))


def threads(cases: Path) -> Rows:
    yield "model", "one thread, s", "two threads, s", "faster by"
    for model in ("national/BUS-2632", "national/SBT-6255"):
        one, two = (
            CHECKOUT.measure(Solve(cases / model, options={"threads": count, "tie_break": False})) for count in (1, 2)
        )
        yield model, one.seconds, two.seconds, times(one.seconds, two.seconds)


def warm(cases: Path) -> Rows:
    """Each variant starts from the basis of the infeasible model that it is a variant of."""
    yield "variants of the infeasible theater/large", "cold, s", "warm, s", "faster by"
    model = read_model(cases / "theater/large").edit(INFEASIBLE)
    options: dict[str, Any] = {"tie_break": False, "threads": 1}
    base = solve(model, **options)
    links = [row["name"] for row in base.tables["constraints"].to_pylist() if row["kind"] == "link" and row["used"]]
    closed = [{"change": "links.capacity", "where": {"id": link}, "set": 0} for link in links[:: len(links) // 3][:3]]
    for name, variants in {
        "three links in use, each closed in turn": closed,
        "fleets 5% smaller": [{"change": "resources.inventory", "scale": 0.95}],
    }.items():
        cold_seconds = warm_seconds = 0.0
        for variant in map(model.edit, variants):
            cold, started = (solve(variant, start, **options) for start in (None, base.basis))
            check(name, started.summary["shortfall"], cold.summary["shortfall"])
            cold_seconds, warm_seconds = cold_seconds + cold.seconds, warm_seconds + started.seconds
        yield name, cold_seconds, warm_seconds, times(cold_seconds, warm_seconds)


def stops(cases: Path) -> Rows:
    """Ctrl-C and `cancel` are noticed at the same places as a time limit."""
    solve(read_model(SAMPLE), algorithm="lagrangian")  # so that no import is on the clock
    yield "model", "time limits, s", "the longest overrun, s"
    for name, limits in {
        "national/BUS-2632": (0.3, 0.6, 0.9),
        "national/SBT-6255": (0.5, 1.5, 2.5),
        "national/Philadelphia": (2, 10, 30),
        f"public/{LARGEST}": (2, 10, 20),
    }.items():
        model, overruns = read_model(cases / name), []
        for limit in limits:
            began = time.perf_counter()
            if solve(model, time_limit=limit, threads=1).status == "stopped":
                overruns.append(time.perf_counter() - began - limit)
        yield Path(name).name, ", ".join(map(str, limits)), max(overruns, default="none: it finished first")


def start(cases: Path) -> Rows:
    yield "command", "s", "MiB"
    for name, words in {"`etnam --help`": ["--help"], "`etnam solve sample.deck`": ["solve", SAMPLE]}.items():
        ours = CHECKOUT.measure(Command(words))
        yield name, ours.seconds, round(ours.mebibytes)
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        yield "the same, the first time", CHECKOUT.etnam("solve", SAMPLE)[0], ""


def sweeps(cases: Path) -> Rows:
    def row(name: str, ours: Figures, against: str, theirs: float) -> tuple[object, ...]:
        each = ours.seconds * usable_cores() / len(ours.answers)
        return name, len(ours.answers), ours.seconds, 1000 * each, against, theirs, times(theirs, each)

    yield "study", "runs", "whole command, s", "a run on a core, ms", "against", "its time, s", "faster by"
    study = cases / "studies/sweep-1000.toml"
    ours, planned, sampled = CHECKOUT.measure(Command(["run", study])), plan_study(study).study, []
    for run in random.Random(0).sample(range(len(planned.run_ids)), 4):
        edits = [edit for level in planned.levels(run).values() for edit in level.edits]
        theirs = baseline(cases / "theater/medium", _CAP, edits, planned.objective_of(run))
        value = ours.answers[planned.run_ids[run]].value
        is_relaxed = value is not None and theirs.value is not None and value > theirs.value
        check(planned.describe(run), value, theirs.value, _RELAXED if is_relaxed else TOLERANCE)
        sampled.append(theirs.seconds)
    yield row("sweep-1000", ours, "the baseline's mean of 4 runs", statistics.mean(sampled))

    with tempfile.TemporaryDirectory() as folder:
        ours = CHECKOUT.measure(Command(["run", closures_study(cases, Path(folder))]))
    yield row("each link of theater/large closed", ours, "a cold solve", _usual(cases / "theater/large").seconds)


def workers(cases: Path) -> Rows:
    return cluster.measure(("sweep", "scale"), cases)


_ON_ONE_MODEL = public, national, hard, race, variants, supplies, periods, chains, growth, extras, threads, warm, stops
PARTS: dict[str, Callable[[Path], Rows]] = {
    part.__name__: part for part in (commands, *_ON_ONE_MODEL, start, sweeps, workers)
}


@cache
def _usual(model: Path) -> Figures:
    """Measured once, so that every table gives the same figure for it."""
    return _solve(model)


def _solve(model: Path, **variant: Any) -> Figures:
    return CHECKOUT.measure(Solve(model, **variant))


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@cases_option
def main(parts: tuple[str, ...], cases: Path) -> None:
    """Print a Markdown table for each of PARTS, by default all. A wrong answer ends it."""
    CHECKOUT.warm()
    for part in parts or PARTS:
        print_table(part, PARTS[part](cases))


if __name__ == "__main__":
    main()
