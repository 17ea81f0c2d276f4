"""`etnam plan`."""

import click

from etnam_core.output.layout import counted, grid

from ..results.reasons import reasons_to_solve
from ..results.status import about
from ..store import open_store
from ..store.record import Ledger, as_stored, earlier_study
from ..study import Investment, Plan, Reach, plan_study
from ._options import json_option, store_option, strict_option
from ._printing import reason_lines, say, say_result, tally, warn
from ._study_words import say_question

_MOST_ROWS = 100
_MOST_NAMES = 8
_UNFOLDED = 10_000  # a count or a status means nothing on a line of its own


@click.command("plan")
@click.argument("study_file", metavar="STUDY")
@store_option
@json_option
@strict_option
def command(study_file: str, store: str | None, as_json: bool, strict: bool) -> None:
    """Check STUDY and list its runs and projects, the rows each edit touches, and what is done. It changes nothing."""
    plan = plan_study(study_file)
    warn(plan.warnings, strict)
    url = plan.default_store if store is None else store
    opened = open_store(url, read_only=True)
    ledger = Ledger.read(opened, as_stored(opened, plan.study))
    reasons = reasons_to_solve(opened, earlier_study(opened), plan, ledger)
    if as_json:
        say_result({**_as_json(plan, ledger, opened.url), "reasons": reasons, **_investment_as_json(plan.investment)})
    else:
        _show(plan, ledger, url, reasons)
        if plan.investment:
            _show_investment(plan.investment)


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


def _show(plan: Plan, ledger: Ledger, url: str, reasons: list[str]) -> None:
    study, width = plan.study, _UNFOLDED
    say_question(study.title, study.question)
    sizes = "; ".join(f"{factor.name}, {counted(len(factor.levels), 'level')}" for factor in study.factors)
    say(f"{study.name}: {counted(len(study.run_ids), 'run')}" + (f" ({study.design}: {sizes})" if sizes else ""))
    say(f"In {url}: {len(ledger.finished):,} done ({tally(ledger.counts())})")
    say(*reason_lines(reasons, len(study.run_ids) - len(ledger.finished)))
    if plan.reaches:
        edits = {
            "edit": [reach.place for reach in plan.reaches],
            "does": [_target(reach) for reach in plan.reaches],
            "rows": [f"{r.most:,}" if r.fewest == r.most else f"{r.fewest:,} to {r.most:,}" for r in plan.reaches],
        }
        say("", *grid(dict(edits), width))
    shown = study.run_ids[:_MOST_ROWS]
    levels = [study.levels(run) for run in range(len(shown))]
    columns = {factor.name: [str(chosen[factor.name]) for chosen in levels] for factor in study.factors}
    say("", *grid({"run_id": shown, **columns, "status": [ledger.status(run_id) for run_id in shown]}, width))
    if len(study.run_ids) > len(shown):
        say(f"  and {len(study.run_ids) - len(shown):,} more; --json lists them all")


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


def _show_investment(investment: Investment) -> None:
    projects, shown = investment.projects, investment.projects[:_MOST_ROWS]
    budget = "no budget" if investment.budget is None else f"a budget of {investment.budget:,.12g}"
    judged = "the mean of the runs" if investment.judge == "mean" else "the worst run"
    say("", f"{counted(len(projects), 'project')} for etnam invest, with {budget}, judged by {judged}")
    columns: dict[str, list] = {
        "project": [project.name for project in shown],
        "change": [project.change for project in shown],
        "rows": [len(project.rows) for project in shown],
        **{key: [getattr(project, key) for project in shown] for key in ("add", "outlay", "cost", "most")},
    }
    say(*grid(columns, _UNFOLDED))
    if len(projects) > len(shown):
        say(f"  and {len(projects) - len(shown):,} more; --json lists them all")
    for rule in investment.rules:
        names = [projects[at].name for at in rule.projects]
        rest = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        say(f"  At most {counted(rule.most, 'unit')} in all of {', '.join(names[:_MOST_NAMES])}{rest}")


def _target(reach: Reach) -> str:
    return next(f"{verb} {reach.edit[verb]}" for verb in ("change", "append", "remove") if verb in reach.edit)
