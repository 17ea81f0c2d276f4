"""How far a search has come. Another search can go on from it."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

_NEAR_ZERO = 1e-12  # of what rounding may leave of a value of 0


@dataclass(frozen=True)
class Cut:
    """What one run is proven to lose, at the least, with any units: `constant - gains @ units`.

    The loss is the objective value, negated if maximised. Without `run` it is a shortfall, which must not pass 0.
    """

    run: int | None
    constant: float
    gains: list[float]


@dataclass(frozen=True)
class Trial:
    """Whole units with which every run was solved."""

    units: list[int]
    value: float | None  # None if some run is infeasible
    values: list[float | None]  # [run] the objective values
    # [run] as in `runs`. A search stored in format 1 has neither.
    costs: list[float | None] | None = None
    shortfalls: list[float | None] | None = None
    idle: list[int] = field(default_factory=list)  # the chosen sources over which no run sends anything


@dataclass
class State:
    """Values and bounds are as the user sees them, so under max-flow the bound is the larger."""

    status: Literal["optimal", "stopped", "infeasible"] = "stopped"
    message: str = ""  # why it is stopped or infeasible
    stage: Literal["start", "direct", "fractional", "whole"] = "start"
    best: list[int] | None = None  # units of each project
    value: float | None = None  # of `best`
    bound: float | None = None
    cuts: list[Cut] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    centre: list[float] | None = None  # the best fractional units so far
    centre_value: float | None = None
    shortfall: str = ""  # which run falls short, and in what, with the last whole choice that left one infeasible
    # With single sourcing: for some units of the user's projects, the trial with the best sources for those.
    sourced: list[Trial] = field(default_factory=list)
    rounds: int = 0
    solves: int = 0

    @property
    def gap(self) -> float | None:
        """As a share of the value or the bound, whichever is larger in size."""
        return None if self.value is None or self.bound is None else gap_between(self.value, self.bound)

    def trial(self, units: list[int]) -> Trial | None:
        return next((trial for trial in self.trials if trial.units == units), None)

    def fields(self) -> dict[str, Any]:
        """For JSON."""
        return asdict(self)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "State":
        cuts, trials = [Cut(**cut) for cut in fields["cuts"]], [Trial(**trial) for trial in fields["trials"]]
        sourced = [Trial(**trial) for trial in fields.get("sourced", ())]
        return cls(**{**fields, "cuts": cuts, "trials": trials, "sourced": sourced})


def gap_between(value: float, bound: float) -> float:
    apart = abs(value - bound)
    return apart / max(abs(value), abs(bound)) if apart > _NEAR_ZERO else 0.0
