"""This checkout against a git commit or another checkout: python -m benchmarks.against OTHER [PART...]"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from benchmarks.figures import agree, cases_option
from benchmarks.models import LARGEST, RACED, closures_study, published_optima, repeated
from benchmarks.sides import CHECKOUT, SAMPLE, Answer, Command, Figures, Side, Solve, side_of

_SLOWER = 1.1
_ENOUGH_SECONDS = 3.0  # after this long, a case gets no further turns than those asked for
Cases = Iterator[tuple[str, Solve | Command]]  # what a part yields, given the folder of models and a scratch folder
# The first of the steps in the table `variants` at which each model is infeasible.
_INFEASIBLE_AT = dict(zip(RACED, (5, 5, 1.5, 3, 2), strict=True))
_OBJECTIVES = ("min-cost", "min-time", "mixed", "max-flow")
_SMALL_BYTES = 100_000


def models(cases: Path, scratch: Path) -> Cases:
    public = (f"public/{folder.name}" for folder in sorted((cases / "public").iterdir()) if folder.is_dir())
    for name in dict.fromkeys((*RACED, *public)):
        if name != f"public/{LARGEST}":
            yield name, Solve(cases / name)


def variants(cases: Path, scratch: Path) -> Cases:
    for name, scale in _INFEASIBLE_AT.items():
        yield f"{name}, infeasible", Solve(cases / name, edits=[{"change": "demands.amount", "scale": scale}])
        yield f"{name}, max-flow", Solve(cases / name, "max-flow")


def sweeps(cases: Path, scratch: Path) -> Cases:
    yield "sweep-1000", Command(["run", cases / "studies/sweep-1000.toml"])


def start(cases: Path, scratch: Path) -> Cases:
    yield "`etnam --help`", Command(["--help"])
    yield "`etnam solve sample.deck`", Command(["solve", SAMPLE])


def growth(cases: Path, scratch: Path) -> Cases:
    yield "10 copies of theater/large", Solve(repeated(cases / "theater/large", 10, scratch))


def closures(cases: Path, scratch: Path) -> Cases:
    yield "each link of theater/large closed", Command(["run", closures_study(cases, scratch)])


def largest(cases: Path, scratch: Path) -> Cases:
    yield f"public/{LARGEST}", Solve(cases / "public" / LARGEST)


def national(cases: Path, scratch: Path) -> Cases:
    for name in published_optima(cases / "national"):
        yield f"national/{name}", Command(["solve", cases / "national" / name], writes=True)


PARTS: dict[str, Callable[[Path, Path], Cases]] = {
    part.__name__: part for part in (models, variants, sweeps, start, growth, closures, largest, national)
}
DEFAULT = ("models", "variants", "sweeps", "start")


def every_model(cases: Path) -> Iterator[tuple[str, Solve]]:
    """All but the slowest, each with its own objective, and the small ones with every objective."""
    files = [file for file in cases.rglob("*") if file.is_file()]
    found = {file.parent for file in files if file.stem.lower() == "links"}
    found |= {file for file in files if file.name.lower().endswith((".deck", ".xlsx", "_net.tntp"))}
    for model in sorted(found):
        name = model.relative_to(cases)
        if name.parts[0] == "national" or name.name == LARGEST:
            continue
        yield str(name), Solve(model)
        if sum(file.stat().st_size for file in files if file.is_relative_to(model)) < _SMALL_BYTES:
            for objective in _OBJECTIVES:
                yield f"{name}, {objective}", Solve(model, objective)


def every_study(cases: Path) -> Iterator[tuple[str, Command]]:
    for study in sorted(cases.glob("studies/*.toml")):
        yield f"studies/{study.name}", Command(["run", study])


def _differences(name: str, old: dict[str, Answer], new: dict[str, Answer]) -> Iterator[str]:
    for run in sorted(old.keys() | new.keys()):
        if not _agree(old.get(run), new.get(run)):
            yield f"{name} {run}".strip() + f": was {old.get(run)}, is {new.get(run)}"


def _agree(old: Answer | None, new: Answer | None) -> bool:
    return old is not None and new is not None and old.status == new.status and agree(old.value, new.value)


def _alternate(case: Solve | Command, old: Side, new: Side, turns: int) -> tuple[list[Figures], list[Figures]]:
    """The sides take turns at going first, so that a drift in the machine's speed favours neither."""
    figures: dict[Side, list[Figures]] = {old: [], new: []}
    deadline = time.monotonic() + _ENOUGH_SECONDS
    while (done := len(figures[old])) < turns or time.monotonic() < deadline:
        for side in (new, old) if done % 2 else (old, new):
            figures[side].append(side.measure(case))
    return figures[old], figures[new]


