"""The time and memory of every command and Python function: python -m benchmarks.commands [--beside OTHER]"""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from benchmarks.figures import Rows, agree, cases_option, print_table
from benchmarks.models import INFEASIBLE, closures_study
from benchmarks.sides import CHECKOUT, SAMPLE, Command, Figures, Side, Solve, Timed, side_of
from runner.study import plan_study

_SLOWER = 1.1
_OVERLOADED_SECONDS = 120
_CALL = """
import time, etnam
{before}
began = time.perf_counter()
{call}
print(time.perf_counter() - began)
"""


@dataclass(frozen=True)
class Stored:
    """Stands for the store of a finished study. Each side has its own, in `scratch`."""

    study: Path
    scratch: Path

    def place(self, side: Side) -> Path:
        return self.scratch / ("new" if side.is_new else "old") / self.study.stem

    def measure(self, side: Side) -> Figures:
        shutil.rmtree(self.place(side), ignore_errors=True)
        return Once("run", self.study, "--store", self.place(side), "--jobs", 2).measure(side)

    def filled(self, side: Side) -> Path:
        if not self.place(side).exists():
            self.measure(side)
        return self.place(side)


class Once:
    """One try of a command. It starts in an empty folder, so it may write to any relative path."""

    def __init__(self, *words: object) -> None:
        self.words = words

    def measure(self, side: Side) -> Figures:
        seconds, mebibytes = side.etnam(*(_resolved(word, side) for word in self.words))
        return Figures({}, seconds, seconds, mebibytes)


@dataclass(frozen=True)
class Call:
    """A line of Python, which alone is timed. `before` prepares for it, and both may use `path`."""

    call: str
    source: Path | Stored
    before: str = "model = etnam.read_model(path)"

    def measure(self, side: Side) -> Figures:
        before = f"path = {json.dumps(str(_resolved(self.source, side)))}\n{self.before}"
        said, _, mebibytes = side.python(["-c", _CALL.format(before=before, call=self.call)])
        return Figures({}, float(said), float(said), mebibytes)


Cases = Iterator[tuple[str, Timed]]


def _resolved(word: object, side: Side) -> object:
    return word.filled(side) if isinstance(word, Stored) else word


def _longest_waits(cases: Path, sweep: Stored) -> Cases:
    large, bus = cases / "theater/large", cases / "national/BUS-2632"
    yield "`run` sweep-1000", sweep
    rail = closures_study(cases, sweep.scratch, mode="rail")
    yield "`run` each rail link of theater/large closed", Command(["run", rail, "--jobs", 2])
    yield "`solve` BUS-2632", Once("solve", bus)
    yield "`check` BUS-2632", Once("check", bus)
    wagons = "--change", "resources.inventory", "--where", "resource=wagon1", "--from", 100, "--to", 3000
    yield "`curve` of wagon1 on theater/large", Once("curve", large, *wagons)
    yield "`convert` theater/large to MPS", Once("convert", large, "large.mps")
    yield "`collect --format csv` sweep-1000", Once("collect", sweep, "--format", "csv", "--out", "tables")
    yield "`solve` BerlinCenter", Once("solve", cases / "public/BerlinCenter")
    yield "theater/large, infeasible; the solve alone", Solve(large, edits=[INFEASIBLE])
    overloaded = Solve(cases / "large/overloaded", options={"time_limit": _OVERLOADED_SECONDS})
    yield "overloaded; the solve alone", overloaded
    lighter = {"change": "demands.amount", "scale": 0.6}
    yield "the same network with three fifths of the demand", replace(overloaded, edits=[lighter])
    yield "grid7, max-flow; the solve alone", Solve(cases / "public/grid7", "max-flow")


def _on_models(cases: Path) -> Cases:
    yield "`--help`", Once("--help")
    yield "`init`", Once("init", "valley")
    yield "`schema`", Once("schema")
    yield "`check` sample.deck", Once("check", SAMPLE)
    yield "`solve` sample.deck", Once("solve", SAMPLE)
    everything = "--report", "all", "--out", "tables", "--html", "page.html"
    for name in ("theater/large", "large/relief-medium", "large/manufacturer-medium"):
        yield f"`check` {name}", Once("check", cases / name)
        yield f"`solve` {name}, with all reports, tables and the page", Once("solve", cases / name, *everything)
    yield "`check` relief-large", Once("check", cases / "large/relief-large")
    yield "`convert` relief-medium to LP", Once("convert", cases / "large/relief-medium", "relief.lp")
    yield "`convert` theater/large to a workbook", Once("convert", cases / "theater/large", "large.xlsx")
    yield "`convert` BerlinCenter to a folder", Once("convert", cases / "public/BerlinCenter", "berlin")
    yield "`invest` depots", Once("invest", cases / "invest/depots/study.toml", "--store", "store")


