"""All that is known about the runs of one objective, ranked for the findings and the charts alike."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from etnam_core.model import unit_weights
from etnam_core.output.layout import counted
from etnam_core.output.worth import Group, group_of

from ...results.effects import CORRELATION, Effect, Outcomes
from ...study import Study
from .source import Source
from .totals import Total, Totals, mean
from .words import Words


@dataclass(frozen=True)
class Chapter:
    source: Source
    outcomes: Outcomes
    effects: list[Effect]
    totals: Totals
    at: int  # among the objectives

    @cached_property
    def words(self) -> Words:
        return Words(self.source.model, self.outcomes.objective, self.source.study.targets)

    @property
    def is_single(self) -> bool:
        return len(self.outcomes.runs) == 1

    @property
    def is_sampled(self) -> bool:
        return is_sampled(self.source.study, self.effects)

    @property
    def basis(self) -> str:
        """The status of the runs that plans are averaged over."""
        return self.totals.basis[self.at]

    @property
    def averaged(self) -> str:
        """Ends a note on figures that are averages over plans."""
        return "" if self.is_single else f", averaged over {counted(self.runs(self.basis), self.basis + ' run')}"

    def runs(self, *states: str) -> int:
        return self.totals.runs(self.at, *states)

    @cached_property
    def binding(self) -> list[Total]:
        """Most often first. Trucks and tons do not compare unit for unit, so ties go by the worth of the whole."""
        return _ranked(self.totals.binding.of(self.at), "size_count", "whole_sum", "joint_sum", "harm_sum")

    @cached_property
    def holding_back(self) -> list[Total]:
        """The binding limits of which more is known to help, alone or with others."""
        return _ranked([row for row in self.binding if row["helps_sum"]], "helps_sum", "whole_sum", "joint_sum")

    @cached_property
    def bottlenecks(self) -> list[Total]:
        return _ranked(self.totals.bottlenecks.of(self.at), "relief_count", "alone_sum", "joint_sum", "relief_sum")

    def groups(self, status: str) -> dict[Group, Total]:
        """The limits that only help together in optimal, or in infeasible, runs. Most often first."""
        sums = self.totals.savers if status == "optimal" else self.totals.relievers
        found: dict[Group, Total] = {}
        for row in _ranked(sums.of(self.at), "worth_count", "whole_sum"):
            found.setdefault(group_of(row), row)
        return found

    @cached_property
    def short(self) -> list[Total]:
        """The largest average shortfall first. Barrels and tons compare by `weight`, which is None if not known."""
        model, rows = self.source.model, self.totals.short.of(self.at)
        weights = dict(zip(model.commodities["commodity"], unit_weights(model).tolist(), strict=True))
        pairs = zip(*(model.demands[name] for name in ("commodity", "origin", "destination")), strict=True)
        goods = {f"{what}:{start}>{end}": what for what, start, end in pairs} if rows else {}
        names = [_commodity(row, goods) for row in rows]
        known = weights.keys() >= set(names) and not _reweighs(self.source.study)
        for row, name in zip(rows, names, strict=True):
            row["amount"] = row["short_sum"] / row["short_count"]
            row["weight"] = row["amount"] * weights[name] if known else None
        return sorted(rows, key=lambda row: (-float(f"{row['weight'] or row['amount']:.7g}"), row["name"]))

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


def is_sampled(study: Study, effects: list[Effect]) -> bool:
    """Such a study has no base case, as its levels are drawn."""
    return study.design in ("lhs", "sobol") and any(effect.method == CORRELATION for effect in effects)


def _commodity(row: Total, of_pair: dict[str, str]) -> str:
    """A commodity's name may hold a colon, so a pair's name is split only if a factor added the pair."""
    name: str = row["name"]
    return of_pair.get(name, name.partition(":")[0]) if row["kind"] == "demand" else name


def _reweighs(study: Study) -> bool:
    return "commodities.units_per_ton" in replace(study, edits=()).targets


def _ranked(rows: list[Total], *figures: str) -> list[Total]:
    """A figure that was never worked out counts for nothing. Names settle ties, as the order of batches must not."""
    return sorted(rows, key=lambda row: (*(-(row[name] or 0) for name in figures), row["kind"], row["name"]))


def _fullness(row: Total) -> tuple[float, float]:
    return -round(mean(row, "share") or 0, 6), -row["used_sum"]


def short_share(total: Total) -> float:
    """Of what a demand requires, in the runs where it falls short."""
    return total["short_sum"] / total["size_sum"]
