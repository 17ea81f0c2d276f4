"""What a study would solve in a store, and why, before anything is changed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from etnam_core.errors import InputError, Problem, quietly
from etnam_core.model import model_changes
from etnam_core.words.figures import counted

from ..results.status import about
from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import (
    Commit,
    CommitFeed,
    Ledger,
    as_stored,
    earlier_study,
    ending,
    is_searching,
    live_notes,
    load_model,
    read_commits,
)
from ..study import Investment, Plan, Reach, Study, plan_study, study_changes
from .arguments import Address, raise_warnings

StudySource: TypeAlias = Address | Mapping[str, Any]  # a study file, or a dict with the same keys


def plan(study: StudySource, store: Address | None = None) -> dict[str, Any]:
    """The runs and projects of a study, and which are done, as `etnam plan --json` lists them. It changes nothing."""
    warnings: list[Problem] = []
    with quietly():
        found = preview(study, store, warnings.extend)[1]
    raise_warnings(warnings)
    return {**found, "warnings": list(dict.fromkeys(map(str, warnings)))}


def preview(
    source: StudySource, store: Address | None, on_warnings: Callable[[Sequence[Problem]], None]
) -> tuple[Plan, dict[str, Any]]:
    """`on_warnings` hears of the study's before the store is read."""
    planned = plan_study(source)
    on_warnings(planned.warnings)
    opened = open_store(planned.default_store if store is None else store, read_only=True)
    ledger = Ledger.read(opened, as_stored(opened, planned.study))
    reasons = _reasons_to_solve(opened, earlier_study(opened), planned, ledger)
    return planned, {
        **_as_json(planned, ledger, opened.url),
        "reasons": reasons,
        **_investment_as_json(planned.investment),
    }


def _as_json(plan: Plan, ledger: Ledger, url: str) -> dict:
    study = plan.study
    return {
        "study": study.name,
        "design": study.design,
        "store": url,
        "total": len(study.run_ids),
        "done": len(ledger.finished),
        "counts": ledger.counts(),
        "factors": {factor.name: [level.label for level in factor.levels] for factor in study.factors},
        "edits": [
            {"place": reach.place, "edit": _target(reach), "rows": reach.most, "fewest_rows": reach.fewest}
            for reach in plan.reaches
        ],
        "runs": [{**about(ledger, run), "status": ledger.status(run_id)} for run, run_id in enumerate(study.run_ids)],
    }


def _investment_as_json(investment: Investment | None) -> dict:
    if investment is None:
        return {}
    projects = investment.projects
    return {
        "budget": investment.budget,
        "judge": investment.judge,
        "projects": [{**vars(project), "rows": [name for _, name in project.limits]} for project in projects],
        "rules": [{"of": [projects[at].name for at in rule.projects], "most": rule.most} for rule in investment.rules],
    }


def _target(reach: Reach) -> str:
    return next(f"{verb} {reach.edit[verb]}" for verb in ("change", "append", "remove") if verb in reach.edit)


def replacement_notes(store: Store, plan: Plan, study: Study) -> Iterator[str]:
    """What to know before the plan's `study`, as it will be stored, takes the place of the store's current one."""
    earlier = earlier_study(store)
    if earlier is None or earlier.id == study.id:
        return
    commits = CommitFeed(store).news()
    if is_searching(earlier):
        yield f"This replaces the search for projects in {earlier.name}. `etnam invest` can still go on with it."
    else:
        yield from _unfinished_note(store, earlier, commits)
    ledger = Ledger(study, commits)
    yield from reason_lines(_reasons_to_solve(store, earlier, plan, ledger), len(study.run_ids) - len(ledger.finished))


def search_replacement_notes(store: Store) -> Iterator[str]:
    """One search takes nothing from another, and most follow on from the last."""
    if (earlier := earlier_study(store)) and earlier.search is None:
        yield from _unfinished_note(store, earlier, read_commits(store))


def _unfinished_note(store: Store, earlier: Study, commits: Iterable[Commit]) -> Iterator[str]:
    if ending(store, earlier.id) is None:
        done = f"{len(Ledger(earlier, commits).finished):,} of {counted(len(earlier.run_ids), 'run')} finished"
        workers = len({held["holder"] for held in live_notes(store, earlier.id)})
        busy = f" and {counted(workers, 'worker')} solving" if workers else ""
        yield (f"This replaces the study {earlier.name}, which has {done}{busy}. Its finished runs are kept.")


def reason_lines(reasons: list[str], missing: int) -> list[str]:
    return [f"{counted(missing, 'run')} to solve, because:", *(f"  {reason}" for reason in reasons)] if reasons else []


def _reasons_to_solve(store: Store, earlier: Study | None, plan: Plan, ledger: Ledger) -> list[str]:
    """`earlier` is the store's current study, and `ledger` is that of the planned one."""
    missing = set(plan.study.run_ids) - ledger.finished.keys()
    reasons = ledger.reasons()
    if earlier is None or ledger.is_blank or not missing - ledger.refused.keys() - set(earlier.run_ids):
        return reasons
    if earlier.search is not None:
        return ["the store's results are those of `etnam invest`, which writes them again if it is repeated", *reasons]
    changes = [*_model_changes(store, earlier, plan), *study_changes(earlier, plan.study)]
    return (changes or ["the study has combinations of levels that the last one lacked"]) + reasons


def _model_changes(store: Store, earlier: Study, plan: Plan) -> list[str]:
    if earlier.model == plan.study.model:
        return []
    try:
        found = model_changes(load_model(store, earlier), plan.model)
    except StoreAwayError:
        raise
    except (StoreError, InputError):  # the new study does not need the old model
        found = []
    return found or ["the model changed"]
