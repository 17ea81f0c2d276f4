"""The largest and hardest cases against the first release: python -m benchmarks.targets [PART...]"""

import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import click

from benchmarks.figures import PUBLISHED_TOLERANCE, Rows, cases_option, check, print_table, times
from benchmarks.models import LARGEST, published_optima
from benchmarks.sides import CHECKOUT, SAMPLE, Command, Figures, Side, Solve, exported
from etnam_core import read_model, solve

_RELEASE = "a5741ff"
_HEADING = "case", f"{_RELEASE}, s", "now, s", "faster by", "with the tie-break, s", f"{_RELEASE}, MiB", "now, MiB"
_INFEASIBLE = {"change": "demands.amount", "scale": 5}


def national(cases: Path, old: Side, new: Side) -> Rows:
    yield _HEADING
    for model, optimum in published_optima(cases / "national").items():
        yield _whole_command(cases / "national" / model, optimum, old, new)


def largest(cases: Path, old: Side, new: Side) -> Rows:
    yield _HEADING
    yield _whole_command(cases / "public" / LARGEST, published_optima(cases / "public")[LARGEST], old, new)


def hard(cases: Path, old: Side, new: Side) -> Rows:
    yield _HEADING
    for name, case in {
        "theater/large, infeasible": Solve(cases / "theater/large", edits=[_INFEASIBLE]),
        "grid7, max-flow": Solve(cases / "public/grid7", "max-flow"),
        "many-methods": Solve(cases / "faults/answers/many-methods"),
    }.items():
        yield _row(name, old.measure(case), *map(new.measure, (replace(case, new_options={"tie_break": False}), case)))


def warm(cases: Path, old: Side, new: Side) -> Rows:
    """Each variant starts from the basis of the infeasible model that it is a variant of."""
    yield "variants of the infeasible theater/large", "cold, s", "warm, s", "faster by"
    model = read_model(cases / "theater/large").edit(_INFEASIBLE)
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


def threads(cases: Path, old: Side, new: Side) -> Rows:
    yield "model", "one thread, s", "two threads, s", "faster by"
    for model in ("national/BUS-2632", "national/SBT-6255"):
        one, two = (
            new.measure(Solve(cases / model, options={"threads": count, "tie_break": False})) for count in (1, 2)
        )
        yield model, one.seconds, two.seconds, times(one.seconds, two.seconds)


def stops(cases: Path, old: Side, new: Side) -> Rows:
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


def start(cases: Path, old: Side, new: Side) -> Rows:
    yield "`etnam solve sample.deck`", f"{_RELEASE}, s", "now, s", "ratio"
    seconds = []
    for side in (old, new):
        with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
            first, flow = (side.etnam("solve", SAMPLE, *more)[0] for more in ((), ("--objective", "max-flow")))
            seconds.append((first, flow, min(side.etnam("solve", SAMPLE)[0] for _ in range(7))))
    for name, was, now in zip(("the first time", "then with max-flow", "from then on"), *seconds, strict=True):
        yield name, was, now, now / was


def _whole_command(model: Path, optimum: float, old: Side, new: Side) -> tuple[object, ...]:
    default = Command(["solve", model], ["--threads", 1], writes=True)
    plain = replace(default, new_words=[*default.new_words, "--no-tie-break"])
    figures = old.measure(default), new.measure(plain), new.measure(default)
    check(model.name, figures[1].answer.value, optimum, PUBLISHED_TOLERANCE)
    return _row(model.name, *figures)


def _row(name: str, was: Figures, now: Figures, default: Figures) -> tuple[object, ...]:
    for each in (now, default):
        if each.answer.status != was.answer.status:
            raise click.ClickException(f"{name}: was {was.answer}, is {each.answer}")
        check(name, each.answer.value, was.answer.value)
    seconds = was.whole, now.whole, times(was.whole, now.whole), default.whole
    return name, *seconds, round(was.mebibytes), round(now.mebibytes)


PARTS: dict[str, Callable[[Path, Side, Side], Rows]] = {
    part.__name__: part for part in (national, largest, hard, warm, threads, stops, start)
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@cases_option
def main(parts: tuple[str, ...], cases: Path) -> None:
    """Print a Markdown table for each of PARTS, by default all. A wrong answer ends it."""
    old, new = Side(exported(_RELEASE), is_new=False), CHECKOUT
    for side in (old, new):
        side.warm()
    for part in parts or PARTS:
        print_table(part, PARTS[part](cases, old, new))


if __name__ == "__main__":
    main()
