"""What `benchmarks.against` measures. A part yields named cases, given the folder of models and a scratch folder."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.models import LARGEST, RACED, closures_study, repeated
from benchmarks.sides import SAMPLE, Command, Solve

Cases = Iterator[tuple[str, Solve | Command]]
# The first of the steps in `benchmarks.speed` at which each model is infeasible.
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


PARTS: dict[str, Callable[[Path, Path], Cases]] = {
    part.__name__: part for part in (models, variants, sweeps, start, growth, closures, largest)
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
