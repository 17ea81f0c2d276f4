"""Factors that cannot move the result. Their effect of 0 would read as a finding."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from etnam_core.errors import InputError, Problem
from etnam_core.model import Model
from etnam_core.pop import COSTS

from .study import Study
from .variants import Variants, same_values

_MOST_FACTORS = 50
_MOST_RUNS = 500


def idle_factors(study: Study, model: Model, source: str) -> Iterator[Problem]:
    """Raises InputError for one that a later factor undoes, as the runs would not have the levels that they show."""
    variants = Variants(model, study, source)
    listed = [str(level.label) for factor in study.factors if factor.kind == "objective" for level in factor.levels]
    objectives = listed or [study.objective]
    for position, factor in enumerate(study.factors[:_MOST_FACTORS]):
        if factor.kind != "numbers" or len({level.label for level in factor.levels}) < 2:
            continue
        place, change = f"{source}, factors.{factor.name}", factor.levels[0].edits[0]["change"]
        if change in COSTS and set(objectives).isdisjoint(COSTS[change]):
            yield Problem(place, f"{change} does not count under {' or '.join(objectives)}, so it cannot move the plan")
        elif all(_is_idle(study, variants, position, choices) for choices in _spread(study.choices)):
            earlier = replace(study, factors=study.factors[: position + 1])
            before = Variants(model, earlier, source)
            if not all(_is_idle(earlier, before, position, run[: position + 1]) for run in _spread(study.choices)):
                raise InputError.at(place, "a later factor sets or removes its rows in every run; move it below that")
            yield Problem(place, "its lowest and highest levels give the same model; its rows may be unlimited or 0")


def _spread(runs: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    return runs if len(runs) <= _MOST_RUNS else [runs[0], runs[-1], *Random(0).sample(runs, _MOST_RUNS)]


def _is_idle(study: Study, variants: Variants, position: int, choices: Sequence[int]) -> bool:
    sizes = [float("inf") if level.label is None else float(level.label) for level in study.factors[position].levels]
    ends = sizes.index(min(sizes)), sizes.index(max(sizes))
    try:
        low, high = (variants.build([*choices[:position], end, *choices[position + 1 :]])[0] for end in ends)
    except InputError:  # a combination that the design leaves out
        return False
    return same_values(low, high)
