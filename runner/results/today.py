"""A study's base case beside the model's actuals, and the tables that a data set has of that."""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from etnam_core.model import Model
from etnam_core.output.arrow import from_rows
from etnam_core.output.schemas import TODAY
from etnam_core.words.figures import counted, listed, number
from etnam_core.words.today import Sides, Today

from ..store import Store
from ..store.record import DamagedBatchError, Ledger, asked_study, is_searching, load_search
from ..study import ALL_OPEN, Investment, Project, Variants
from .effects import by_objective, rows_of
from .investment import Recommendation, recommendation_of
from .stored_run import stored_solution


def stored_today(store: Store, ledger: Ledger, model: Model) -> tuple[int, Today] | None:
    """The run that is compared, and how. None if there are no actuals, or while that run has no answer."""
    study = ledger.study
    if not len(model.actuals) or is_searching(study):
        return None
    from etnam_core.output.today import beside_today  # which loads SciPy's solvers

    variants = Variants(model, study)
    outcomes = by_objective(study, rows_of(ledger), variants.base(study.objective_of(0)) or model)[0]
    run = int(outcomes.runs[outcomes.base_run])
    entry = ledger.finished.get(study.run_ids[run])
    if entry is None or entry.row["status"] not in ("optimal", "infeasible"):
        return None
    try:
        solved = stored_solution(store, entry, variants.model(run), study.settings, lambda _: None)
    except DamagedBatchError:
        return None
    if (found := recommendation_of(study)) is None:
        today = beside_today(solved)
        if any(warning.message.startswith(ALL_OPEN) for warning in model.warnings):
            free = "Every candidate is open in the plan, and neither side pays for those that it uses."
            today = replace(today, caveats=[*today.caveats, free])
    elif study.search and (search := load_search(store, study.search["key"])):
        # As the study states it, no project is built and none of the rows that projects open is closed.
        today = beside_today(solved, Variants(model, asked_study(search)).model(run))
        today = _with_projects(today, Investment.from_dict(search["question"]["investment"]), found)
    else:
        return None
    against = f"Both are at the rates of the run with {study.describe(run)}." if len(study.run_ids) > 1 else ""
    return run, replace(today, against=against)


def _with_projects(today: Today, investment: Investment, found: Recommendation) -> Today:
    """Today pays for each row that a project opens and that its flows use."""
    opening = [project for project in investment.offered if project.opens]
    running = [project for project in opening if any(limit in today.in_use for limit in project.limits)]
    fixed = Sides(sum((project.cost for project in running), 0.0), found.cost)
    shut = {(f"{kind}_minimum", name) for project in opening for kind, name in {*project.limits} - {*today.in_use}}
    caveats = [*today.caveats]
    if outlay := sum(each.outlay for each in found.projects if each.project not in {one.name for one in running}):
        caveats.append(f"The plan also needs an outlay of {number(outlay)}, which is no part of its cost.")
    return replace(
        today,
        costs={**today.costs, "fixed costs": fixed} if any(fixed) else today.costs,
        breaches=[breach for breach in today.breaches if (breach.kind, breach.name) not in shut],
        caveats=caveats,
        assumptions=[*today.assumptions, *[_running(running)] * bool(fixed.today)],
    )


def _running(projects: Sequence[Project]) -> str:
    names = listed([project.limits[0][1] for project in projects], 12)
    return f"Today's fixed costs are those of the {counted(len(projects), 'place')} in use: {names}."


def today_tables(run_id: str, today: Today | None) -> dict[str, pa.Table]:
    rows: dict[str, list[dict]] = {name: [] for name in TODAY}
    if today:
        caveat = " ".join(today.caveats) or None
        for part, sides in today.costs.items():
            rows["today_costs"].append({"part": part, **sides._asdict(), "saving": sides.saving, "caveat": caveat})
        rows["today_flows"] = [flow._asdict() for flow in today.flows]
        rows["today_breaches"] = [breach._asdict() for breach in today.breaches]
        notes = {"headline": [today.headline()], "caveat": today.caveats, "assumption": today.assumptions}
        rows["today_notes"] = [{"kind": kind, "text": text} for kind, texts in notes.items() for text in texts]
    return {name: from_rows(TODAY[name], [{"run_id": run_id, **row} for row in own]) for name, own in rows.items()}
