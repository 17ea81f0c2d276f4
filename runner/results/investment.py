"""What a search found, as the study with the chosen projects built carries it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from etnam_core.output.arrow import from_rows
from etnam_core.output.schemas import PROJECTS, SOURCES
from etnam_core.words.objective import Objective, Spending

from ..study import Study

_UNKNOWN = Spending()


@dataclass(frozen=True)
class Decision:
    """A row of `projects`. `outlay` and `cost` are for all its units."""

    project: str
    units: int
    outlay: float
    cost: float
    worth: float | None  # None if it is not chosen, or if dropping it is infeasible
    spending_without: Spending = _UNKNOWN  # as that of `Recommendation`, with this project dropped
    verb: str = "build"  # these two say what choosing it means, as in "buy" and "30 trucks"
    thing: str = ""


class Service(NamedTuple):
    """A row of `sources`. A destination that gets nothing over a link has neither a source nor a link."""

    destination: str
    source: str | None
    link: str | None


@dataclass(frozen=True)
class Scenario:
    """One run's objective value with the chosen projects, and with none. None where it is infeasible or unknown."""

    name: str
    value: float | None
    value_without: float | None
    spending: Spending = _UNKNOWN  # without the cost of the projects
    spending_without: Spending = _UNKNOWN


@dataclass(frozen=True)
class Recommendation:
    status: str  # optimal, stopped or infeasible
    message: str  # why it is not optimal
    objective: str
    judge: str
    budget: float | None
    value: float | None  # None if no choice is known that leaves every run feasible
    bound: float | None
    gap: float | None
    value_without: float | None
    appraised: bool  # if not, it was stopped first, and a None for `value_without` or a worth means unknown
    projects: Sequence[Decision]
    scenarios: Sequence[Scenario]  # in the order of the study's runs
    rounds: int
    solves: int
    seconds: float
    # Of the runs that `value` and `value_without` judge, so the mean or the worst run's. With the projects' cost.
    spending: Spending = _UNKNOWN
    spending_without: Spending = _UNKNOWN
    sources: Sequence[Service] = ()  # with single sourcing
    is_weighted: bool = False  # whether some scenarios count for more than others

    @property
    def chosen(self) -> dict[str, int]:
        return {each.project: each.units for each in self.projects if each.units}

    @property
    def outlay(self) -> float:
        return sum((each.outlay for each in self.projects), 0.0)

    @property
    def cost(self) -> float:
        return sum((each.cost for each in self.projects), 0.0)

    @property
    def maximises(self) -> bool:
        return Objective(self.objective).maximises

    @property
    def saving(self) -> float | None:
        """By how much the value is better than with nothing built."""
        if self.value is None or self.value_without is None:
            return None
        return self.value - self.value_without if self.maximises else self.value_without - self.value

    @property
    def worst(self) -> Scenario | None:
        """With the chosen projects built."""
        known = [each for each in self.scenarios if each.value is not None]
        return (min if self.maximises else max)(known, key=lambda each: each.value or 0.0) if known else None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = ("status", "value", "bound", "gap", "chosen", "outlay", "value_without", "rounds", "solves", "seconds")
        apart = {"spent": self.spending.cost, "shortfall": self.spending.shortfall}
        apart |= {"spent_without": self.spending_without.cost, "shortfall_without": self.spending_without.shortfall}
        sources = {each.destination: each.source for each in self.sources}
        return {key: getattr(self, key) for key in keys} | apart | {"message": self.message or None, "sources": sources}

    def tables(self) -> dict[str, pa.Table]:
        sources = {"sources": from_rows(SOURCES, [each._asdict() for each in self.sources])} if self.sources else {}
        return {"projects": from_rows(PROJECTS, [vars(each) for each in self.projects]), **sources}

    def fields(self) -> dict[str, Any]:
        """For JSON."""
        return asdict(self)


def recommendation_of(study: Study) -> Recommendation | None:
    """None unless it is the study that a search ended with, such as `load_study(store)` after `etnam invest`."""
    fields = (study.search or {}).get("findings")
    if fields is None:
        return None
    projects = [Decision(**_read(each)) for each in fields["projects"]]
    scenarios = [Scenario(**_read(each)) for each in fields["scenarios"]]
    sources = [Service(*each) for each in fields.get("sources", ())]
    return Recommendation(**{**_read(fields), "projects": projects, "scenarios": scenarios, "sources": sources})


def choice_tables(study: Study) -> list[str]:
    """The result tables that it has because a search ended with it."""
    found = (study.search or {}).get("findings")
    return [] if found is None else ["projects", *["sources"] * bool(found.get("sources"))]


def _read(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON keeps a `Spending` as a list."""
    return {key: Spending(*value) if key.startswith("spending") else value for key, value in fields.items()}
