"""What a model holds. The code that `Model` itself calls, for edits and for its index, takes this."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from math import inf
from typing import Any, Concatenate, ParamSpec, TypeVar

from etnam_core.errors import Problem
from etnam_core.model.draft import filled
from etnam_core.model.geometry import Geometry
from etnam_core.model.objectives import ObjectiveKind, objective_kind
from etnam_core.model.table import Table

# The settings that name a model's units, with examples. They label figures, and bear on no answer and no digest.
UNITS = {"currency": "EUR or $", "weight_unit": "tonnes", "distance_unit": "km", "period": "day"}

# The one setting that an edit can change. It counts as the only cell of a table that the model does not have.
SETTINGS, BUDGET = "settings", "budget"

_NO_ACTUALS = Table("actuals", filled("actuals", {}))


def target_of(change: str) -> tuple[str, str]:
    """The table and column of what an edit calls `links.toll` or `budget`."""
    table, _, column = change.partition(".")
    return (SETTINGS, BUDGET) if change == BUDGET else (table, column)


def change_of(table: str, column: str) -> str:
    return column if table == SETTINGS else f"{table}.{column}"


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    links: Table
    demands: Table
    commodities: Table
    modes: Table
    resources: Table
    productivities: Table
    payloads: Table
    nodes: Table
    supplies: Table
    tariffs: Table
    shared_limits: Table
    stocks: Table
    schedule: Table
    recipes: Table
    plants: Table
    title: str = ""
    objective: str = "min-cost"
    capacity_unit: str = "tons"
    periods: tuple[str, ...] = ()  # their names, in order
    budget: float = inf
    fair_shares: bool = False
    warnings: tuple[Problem, ...] = ()
    notes: tuple[tuple[str, str], ...] = ()  # labels and values to show, which do not bear on the answer
    _geometry: Geometry | None = None
    currency: str = ""
    weight_unit: str = ""
    distance_unit: str = ""
    period: str = ""
    actuals: Table = _NO_ACTUALS

    @property
    def _objective(self) -> ObjectiveKind:
        return objective_kind(self.objective)

    @cached_property
    def _known(self) -> dict[Hashable, Any]:
        return {}


M = TypeVar("M", bound=Contents)
P = ParamSpec("P")
T = TypeVar("T")


def once_per_model(compute: Callable[Concatenate[M, P], T]) -> Callable[Concatenate[M, P], T]:
    """Remember a result for as long as the model lives. No caller may change it."""

    @wraps(compute)
    def remembered(model: M, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (compute, *args, *kwargs.items())
        if key not in model._known:
            model._known[key] = compute(model, *args, **kwargs)
        return model._known[key]

    return remembered


def with_tables(model: M, tables: Mapping[str, Any], **settings: Any) -> M:
    """A copy with these tables and settings in place of its own. Nothing is checked."""
    return replace(model, **tables, **settings)


def given_rules(model: Contents) -> dict[str, Any]:
    """Those of the settings `budget` and `fair_shares` that are in use."""
    budget = {"budget": model.budget} if model.budget < inf else {}
    return budget | ({"fair_shares": True} if model.fair_shares else {})


def named_units(model: Contents) -> dict[str, str]:
    return {key: getattr(model, key) for key in UNITS if getattr(model, key)}
