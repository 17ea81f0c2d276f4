"""What the summary and the output reports are written from, and the wording that they share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_UP, Context
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.errors import Problem
from etnam_core.model import LIMITS, Model, Outcome, period_count
from etnam_core.output.arrow import floats, integers
from etnam_core.output.routes import Routes, distinct_routes
from etnam_core.output.tables import ResultTables
from etnam_core.output.totals import (
    Unserved,
    is_optional,
    minimum_needs,
    penalties,
    shortfall_rates,
    summary,
    time_cost,
    unserved,
)
from etnam_core.words.blocks import Blocks, Columns, Paragraph, Table, note
from etnam_core.words.figures import counted, number, singular
from etnam_core.words.limits import groups, in_percent, limit_name, together
from etnam_core.words.objective import Objective
from etnam_core.words.text import table_width
from etnam_core.words.units import Units, units_of

Row = Mapping[str, Any]

CAPACITIES = tuple(kind.name for kind in LIMITS)
_OF_LINKS = ("link", "link_minimum")


@dataclass(frozen=True)
class SolvedRun:
    """One solve, and what the reader chose to see of it. An empty choice means all."""

    model: Model
    outcome: Outcome
    tables: Mapping[str, pa.Table]
    modes: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()
    ranges: tuple[str, ...] = ()  # kinds of limit, and names
    for_exact_prices: str = "add --exact-prices"  # what the reader must do

    @cached_property
    def summary(self) -> Row:
        return summary(self.model, self.outcome)

    @cached_property
    def routes(self) -> Routes:
        """In the order of the table `routes`."""
        if isinstance(self.tables, ResultTables):
            return self.tables.routes
        return distinct_routes(self.model, self.outcome.plan)

    @cached_property
    def units(self) -> Units:
        return units_of(self.model)

    @cached_property
    def objective(self) -> Objective:
        """What the plan is best at, and its prices are changes in."""
        return Objective(self.model.objective, self.units, f"{self.unit}-hours").of_prices

    @property
    def unit(self) -> str:
        """One of what flows of different commodities are added up in."""
        return singular(self.units.cargo)

    def value(self, value: float, digits: int = 10) -> str:
        """A value of the objective, to follow its measure, which names the unit of time itself."""
        units, unit = self.units, "" if self.objective.in_time else self.objective.unit
        return units.amount(value, f"{unit} per {units.period}".lstrip() if units.period else unit, digits)

    @property
    def more(self) -> str:
        """More of any limit, in words."""
        return "more capacity, inventory or supply" if len(self.model.supplies) else "more capacity or inventory"

    def columns(self, table: str) -> dict[str, list[Any]]:
        return self.tables[table].to_pydict()

    def rows(self, table: str, chosen: np.ndarray | None = None) -> list[Row]:
        """Shares are in percent."""
        whole = self.tables[table]
        rows = (whole if chosen is None else whole.take(integers(chosen))).to_pylist()
        return list(map(in_percent, rows)) if "kind" in whole.column_names else rows

    def numbers(self, table: str, column: str) -> np.ndarray:
        """With NaN for null."""
        return floats(self.tables[table][column])

    def by_period(self, values: np.ndarray) -> np.ndarray:
        """[period, row] from the same, period after period."""
        return values.reshape(period_count(self.model), -1)

    def when(self, periods: np.ndarray) -> str:
        """In words, from their numbers. -1 is no period."""
        names = self.model.periods
        return self.units.when([names[period] for period in set(periods.tolist()) if period >= 0]) if names else ""

    def limit_table(self, rows: list[Row], figures: Columns, empty: str, digits: int = 7) -> Table:
        """Rows of `constraints` or `bottlenecks` by name. Where there is room, a link's mode and ends follow its id."""
        bare = [limit_name(row["kind"], row["name"]) + " (%)" * (row["kind"] == "share") for row in rows]
        named = {row["name"] for row in rows if row["kind"] in _OF_LINKS}
        link_rows = {link: at for at, link in enumerate(self.model.links["id"] if named else ()) if link in named}
        told = [name + self._whereabouts(row, link_rows) for name, row in zip(bare, rows, strict=True)]
        figures = {**period_column(row.get("period") for row in rows), **figures}
        full, short = {"limit": told, **figures}, {"limit": bare, **figures}
        return Table(full, empty, digits, lambda width: full if table_width(full, width, digits) <= width else short)

    def groups(self, rows: list[Row], most: int | None = None) -> Blocks:
        """A sentence for each group of limits that only help together."""
        objective, infeasible = self.objective, self.summary["status"] == "infeasible"
        for group, worth in list(groups(rows, "relief_together" if infeasible else "price_together").items())[:most]:
            size = number(worth, 6)
            if infeasible:
                effect = f"deliver {size} more {self.unit if size == '1' else self.units.cargo}"
            else:
                effect = f"{objective.gain} {objective.qualified(self.units.amount(worth, objective.unit, 6))}"
            yield note(together(group, effect))

    def _whereabouts(self, row: Row, link_rows: Mapping[str, int]) -> str:
        if row["kind"] not in _OF_LINKS:
            return ""
        links, at = self.model.links, link_rows[row["name"]]
        mode = f" {links['mode'][at]}" if len(self.model.modes) > 1 else ""
        return f"{mode} {links['from'][at]}{'>' if links['directed'][at] else '-'}{links['to'][at]}"

    @cached_property
    def unserved(self) -> Unserved:
        """Of goods alone, and so with nothing for the minimums."""
        found = unserved(self.model, self.outcome)
        found.short[minimum_needs(self.model)] = 0.0
        return found

    @cached_property
    def short(self) -> float:
        """The weight of the goods that fall short."""
        return float((self.unserved.short * shortfall_rates(self.model)[0]).sum())

    @cached_property
    def lacks_minimums(self) -> bool:
        return bool(self.outcome.shortfall[minimum_needs(self.model)].any())

    @cached_property
    def penalties(self) -> float:
        return penalties(self.model, self.outcome)

    @cached_property
    def late_cost(self) -> float:
        return float(self.numbers("demands", "late_cost").sum()) if self.model.periods else 0.0

    @cached_property
    def time_cost(self) -> float:
        return time_cost(self.routes) if self.objective.values_time else 0.0

    @cached_property
    def plan_value(self) -> float | None:
        """What the objective makes of the plan as it stands. None if it leaves behind what must be delivered."""
        model = self.model
        if self.objective.is_flow:
            worth = model.commodities["flow_value"] * model._rates.weight
            return (
                float((self.routes.flow * worth[self.routes.commodity])[self.routes.delivers].sum())
                if not self.lacks_minimums
                else None
            )
        value = self.penalties + self.summary["unit_hours" if self.objective.in_time else "cost"] + self.time_cost
        value += self.late_cost
        if self.objective.earns:
            value = self.summary["revenue"] - value
        return None if np.isnan(value) else float(value)

    def _unfinished(self) -> str:
        value, bound = self.plan_value, self.summary["bound"]
        if value is None and bound and not self.objective.maximises:
            # If none can, the bound grows without end.
            return f"the plan is not proven best; bound {number(bound, 10)}, if any plan can deliver everything"
        if value is None or bound is None:
            return "the plan is not proven best, " + ("no bound yet" if bound is None else f"bound {number(bound, 10)}")
        gap = abs(value - bound) / (max(abs(value), abs(bound)) or 1)
        # Rounded up, since it is a promise.
        percent = float(Context(prec=2, rounding=ROUND_UP).create_decimal(f"{100 * gap:.9g}"))
        return (
            f"{self.objective.measure} {self.value(value)}, proven within {number(percent)}% of the optimum, "
            f"bound {self.value(bound)}"
        )

    def _nearest(self) -> str:
        """What pays a penalty may fall short by choice, so it does not say how far the model is from feasible."""
        weight, penalty = shortfall_rates(self.model)
        short = self.unserved.short * weight
        required, penalised = short[np.isnan(penalty) & ~is_optional(self.model)].sum(), short[~np.isnan(penalty)].sum()
        lacks = [f"is {number(required, 10)} {self.units.cargo} short"] * bool(required or not self.lacks_minimums)
        if count := int(np.count_nonzero(self.outcome.shortfall[minimum_needs(self.model)])):
            lacks.append(f"misses {counted(count, 'minimum')}")
        besides = f", besides {number(penalised, 10)} left at a penalty" if penalised else ""
        return f"the nearest plan {' and '.join(lacks)}{besides}"

    def _finish(self) -> str:
        run = self.summary
        if run["bound"] is None:
            return "the finish is not proven earliest, no bound yet"
        count, name = round(run["bound"]), self.model.periods[round(run["bound"]) - 1]
        when = self.units.when([name])
        if name != str(count):
            when += f", after {counted(count, self.units.period_noun)}"
        return f"earliest finish {when}" if run["status"] == "optimal" else f"no plan finishes sooner than {when}"

    def headline(self) -> Blocks:
        """Opens every output, so that no plan is read without its status."""
        run = self.summary
        if self.model.title:
            yield Paragraph(self.model.title, bold=True)
        if self.model._objective.finishes and run["status"] != "infeasible":
            result = self._finish()
        elif run["status"] == "optimal":
            result = f"{self.objective.aim} {self.value(run['objective_value'])}"
        elif run["status"] == "infeasible":
            result = self._nearest()
        else:
            result = self._unfinished()
        effort = f"{run['objective']}, {counted(run['iterations'], 'iteration')}, {run['seconds']:.2f} s"
        yield Paragraph(f"{run['status'].capitalize()}: {result} ({effort})", bold=True)


def period_column(periods: Iterable[str | None]) -> dict[str, list[str]]:
    """It is not shown if all are None."""
    return {"period": [period or "" for period in periods]}


def spare(limit: np.ndarray, used: np.ndarray) -> list[float]:
    """What is left of each limit, without the dust that rounding leaves on a full one."""
    left = limit - used
    return np.where(np.abs(left) <= 1e-9 * used, 0.0, left).tolist()


def is_full(used: float, limit: float | None) -> bool:
    return limit is not None and used > 0 and used >= limit * (1 - 1e-9)


def no_path_warnings(model: Model, outcome: Outcome) -> tuple[Problem, ...]:
    rows = model._needs.row[outcome.no_path]
    pairs = zip(*(model.demands[name][rows[rows >= 0]] for name in ("commodity", "origin", "destination")), strict=True)
    sources = "any of its supplies" + " or plants" * bool(len(model.plants))
    return tuple(
        Problem(
            f"demand {commodity}:{origin}>{destination}",
            f"no path takes {commodity} from {origin or sources} to {destination}",
        )
        for commodity, origin, destination in dict.fromkeys(pairs)
    )
