"""The two sides of a comparison, this checkout and a commit, each run in processes of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import click
import pyarrow.parquet as pq

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "studies/sample/sample.deck"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A process's peak memory starts from its parent's, so a small process must stand in between.
_TIMER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
with open("figures", "w") as file:
    print(time.perf_counter() - began, usage.ru_maxrss, file=file)
sys.exit(status != 0)
"""
_COMMAND = """
import sys, tomllib
from importlib.metadata import EntryPoint
with open(sys.argv.pop(1), "rb") as file:
    main = EntryPoint("etnam", tomllib.load(file)["project"]["scripts"]["etnam"], "").load()
sys.exit(main())
"""


@dataclass(frozen=True)
class Answer:
    status: str
    value: float | None


@dataclass(frozen=True)
class Figures:
    answers: dict[str, Answer]  # by run id in a study
    seconds: float
    whole: float  # with the reading and the tables
    mebibytes: float
    reading: float | None = None  # these three are known of a solve, and not of a command
    tables: float | None = None
    rounds: int | None = None

    @property
    def answer(self) -> Answer:
        return self.answers[""]


class Timed(Protocol):
    def measure(self, side: "Side") -> Figures: ...


@dataclass(frozen=True)
class Solve:
    """`options` are keywords of `solve` for both sides, and `new_options` for the checkout alone."""

    model: Path
    objective: str | None = None
    edits: Sequence[Mapping[str, Any]] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    new_options: Mapping[str, Any] = field(default_factory=dict)
    first: "Solve | None" = None  # a small model that takes the same kernels, if the side's own does not

    def job(self, side: "Side", *, tables: bool = True, repeat_for: float = 0) -> dict[str, Any]:
        options = {**self.options, **(self.new_options if side.is_new else {})}
        what = {"path": str(self.model), "edits": self.edits, "objective": self.objective, "options": options}
        return what | {"tables": tables, "repeat_for": repeat_for}

    def measure(self, side: "Side") -> Figures:
        # A small model goes first, so that no import or kernel is loaded on the clock.
        first = self.first or side.small[0]
        (*_, found), mebibytes = side.probe([first.job(side), self.job(side, repeat_for=0.5)])
        if not found["times"]:
            raise click.ClickException(f"{self.model} in {side.folder}: {found['status']}")
        answers = {"": Answer(found["status"], found["value"])}
        return Figures(answers, mebibytes=mebibytes, rounds=found["rounds"], **found["times"])


@dataclass(frozen=True)
class Command:
    """The words after `etnam`. `new_words` are added for the checkout alone. A solve `writes` its tables."""

    words: Sequence[object]
    new_words: Sequence[object] = ()
    writes: bool = False

    def measure(self, side: "Side") -> Figures:
        words = [*self.words, *(self.new_words if side.is_new else ())]
        if words[0] != "run" and not self.writes:
            seconds, mebibytes = min(side.etnam(*words) for _ in range(3))
            return Figures({}, seconds, seconds, mebibytes)
        with tempfile.TemporaryDirectory() as store:
            results = Path(store, "results")
            seconds, mebibytes = side.etnam(*words, *(("--out", results) if self.writes else ("--store", store)))
            runs = pq.read_table(results / "runs.parquet").to_pylist()
        answers = {"" if self.writes else run["run_id"]: Answer(run["status"], run["objective_value"]) for run in runs}
        return Figures(answers, seconds, seconds, mebibytes)


@dataclass(frozen=True)
class Side:
    folder: Path
    is_new: bool

    @cached_property
    def small(self) -> list[Solve]:
        """Of its own example, since the checkout's may have settings that a commit does not know."""
        # The first release has another name for the Lagrangian method.
        has_lagrangian = "lagrangian" in self.command("solve", "--help")[0]
        return [
            Solve(self.folder / "studies/multimodal/model", objective, options={"algorithm": algorithm})
            for objective in (None, "max-flow")
            for algorithm in ("lagrangian" if has_lagrangian else "interior", "simplex")
        ]

    def warm(self) -> None:
        """Compile the kernels."""
        self.probe([each.job(self) for each in self.small])
        self.etnam("solve", self.small[0].model, "--out", "tables")

    def measure(self, case: Timed) -> Figures:
        """Measures again if the case had to compile a kernel that the small models do not reach."""
        before = self._machine_code()
        figures = case.measure(self)
        return figures if self._machine_code() == before else case.measure(self)

    def _machine_code(self) -> dict[Path, int]:
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or self.folder / "etnam_core")
        return {file: file.stat().st_mtime_ns for kind in ("nbc", "kernel") for file in folder.rglob(f"*.{kind}")}

    def probe(self, jobs: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], float]:
        said, _, mebibytes = self.python([Path(__file__).with_name("probe.py")], json.dumps(jobs))
        return [json.loads(line) for line in said.splitlines()], mebibytes

    def etnam(self, *words: object) -> tuple[float, float]:
        return self.command(*words)[1:]

    def command(self, *words: object) -> tuple[str, float, float]:
        return self.python(["-c", _COMMAND, self.folder / "pyproject.toml", *words])

    def python(self, words: Sequence[object], given: str = "") -> tuple[str, float, float]:
        """Its output, its seconds, and the peak MiB of the largest of its processes."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("ETNAM_")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        env |= _ONE_THREAD | {"PYTHONPATH": str(self.folder)}
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-S", "-c", _TIMER, sys.executable, "-P", *map(str, words)]
            done = subprocess.run(command, cwd=folder, env=env, input=given, capture_output=True, text=True)
            if done.returncode:
                raise click.ClickException(f"etnam in {self.folder} failed:\n{done.stderr[-2000:]}")
            seconds, peak = map(float, Path(folder, "figures").read_text().split())
        return done.stdout, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


CHECKOUT = Side(ROOT, is_new=True)


def side_of(other: str) -> Side:
    """Of another checkout's folder, or of a commit."""
    return Side(Path(other).resolve() if Path(other, "pyproject.toml").exists() else exported(other), is_new=False)


def exported(commit: str) -> Path:
    """A copy of `commit` in the user's cache folder, where its compiled kernels last until the next comparison."""
    found = subprocess.run(
        ["git", "rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}"], cwd=ROOT, capture_output=True
    )
    if found.returncode:
        raise click.ClickException(f"{commit} is neither a checkout nor a commit of this repository")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "etnam", "commits")
    folder = cache / found.stdout.decode().strip()
    if not folder.exists():
        cache.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(dir=cache))
        archive = subprocess.run(["git", "archive", folder.name], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-f", "-", "-C", partial], input=archive.stdout, check=True)
        partial.rename(folder)
    return folder
