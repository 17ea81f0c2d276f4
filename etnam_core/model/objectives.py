"""The objectives. The checks, the solver, the exports and the reports ask these, and compare no names."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal


@dataclass(frozen=True)
class ObjectiveKind:
    name: str
    counts: Literal["money", "time", "flow"]
    measure: str  # what a report calls the value
    with_penalties: str = ""  # the same, where the value holds penalties too
    gloss: str = ""  # follows the measure in a sentence, where that does not say it all
    _: KW_ONLY
    values_time: bool = False  # whether the goods' hours are added, as money
    finishes: bool = False  # whether the value is the period of the last arrival; what it `counts` then picks the plan
    earns: bool = False  # whether the value is what the demands' prices bring in, less all the rest

    @property
    def maximises(self) -> bool:
        return self.is_flow or self.earns

    @property
    def is_flow(self) -> bool:
        """Such an objective has no amounts to deliver, and so no penalties."""
        return self.counts == "flow"

    @property
    def in_money(self) -> bool:
        return self.counts == "money"

    @property
    def in_time(self) -> bool:
        return self.counts == "time"

    @property
    def needs_hours(self) -> bool:
        return self.in_time or self.values_time


OBJECTIVE_KINDS = (
    ObjectiveKind("min-cost", "money", "cost", "cost plus penalties"),
    ObjectiveKind(
        "min-time", "time", "{time}", "{time} plus penalties", "adds up each load's weight times its hours on the way"
    ),
    ObjectiveKind(
        "mixed",
        "money",
        "cost with time",
        "cost plus time and penalties",
        "is the money spent, plus the value of the goods' hours on the way",
        values_time=True,
    ),
    ObjectiveKind("max-flow", "flow", "{valued}flow"),
    ObjectiveKind(
        "earliest-finish",
        "money",
        "finish",
        gloss="is the first period by which every one-off demand can arrive",
        finishes=True,
    ),
    ObjectiveKind(
        "max-profit", "money", "profit", "profit after penalties", "is revenue less the money spent", earns=True
    ),
)
OBJECTIVES = tuple(kind.name for kind in OBJECTIVE_KINDS)


def objective_kind(name: str) -> ObjectiveKind:
    """A wrong name counts as the default, so that the checks can go on and report it with the other errors."""
    return next((kind for kind in OBJECTIVE_KINDS if kind.name == name), OBJECTIVE_KINDS[0])