def _least(tries: list[Figures]) -> list[float]:
    return [min(getattr(each, name) for each in tries) for name in ("seconds", "whole", "mebibytes")]


def _time(part: str, cases: Path, only: str, old: Side, new: Side, turns: int) -> Iterator[str]:
    """Prints the part's table, and yields the answers that differ."""
    click.echo("| case | old, s | new, s | ratio | ratio with reading and tables | old, MiB | new, MiB | ratio |")
    click.echo("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, case in PARTS[part](cases, Path(scratch)):
            if only not in name:
                continue
            before, after = _alternate(case, old, new, turns)
            was, now = _least(before), _least(after)
            ratios = [after / before for before, after in zip(was, now, strict=True)]
            seconds, whole, memory = (f"**{ratio:.2f}**" if ratio > _SLOWER else f"{ratio:.2f}" for ratio in ratios)
            times = f"{was[0]:.3g} | {now[0]:.3g} | {seconds} | {whole}"
            click.echo(f"| {name} | {times} | {was[2]:.0f} | {now[2]:.0f} | {memory} |")
            yield from _differences(name, before[0].answers, after[0].answers)


def _compare(cases: Path, only: str, old: Side, new: Side) -> Iterator[str]:
    models = {name: case for name, case in every_model(cases) if only in name}
    before, after = (side.probe([case.job(side, tables=False) for case in models.values()])[0] for side in (old, new))
    compared = 0
    for name, *found in zip(models, before, after, strict=True):
        was, now = (Answer(each["status"], each["value"]) for each in found)
        if "refused" not in (was.status, now.status):
            compared += 1
            yield from _differences(name, {"": was}, {"": now})
        elif was.status != now.status:
            click.echo(f"{name}: only the {'old' if now.status == 'refused' else 'new'} side reads it")
    click.echo(f"Compared {compared} solves, and left out {len(models) - compared} that a side refuses.")
    for name, study in every_study(cases):
        if only in name:
            runs = study.measure(old).answers
            yield from _differences(name, runs, study.measure(new).answers)
            click.echo(f"Compared {len(runs)} runs of {name}.")


@click.command()
@click.argument("other")
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "answers"]))
@cases_option
@click.option("--only", default="", metavar="TEXT", help="Just the cases with this text in their names.")
@click.option("--turns", default=1, show_default=True, type=click.IntRange(1), help="The fewest turns of each side.")
def main(other: str, parts: tuple[str, ...], cases: Path, only: str, turns: int) -> None:
    """Print a Markdown table for each of PARTS, with ratios of new to old. Exits with 1 if any answer differs."""
    old, new = side_of(other), CHECKOUT
    click.echo("Compiling each side's kernels, if they are not cached.", err=True)
    for side in (old, new):
        side.warm()
    differing: list[str] = []
    for part in parts or DEFAULT:
        click.echo(f"\n{part}\n")
        differing += _compare(cases, only, old, new) if part == "answers" else _time(part, cases, only, old, new, turns)
    if differing:
        raise click.ClickException("\n".join([f"{len(differing)} answers differ:", *differing]))
    click.echo("\nNo status or objective value differs.")


if __name__ == "__main__":
    main()
