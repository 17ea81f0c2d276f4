"""A solve's limits, and its word to the caller after each round."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from etnam_core.compiling import clock
from etnam_core.racat.warm.basis import Basis

ALGORITHMS = ("auto", "simplex", "lagrangian")


@dataclass(frozen=True)
class Progress:
    """The state after one round of column generation."""

    iteration: int  # goes on from the start's count when that was an unfinished solve of the same model
    phase: str  # what the round was after, in a word or two
    objective: float | None  # of this round's plan; None while it breaks a limit or falls short
    bound: float | None
    routes: int
    rows: int
    seconds: float
    basis: Callable[[], Basis] = field(repr=False)  # a checkpoint; call it before `on_round` returns

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        size = max(abs(self.objective), abs(self.bound))
        return abs(self.objective - self.bound) / size if size else 0.0


class StopSolve(Exception):
    """Unwinds a solve to its last whole state. The text says why."""


@dataclass
class Control:
    max_iterations: int | None = None
    time_limit: float | None = None
    on_round: Callable[[Progress], None] | None = None
    stop: Callable[[], bool] | None = None
    algorithm: str = "auto"
    gap: float | None = None
    tie_break: bool = True
    threads: int = 1  # for the searches
    on_step: Callable[[int, str, float | None], None] | None = None  # as on_round, but it costs no search for a bound
    on_plan: Callable[[float], None] | None = None  # hears each feasible plan's value, before a search to better it
    started: float = 0.0
    rounds: int = 0  # of this call

    def begin(self) -> None:
        self.started, self.rounds = clock(), 0

    @property
    def seconds(self) -> float:
        return clock() - self.started

    @contextmanager
    def paused(self) -> Iterator[None]:
        seconds = self.seconds
        yield
        self.started = clock() - seconds

    @property
    def wants_progress(self) -> bool:
        return self.on_round is not None or self.gap is not None

    @property
    def wants_bounds(self) -> bool:
        """Whether a bound may be seen before the optimum is proven."""
        return self.wants_progress or self.max_iterations is not None or self.time_limit is not None

    def report(self, progress: Progress, done: bool) -> None:
        """Raises StopSolve if the plan is within the gap."""
        if self.on_round is not None:
            self.on_round(progress)
        if not done and self.gap and progress.gap is not None and progress.gap <= self.gap:
            raise StopSolve(
                f"stopped at a proven gap of {progress.gap:.2g}: "
                f"this plan's value is {progress.objective:.10g}, and none can be better than {progress.bound:.10g}"
            )

    def check(self, between_rounds: bool = False) -> None:
        """Raise StopSolve if the solve must end now."""
        if between_rounds and self.max_iterations is not None and self.rounds >= self.max_iterations:
            raise StopSolve(f"stopped at the limit of {self.max_iterations} iterations")
        if self.time_limit is not None and self.seconds >= self.time_limit:
            raise StopSolve(f"stopped at the time limit of {self.time_limit:g} s")
        if self.stop is not None and self.stop():
            raise StopSolve("stopped on request")
