"""From where a search has come to what it found."""

from statistics import fmean

from etnam_core.output.objective import Objective, Spending

from ..results.investment import Decision, Findings, Scenario
from ..study import Investment, Study
from .state import State, Trial
from .worth import Appraisal, each_dropped


def findings_from(study: Study, investment: Investment, state: State, appraisal: Appraisal, seconds: float) -> Findings:
    nothing, unknown = [0] * len(investment.projects), [None] * len(study.run_ids)
    best, without = state.trial(state.best) if state.best else None, state.trial(nothing)
    objective = Objective(study.objective_of(0))
    projects = enumerate(zip(investment.projects, state.best or nothing, appraisal.worth, strict=True))
    dropped = {project: state.trial(units) for project, units in each_dropped(state).items()}

    def by_run(trial: Trial | None) -> list[Spending]:
        costs, shortfalls = trial and trial.costs, trial and trial.shortfalls
        # A round breaks no ties, so it spends any amount unless the objective counts money.
        return list(map(Spending, (objective.in_money and costs) or unknown, shortfalls or unknown))

    def judged(trial: Trial | None) -> Spending:
        if trial is None or trial.value is None:
            return Spending()
        runs = by_run(trial)
        if investment.judge == "worst":
            runs = [runs[max(range(len(runs)), key=lambda run: objective.harm * (trial.values[run] or 0.0))]]
        cost, shortfall = (None if None in column else fmean(column) for column in zip(*runs, strict=True))
        own = sum(count * one.cost for count, one in zip(trial.units, investment.projects, strict=True))
        return Spending(None if cost is None else cost + own, shortfall)

    values = best.values if best else unknown, without.values if without else unknown
    scenarios = zip(*values, by_run(best), by_run(without), strict=True)
    return Findings(
        status=state.status,
        message=state.message,
        objective=objective.name,
        judge=investment.judge,
        budget=investment.budget,
        value=state.value,
        bound=None if state.status == "infeasible" else state.bound,
        gap=state.gap,
        value_without=appraisal.value_without,
        appraised=appraisal.complete,
        projects=[
            Decision(one.name, n, float(n * one.outlay), float(n * one.cost), worth, judged(dropped.get(at)))
            for at, (one, n, worth) in projects
        ],
        scenarios=[Scenario(study.describe(run), *figures) for run, figures in enumerate(scenarios)],
        rounds=state.rounds,
        solves=state.solves,
        seconds=seconds,
        spending=judged(best),
        spending_without=judged(without),
    )