def _on_stores(sweep: Stored) -> Cases:
    first, *_, last = plan_study(sweep.study).study.run_ids
    yield "`plan` sweep-1000", Once("plan", sweep.study)
    for command, *words in (
        ("status",),
        ("resume",),
        ("collect",),
        ("show", last, "--report", "all"),
        ("compare", first, last),
        ("report", "--out", "page.html"),
        ("basis", last, "--out", "run.basis"),
        ("publish", "--to", "data"),
        ("copy", "copied"),
        ("ls",),
        ("prune",),
        ("cancel",),
    ):
        yield f"`{command}` sweep-1000", Once(command, sweep, *words)


def _in_python(cases: Path, sweep: Stored) -> Cases:
    """The functions that no command stands for."""
    city, relief = cases / "public/BerlinCenter", cases / "large/relief-large"
    yield "`read_model` BUS-2632", Call("etnam.read_model(path)", cases / "national/BUS-2632", "")
    yield "`read_model` relief-large", Call("etnam.read_model(path)", relief, "")
    yield "`to_tables` and `from_tables` BerlinCenter", Call("etnam.Model.from_tables(**model.to_tables())", city)
    yield "`edit` relief-large", Call("model.edit(change='demands.amount', scale=2)", relief)
    solved = "model = etnam.read_model(path); basis = etnam.solve(model).basis"
    again = "etnam.solve(model, etnam.Basis.from_bytes(basis.to_bytes()))"
    yield "`solve` relief-medium from its saved basis", Call(again, cases / "large/relief-medium", solved)
    yield "`open_results` sweep-1000, with every table", Call("dict(etnam.open_results(path).tables)", sweep, "")


def _cells(figures: Figures | None) -> tuple[object, ...]:
    if figures is None:
        return "-", "-"
    seconds = f"over {figures.seconds:.3g}" if _was_stopped(figures) else figures.seconds
    return seconds, round(figures.mebibytes)


def _was_stopped(figures: Figures) -> bool:
    return any(answer.status == "stopped" for answer in figures.answers.values())


def _ratios(name: str, new: Figures, old: Figures | None) -> Sequence[str]:
    if old is None:
        return "-", "-"
    if not (_was_stopped(new) or _was_stopped(old)):
        for run, answer in new.answers.items():
            was = old.answers.get(run)
            if was is None or was.status != answer.status or not agree(was.value, answer.value):
                raise click.ClickException(f"{name} {run}: was {was}, is {answer}")
    ratios = new.seconds / old.seconds, new.mebibytes / old.mebibytes
    return [f"**{ratio:.2f}**" if ratio > _SLOWER else f"{ratio:.2f}" for ratio in ratios]


def _if_able(other: Side, name: str, case: Timed) -> Figures | None:
    """An older side may lack the command, or refuse the model."""
    try:
        return other.measure(case)
    except click.ClickException as error:
        click.echo(f"{name}: the other side fails with: {error.message.splitlines()[-1]}", err=True)
        return None


def commands(cases: Path, other: Side | None = None, only: str = "", skip: Sequence[str] = ()) -> Rows:
    yield "what", "s", "MiB", *(("other, s", "other, MiB", "ratio of time", "ratio of memory") if other else ())
    with tempfile.TemporaryDirectory() as scratch:
        sweep = Stored(cases / "studies/sweep-1000.toml", Path(scratch))
        rows = *_longest_waits(cases, sweep), *_on_models(cases), *_on_stores(sweep), *_in_python(cases, sweep)
        for name, case in rows:
            if only not in name or any(text in name for text in skip):
                continue
            new = CHECKOUT.measure(case)
            if other is None:
                yield name, *_cells(new)
            else:
                old = _if_able(other, name, case)
                yield name, *_cells(new), *_cells(old), *_ratios(name, new, old)


@click.command()
@cases_option
@click.option("--beside", metavar="OTHER", help="Also time this git commit or checkout, and give ratios of new to old.")
@click.option("--only", default="", metavar="TEXT", help="Just the rows with this text in their names.")
@click.option("--skip", multiple=True, metavar="TEXT", help="Leave out the rows with this text. May be repeated.")
def main(cases: Path, beside: str | None, only: str, skip: tuple[str, ...]) -> None:
    """Print a Markdown table of wall time and peak memory."""
    other = side_of(beside) if beside else None
    for side in filter(None, (CHECKOUT, other)):
        side.warm()
    print_table("commands", commands(cases, other, only, skip))


if __name__ == "__main__":
    main()
