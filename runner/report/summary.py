"""All that is known about the runs of one objective, ranked once for every finding, table and chart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.words.figures import capital, clipped, counted, short_figure, singular, with_unit
from etnam_core.words.limits import Asset, Group, Worth, dated, group_of, is_minimum, kind_noun, limit_name, ranked
from etnam_core.words.sentences import Words
from etnam_core.words.units import Units

from ..results.effects import Cases, Effect, Outcomes, by_objective, effects, without_noise
from .levels import level_words
from .source import Source
from .sums import Total, mean
from .totals import Totals

MOST_ROWS = 12
UNKNOWN = "not worked out"
_BY_RELIEF = ("relief_count", "alone_sum", "joint_sum", "relief_sum")


class Finding(NamedTuple):
    claim: str
    detail: str = ""
    alarm: bool = False


def without_default(name: str) -> str:
    """A commodity, or a name that begins with one, less the `default` of a model that names none."""
    return "" if name == "default" else name.removeprefix("default:").lstrip()


@dataclass(frozen=True)
class Bar:
    label: str
    detail: str
    share: float  # of the bar's room
    figure: str
    cells: Sequence[str] = ()
    alarm: bool = False
    run: int | None = None  # that the map can show for it
    worse: bool = False


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    note: str
    heads: Sequence[str] = ()
    bars: Sequence[Bar] = field(default_factory=list)
    count: int = 0  # of rows before the cut


@dataclass(frozen=True)
class Lead:
    """The answer that opens the page."""

    headline: str
    detail: str = ""
    panel: Panel | None = None
    alarm: bool = False
    percentiles: dict[float, float] | None = None  # of a sampled study


@dataclass(frozen=True)
class Summary:
    source: Source
    cases: Cases
    effects: list[Effect]
    totals: Totals
    at: int  # among the objectives

    @property
    def outcomes(self) -> Outcomes:
        return self.cases.outcomes

    @cached_property
    def words(self) -> Words:
        return Words(self.source.model, self.outcomes.objective, self.source.study.targets)

    @property
    def is_single(self) -> bool:
        return len(self.outcomes.runs) == 1

    @property
    def is_sampled(self) -> bool:
        """Such a study has no base case, as its levels are drawn."""
        return bool(self.cases.sampled)

    @property
    def basis(self) -> str:
        """The status of the runs that plans are told from."""
        return self.totals.basis[self.at]

    @cached_property
    def plans(self) -> int:
        """How many runs the plans are told from. They are alike."""
        return len(self.totals.plan_weights(self.at))

    @property
    def is_one_plan(self) -> bool:
        return self.plans <= 1

    @cached_property
    def in_case(self) -> str:
        """Which case those runs are of, as in " in the base case". Nothing if the study has only one."""
        outcomes, cases, runs = self.outcomes, self.cases, self.totals.told[self.at]
        if not cases.fixed:
            return ""
        if cases.is_uncertain:
            return f" with {level_words(outcomes, runs[0], cases.fixed)}"
        differing = Base(outcomes).differing(runs[0])
        return f" with {level_words(outcomes, runs[0], differing)}" if differing else " in the base case"

    @property
    def averaged(self) -> str:
        """Ends a note on the figures of plans."""
        if not self.cases.is_uncertain:
            return self.in_case and f",{self.in_case}"
        runs = counted(self.plans, f"{self.basis} run") + self.in_case + " by their weights" * self.is_weighted
        return f", averaged over {runs}"

    def of_plans(self, claim: str) -> str:
        """A sentence on the plans, with the runs that it is of."""
        lead = ("on average" * self.cases.is_uncertain + self.in_case).strip()
        return capital(f"{lead}, {claim}" if lead else claim)

    @property
    def on_average(self) -> str:
        """Follows a limit's worth, if that is an average."""
        return " on average" * (self.cases.is_uncertain and not self.cases.fixed)

    @property
    def over_runs(self) -> str:
        """What a limit's figures are in a study."""
        return "averages" if self.on_average else "the least and the most"

    def bounded(self, row: Total, least: str, spelt: Callable[[float], str], exact: str = "") -> str:
        """A limit's worth, of which the figure `least` is the sure part. Over unlike runs it is a range and no average.
        `exact` goes before a worth that is no mere bound."""
        most = "most" if "most_sum" in row else least
        low, high = (
            (row[f"{least}_min"], row[f"{most}_max"]) if self.cases.fixed else (mean(row, least), mean(row, most))
        )
        low, high = low or 0, high or 0
        asset = Asset(row["kind"], row["name"], [], low, low if spelt(low) == spelt(high) else high)
        return exact * asset.is_exact + asset.worth(spelt)

    def how_often(self, row: Total) -> str:
        return f"It binds in {row['size_count']:,} of {counted(self.runs('optimal'), 'optimal run')}"

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.outcomes.weight))

    @property
    def has_periods(self) -> bool:
        return bool(self.source.model.periods)

    def when(self, row: Total) -> str:
        """The periods in which a limit counts, to follow its name."""
        when = self.words.units.when(row["periods"])
        return when and f", {when}"

    def kind(self, row: Total) -> str:
        """What a limit is, with its place and periods."""
        where = self.words.whereabouts(row["kind"], row["name"])
        noun = "" if row["kind"] == "budget" else kind_noun(row["kind"])  # which is its name too
        return noun + (f": {where}" if where else "") + self.when(row)

    def named(self, row: Total) -> str:
        """A limit, for a sentence."""
        return limit_name(row["kind"], without_default(self.words.named(row["kind"], row["name"])))

    def size(self, row: Total) -> str:
        """Of a limit: on average, or its range over unlike runs."""
        ends = (row["size_min"], row["size_max"]) if self.cases.fixed else (mean(row, "size"),)
        size, words = " to ".join(dict.fromkeys(map(short_figure, ends))), self.words
        if row["kind"] == "share":
            return f"{size}%"
        return with_unit(size, (words.size_unit if size == "1" else words.size_units)(row["kind"]))

    def per_unit(self, row: Total) -> str:
        """What a limit's worth is for, to follow "one more ton"."""
        noun = self.words.units.period_noun
        return f" {'on' if noun == 'day' else 'in'} every {noun}" if row["periods"] else ""

    def outcome(self, value: float) -> str:
        """As in "the cost is $5", or "the plan closes on day 23"."""
        if self.words.objective.finishes:
            return f"the plan closes {self.words.units.when([self.source.model.periods[int(value) - 1]])}"
        return f"the {self.words.measure} is {self.words.amount(value)}"

    def value(self, value: float) -> str:
        """An objective value. A finish is a date, not an amount."""
        if self.words.objective.finishes and value == int(value):
            return period_name(self.words.units, self.source.model.periods[int(value) - 1 : int(value)])
        return self.words.amount(value)

    def runs(self, *states: str) -> int:
        return self.totals.runs(self.at, *states)

    def mean_of(self, column: str) -> float | None:
        """Of a column of `runs`, over the runs that plans are told from. None if one of them lacks it."""
        own = self.totals.told[self.at]
        own = own[self.outcomes.status[own] == self.basis]
        values = np.array([self.source.rows[run].get(column) for run in self.outcomes.runs[own]], float)
        is_known = len(values) and not np.isnan(values).any()
        return float(np.average(values, weights=self.outcomes.weight[own])) if is_known else None

    def goods(self, commodity: str | None, amount: float) -> str:
        """As in "5 tons of flour". With no commodity it is a weight."""
        figure = short_figure(amount)
        unit = self.words.weights if not commodity or self.source.is_by_weight(commodity) else "units"
        name = "" if commodity in (None, "default") else f" of {clipped(commodity or '')}"
        return f"{figure} {singular(unit) if figure == '1' else unit}{name}"

    def average(self, row: Total, figure: str) -> float:
        """Over all the runs that plans are told from, with 0 for those that lack the figure."""
        return float(row[f"{figure}_sum"] / self.totals.plan_weights(self.at).sum())

    @cached_property
    def binding(self) -> list[Total]:
        """In the order of a solve's own report, but that those which bind most often come first."""
        rows = _ranked(self.totals.binding.of(self.at))
        return ranked(rows, lambda row: _worth(row, row["size_count"]))

    @cached_property
    def holding_back(self) -> list[Total]:
        """The binding limits of which more is known to help, alone or with others."""
        return ranked(self.binding, lambda row: _worth(row, row["helps_count"]))

    @cached_property
    def minimums(self) -> list[Total]:
        """Those that bind, most often first and then the dearest."""
        return _ranked(self.totals.minimums.of(self.at), "size_count", "whole_sum")

    @cached_property
    def bottlenecks(self) -> list[Total]:
        return _ranked(self.totals.bottlenecks.of(self.at), *_BY_RELIEF)

    @property
    def misses_minimums(self) -> bool:
        return any(is_minimum(row["kind"]) for row in self.bottlenecks)

    @property
    def fails(self) -> str:
        """What an infeasible run does."""
        return "cannot meet every demand and minimum" if self.misses_minimums else "cannot deliver everything"

    @cached_property
    def delays(self) -> list[Total]:
        """The limits that rule out an earlier finish."""
        return _ranked(self.totals.delays.of(self.at), *_BY_RELIEF)

    def groups(self, status: str) -> dict[Group, Total]:
        """The limits that only help together in optimal, or in infeasible, runs. Most often first."""
        sums = self.totals.savers if status == "optimal" else self.totals.relievers
        found: dict[Group, Total] = {}
        for row in _ranked(sums.of(self.at), "worth_count", "whole_sum"):
            # The periods of one limit that help together are already in its worth.
            own = {(row["kind"], dated(row["name"], period)) for period in self.source.model.periods}
            if not own.issuperset(group := group_of(row)):
                found.setdefault(group, row)
        return found

    @cached_property
    def modes(self) -> list[Total]:
        return sorted(self.totals.modes.of(self.at), key=lambda row: -row["work_sum"])

    @cached_property
    def fleets(self) -> list[Total]:
        return sorted(self.totals.fleets.of(self.at), key=_fullness)

    @cached_property
    def supplies(self) -> list[Total]:
        """The fullest first."""
        rows = self.totals.supplies.of(self.at)
        return sorted(rows, key=lambda row: (*_fullness(row), row["commodity"], row["node"]))

    @cached_property
    def plants(self) -> list[Total]:
        """The fullest first."""
        return sorted(self.totals.plants.of(self.at), key=lambda row: (*_fullness(row), row["node"], row["recipe"]))

    @cached_property
    def served(self) -> list[Total]:
        """What each supply sends to each demand, the largest first."""
        rows = self.totals.served.of(self.at)
        return sorted(rows, key=lambda row: (-row["flow_sum"], row["commodity"], row["origin"], row["destination"]))

    def hopeless(self, effect: Effect) -> list[int]:
        """The factor's levels whose runs are all infeasible, if other runs are not."""
        levels, status = len(effect.factor.levels), self.outcomes.status
        if effect.shortfall.reference is None or effect.losses or not self.outcomes.count("optimal"):
            return []
        infeasible = np.bincount(effect.level, status == "infeasible", levels)
        return np.flatnonzero(infeasible == np.bincount(effect.level, minlength=levels)).tolist()


