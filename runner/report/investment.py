"""A search's findings in words, for the terminal and the page. They hold users' text, unescaped."""

from collections.abc import Callable, Iterator
from functools import partial

from etnam_core.output.layout import counted, number
from etnam_core.output.objective import Objective, difference
from etnam_core.output.units import NO_UNITS, Units, figure

from ..results.investment import Decision, Findings, Scenario

_Amount = Callable[[float | None], str]


def sentences(found: Findings, units: Units = NO_UNITS, digits: int | None = None) -> list[str]:
    """What to build, what that costs and saves, which scenario is the worst, and how sure it is."""
    if found.value is None:
        return [_capital(found.message or "no choice is known yet that leaves every run feasible")]
    objective = Objective(found.objective, units, "total time")
    amount = partial(units.rounded, unit=objective.rate, digits=digits)
    outcome = [_value(found, objective, amount), *_saving(found, objective, amount)]
    outcome += [*_apart(found, objective, digits), *_worst(found, amount)]
    return [_choice(found), *_price(found, units), *outcome, _proof(found, amount)]


def worth_sentences(found: Findings, units: Units = NO_UNITS, digits: int | None = None) -> list[str]:
    """One for each chosen project, the most needed first."""
    chosen = [each for each in found.projects if each.units and (found.appraised or each.worth is not None)]
    chosen.sort(key=lambda each: (each.worth is not None, -(each.worth or 0.0)))
    objective = Objective(found.objective, units, "total time")
    return [_worth(found, each, objective, digits) for each in chosen]


def standing(value: float | None, bound: float | None, gap: float | None) -> str:
    """How far a search has come."""
    best = "no feasible choice yet" if value is None else f"best value {number(value)}"
    proven = "no bound yet" if bound is None else f"bound {number(bound)}"
    return f"{best}, {proven}" if gap is None else f"{best}, {proven}, gap {_percent(gap)}"


def _worth(found: Findings, project: Decision, objective: Objective, digits: int | None) -> str:
    if project.worth is None:
        return f"{project.project} is needed: without it, some run is infeasible."
    units, changes = objective.units, []
    worth = objective.qualified(units.rounded(project.worth, objective.rate, digits))
    said = (objective.exceeds_cost, objective.is_penalised)
    kinds = zip(said, ("spent", "undelivered"), (units.money, units.weight), strict=True)
    for (is_said, what, unit), before, after in zip(kinds, project.spending_without, found.spending, strict=True):
        if is_said and before is not None and after is not None:
            change = difference(before, after)
            size = units.rounded(abs(change), units.per_period(unit), digits)
            changes.append(f"{size} {'more' if change > 0 else 'less'} is {what}" if change else f"no more is {what}")
    told = f"{project.project} is worth {worth}{', after its own cost' if project.cost else ''}."
    return f"{told} With it, {' and '.join(changes)}." if changes else told


def _choice(found: Findings) -> str:
    names = [_named(each) for each in found.projects if each.units]
    listed = f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names) or "nothing"
    return f"Build {listed}." if found.status == "optimal" else f"The best choice so far is to build {listed}."


def _named(project: Decision) -> str:
    return project.project if project.units == 1 else f"{project.project} ({counted(project.units, 'unit')})"


def _price(found: Findings, units: Units) -> Iterator[str]:
    parts = []
    if found.chosen and found.budget is not None:
        parts.append(f"takes {number(found.outlay)} of the budget of {number(found.budget)}")
    elif found.outlay:
        parts.append(f"takes an outlay of {number(found.outlay)}")
    if found.cost:
        parts.append(
            f"costs {figure(found.cost, units.money)} " + (f"per {units.period}" if units.period else "a period")
        )
    if parts:
        yield f"That {' and '.join(parts)}."


def _value(found: Findings, objective: Objective, amount: _Amount) -> str:
    measure = objective.measure
    if len(found.scenarios) > 1:
        measure = f"{found.judge} {measure} over the {len(found.scenarios):,} scenarios"
    return f"The {measure} is {amount(found.value)}{', with the cost of the projects' if found.cost else ''}."


def _saving(found: Findings, objective: Objective, amount: _Amount) -> Iterator[str]:
    if not found.chosen:
        return
    if found.saving is not None:
        share = f" ({_percent(found.saving / abs(found.value_without))})" if found.value_without else ""
        change, without = f"{amount(found.saving)}{share}", f"{amount(found.value_without)} with nothing built"
        if objective.is_sum:
            yield f"That is {change} less than the {without}."
        else:
            yield f"That {'gains' if found.maximises else 'saves'} {change} against {without}."
    elif found.appraised:
        yield "With nothing built, some run is infeasible."


def _apart(found: Findings, objective: Objective, digits: int | None) -> Iterator[str]:
    """What is spent and what is undelivered, where the value tells neither."""
    units, (cost, shortfall) = objective.units, found.spending
    told = objective.apart(found.spending_without, found.spending, digits) if found.chosen else []
    if not told:
        if objective.exceeds_cost and cost is not None:
            told.append(f"Money spent is {units.rounded(cost, units.per_period(units.money), digits)}.")
        if objective.is_penalised and shortfall is not None:
            told.append(f"What is undelivered is {units.rounded(shortfall, units.per_period(units.weight), digits)}.")
    where = "On average" if found.judge == "mean" else "In the worst scenario"
    is_compared = found.chosen and found.value_without is not None
    where += " of each choice" if is_compared and found.judge == "worst" else ""
    for sentence in told:
        yield f"{where}, {sentence[0].lower()}{sentence[1:]}" if len(found.scenarios) > 1 else sentence


def _worst(found: Findings, amount: _Amount) -> Iterator[str]:
    if len(found.scenarios) > 1 and (worst := found.worst):
        known = found.chosen and worst.value_without is not None
        before = f" ({amount(worst.value_without)} with nothing built)" if known else ""
        net = " before the cost of the projects" if found.cost else ""
        yield f"The worst scenario is {worst.name}, at {amount(worst.value)}{net}{before}."
        yield from _former_worst(found, worst)


def _former_worst(found: Findings, worst: Scenario) -> Iterator[str]:
    """Without this, the saving of the worst case would seem to be at odds with the worst scenario's own."""
    if found.chosen and found.value_without is not None:
        former = (min if found.maximises else max)(found.scenarios, key=lambda each: each.value_without or 0.0)
        if number(former.value_without) != number(worst.value_without):
            yield f"With nothing built, the worst scenario is a different one: {former.name}."


def _proof(found: Findings, amount: _Amount) -> str:
    stopped = (
        ""
        if found.status == "optimal" and found.appraised
        else f"{_capital(found.message or 'the search was stopped')} "
    )
    if found.gap is None:
        return f"{stopped}No bound is known yet."
    if found.gap < 1e-9:
        return f"{stopped}No choice is better."
    return f"{stopped}No choice can do better than {amount(found.bound)}, a gap of {_percent(found.gap)}."


def _percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def _capital(text: str) -> str:
    return f"{text[0].upper()}{text[1:].removesuffix('.')}."