def period_name(units: Units, periods: Sequence[str]) -> str:
    """As in "day 23" or "Mar to May"."""
    return units.when(periods).partition(" ")[2]


def ranks_factors(found: Sequence[Effect]) -> bool:
    """A lone `each` factor has nothing to be ranked against; its levels are ranked instead."""
    return not (len(found) == 1 and found[0].losses)


def summarise(source: Source) -> list[Summary]:
    """One for each objective. They share their `totals`, which are empty until they are given the source's parts."""
    objectives = by_objective(source.study, source.rows, source.model)
    cases = [Cases(one, source.study.design) for one in objectives]
    totals = Totals(source, cases, [int(one.runs[Base(one).run]) for one in objectives])
    return [Summary(source, one, effects(one.outcomes, one.design), totals, at) for at, one in enumerate(cases)]


def _ranked(rows: list[Total], *figures: str) -> list[Total]:
    """A figure that was never worked out counts for nothing. Names settle ties, as the order of batches must not."""
    return sorted(rows, key=lambda row: (*(-(row[name] or 0) for name in figures), row["kind"], row["name"]))


def _worth(row: Total, runs: int) -> Worth:
    sums = (row[f"{name}_sum"] or 0 for name in ("whole", "gain", "whole_joint", "joint"))
    return Worth._make((runs, *sums, np.inf if row["fatal_count"] else row["harm_sum"]))


def _fullness(row: Total) -> tuple[float, float]:
    return -round(mean(row, "share") or 0, 6), -row["used_sum"]


@dataclass(frozen=True)
class Base:
    """The run that the others are compared with. It has every factor at its starting level, if a run does."""

    outcomes: Outcomes

    @cached_property
    def run(self) -> int:
        return self.outcomes.base_run

    @property
    def levels(self) -> list[int]:
        return [int(level[self.run]) for level in self.outcomes.levels]

    @property
    def apart(self) -> np.ndarray:
        """[run] in how many factors it differs."""
        differs = (level != own for level, own in zip(self.outcomes.levels, self.levels, strict=True))
        return sum(differs, np.zeros(len(self.outcomes.runs), np.int64))

    def differing(self, run: int) -> list[int]:
        """The factors in which the run differs."""
        return [
            at
            for at, (level, own) in enumerate(zip(self.outcomes.levels, self.levels, strict=True))
            if level[run] != own
        ]

    def changes(self, values: np.ndarray) -> np.ndarray:
        """[run] NaN unless both have a value."""
        before = values[self.run]
        return without_noise(values - before, before)
