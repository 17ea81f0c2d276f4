"""The commands that plan and solve a study, or choose its projects."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from etnam_core.errors import abridged
from etnam_core.words.figures import counted
from etnam_core.words.text import grid

from .. import api
from ._options import (
    broker_option,
    gap_option,
    jobs_option,
    json_option,
    priority_option,
    store_argument,
    store_option,
    strict_option,
    time_limit_option,
)
from ._printing import UNFOLDED, note, quoted, say, say_question, say_result, show, tally, warn

if TYPE_CHECKING:
    from ..study import Investment, StudyPlan
_MOST_ROWS = 100
_MOST_NAMES = 8


class _ExampleOption(click.Option):
    """Its help names the examples, which are looked for only then."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:

        self.help = f"One of {', '.join(api.models.example_names())}."
        return super().get_help_record(ctx)


@click.command("init", short_help="Copy a working example study and its model.")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--example", default="sample", show_default=True, metavar="NAME", cls=_ExampleOption)
@click.option("--format", type=click.Choice(["xlsx"]), help="Give the model as a workbook that explains its columns.")
def init(folder: Path, example: str, format: str | None) -> None:
    """Copy a working example study and its model into DIR."""
    command = api.models.start_from_example(example, folder, as_workbook=format == "xlsx")
    say(f"Copied the {example} example to {folder}. Next: etnam {command} {quoted(str(folder / 'study.toml'))}")


@click.command("schema", short_help="Write the JSON Schema by which editors complete study files.")
@click.option("--out", type=click.Path(path_type=Path), metavar="F.json", help="Write it here, and not to stdout.")
def schema(out: Path | None) -> None:
    """Print the JSON Schema of study files, by which an editor completes and checks their keys.

    Save it as study.schema.json, and begin the study file with the line: #:schema ./study.schema.json
    """
    text = api.models.schema_text(out)
    if out is None:
        show([text])
    else:
        note(f"wrote {out}")


@click.command("plan", short_help="Show the runs that a study expands to.")
@click.argument("study_file", metavar="STUDY")
@store_option
@json_option
@strict_option
def plan(study_file: str, store: str | None, as_json: bool, strict: bool) -> None:
    """Check STUDY and list its runs and projects, the rows each edit touches, and what is done. It changes nothing."""
    planned, found = api.work.preview(study_file, store, partial(warn, strict=strict))
    if as_json:
        say_result(found)
    else:
        _show_plan(planned, found, planned.default_store if store is None else store)
        if planned.investment:
            _show_investment(planned.investment)


def _show_plan(plan: "StudyPlan", found: dict[str, Any], url: str) -> None:

    study = plan.study
    say_question(study.title, study.question)
    sizes = "; ".join(f"{factor.name}, {counted(len(factor.levels), 'level')}" for factor in study.factors)
    say(f"{study.name}: {counted(len(study.run_ids), 'run')}" + (f" ({study.design}: {sizes})" if sizes else ""))
    say(f"In {url}: {found['done']:,} done ({tally(found['counts'])})")
    say(*api.work.reason_lines(found["reasons"], found["total"] - found["done"]))
    if plan.reaches:
        edits = {
            "edit": [reach.place for reach in plan.reaches],
            "does": [edit["edit"] for edit in found["edits"]],
            "rows": [f"{r.most:,}" if r.fewest == r.most else f"{r.fewest:,} to {r.most:,}" for r in plan.reaches],
        }
        say("", *grid(dict(edits), UNFOLDED))
    shown = study.run_ids[:_MOST_ROWS]
    levels = [study.levels(run) for run in range(len(shown))]
    columns = {factor.name: [str(chosen[factor.name]) for chosen in levels] for factor in study.factors}
    say(
        "",
        *grid({"run_id": shown, **columns, "status": [run["status"] for run in found["runs"][:_MOST_ROWS]]}, UNFOLDED),
    )
    if len(study.run_ids) > len(shown):
        say(f"  and {len(study.run_ids) - len(shown):,} more; --json lists them all")


def _show_investment(investment: "Investment") -> None:
    projects, shown = investment.offered, investment.offered[:_MOST_ROWS]
    budget = "no budget" if investment.budget is None else f"a budget of {investment.budget:,.12g}"
    judged = "the mean of the runs" if investment.judge == "mean" else "the worst run"
    say("", f"{counted(len(projects), 'project')} for etnam invest, with {budget}, judged by {judged}")
    columns: dict[str, list] = {
        "project": [project.name for project in shown],
        "change": [
            f"open {project.change.partition('.')[0]}" if project.opens else project.change for project in shown
        ],
        "rows": [len(project.rows) for project in shown],
        **{key: [getattr(project, key) for project in shown] for key in ("add", "outlay", "cost", "most")},
    }
    columns["add"] = [None if project.opens else project.add for project in shown]
    if projects:
        say(*grid(columns, UNFOLDED))
    if len(projects) > len(shown):
        say(f"  and {len(projects) - len(shown):,} more; --json lists them all")
    for rule in investment.stated_rules:
        names = [projects[at].name for at in rule.projects]
        ends = [f"at least {counted(rule.least, 'unit')}"] if rule.least else []
        ends += [] if rule.most is None else [f"at most {counted(rule.most, 'unit')}"]
        say(f"  {(' and '.join(ends) or 'any units').capitalize()} in all of {abridged(names, _MOST_NAMES)}")
    if investment.ways:
        say(f"  One link each for {counted(len(investment.destinations), 'destination')}")


@click.command("run", short_help="Solve a study's missing runs and combine the results.")
@click.argument("study_file", metavar="STUDY")
@store_option
@jobs_option
@broker_option
@priority_option
@strict_option
def run(
    study_file: str, store: str | None, jobs: int | None, broker: str | None, priority: float | None, strict: bool
) -> None:
    """Solve the runs of STUDY that the store lacks, then combine all results into STORE/results.

    Stop it at any moment: the same command goes on from there.
    """
    from ._working import Terminal, finish

    finish(api.work.begin_study(study_file, store, _workers(broker, jobs), Terminal(strict)), jobs, priority)


@click.command("invest", short_help="Choose which of a study's projects to build.")
@click.argument("study_file", metavar="STUDY")
@store_option
@jobs_option
@broker_option
@priority_option
@gap_option(help="Stop once no choice can be better by more than this share.  [default: 0.0001]")
@time_limit_option(help="Stop searching after S seconds.")
@json_option
@strict_option
def invest(
    study_file: str,
    store: str | None,
    jobs: int | None,
    broker: str | None,
    priority: float | None,
    gap: float | None,
    time_limit: float | None,
    as_json: bool,
    strict: bool,
) -> None:
    """Choose which projects of STUDY's [invest] section to build, judged over all its runs.

    Stop it at any moment: the same command goes on from there.

    Exits with 0 if optimal, 2 on bad input, 3 if infeasible, 4 if stopped or cancelled and 130 on Ctrl-C.
    """
    from ._working import Terminal, search

    work = api.work.begin_search(study_file, store, _workers(broker, jobs), gap, Terminal(strict))
    search(work, jobs, priority, time_limit, as_json)


@click.command("submit", short_help="Hand a study to the workers and return.")
@click.argument("study_file", metavar="STUDY")
@click.option("--store", metavar="URL", envvar="ETNAM_STORE", required=True, help="One that every worker can reach.")
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", required=True, help="redis://… or rediss://…")
@priority_option
@click.option("--invest", is_flag=True, help="Have them choose its projects, as etnam invest does.")
@gap_option(help="With --invest, stop once no choice can be better by more than this share.  [default: 0.0001]")
@strict_option
def submit(
    study_file: str, store: str, broker: str, priority: float | None, invest: bool, gap: float | None, strict: bool
) -> None:
    """Hand STUDY to the workers and return. They solve it and combine the results with no client alive."""
    from ._working import Terminal

    if invest:
        work = api.work.begin_search(study_file, store, broker, gap, Terminal(strict))
    elif gap is None:
        work = api.work.begin_study(study_file, store, broker, Terminal(strict))
    else:
        raise click.UsageError("--gap is for a choice of projects; add --invest")
    work.hand_over(priority)
    say(f"Submitted {work.study.name}: {'choosing projects over ' * invest}{counted(len(work.study.run_ids), 'run')}")
    say(f"To follow it: etnam status {quoted(store)} --watch")


@click.command("resume", short_help="Go on with the study that a store holds.")
@store_argument
@jobs_option
@broker_option
@priority_option
@click.option("--retry-failed", is_flag=True, help="Give the failed runs a new set of attempts.")
@click.option("--time-limit", type=click.FloatRange(0), metavar="S", help="A new limit for each run; 0 for none.")
@click.option("--max-iterations", type=click.IntRange(0), metavar="N", help="A new limit for each run; 0 for none.")
def resume(
    store: str,
    jobs: int | None,
    broker: str | None,
    priority: float | None,
    retry_failed: bool,
    time_limit: float | None,
    max_iterations: int | None,
) -> None:
    """Go on with the study or the search for projects in STORE. It needs no study file or model.

    A run that stopped at a limit goes on from where it was once that limit is raised.
    """
    from ._working import Terminal, finish, search

    if time_limit is not None and not math.isfinite(time_limit):
        raise click.BadParameter("give a number of seconds, or 0 for no limit", param_hint="--time-limit")
    work = api.work.take_up(
        store, _workers(broker, jobs), retry_failed, time_limit, max_iterations, Terminal(store=store)
    )
    if work.investment:
        search(work, jobs, priority)
    else:
        finish(work, jobs, priority)


def _workers(url: str | None, jobs: int | None) -> str | None:
    """None says to solve here. `--jobs` asks for that, whatever ETNAM_BROKER says."""
    if not url:
        return None
    if jobs is not None:
        if click.get_current_context().get_parameter_source("broker") is ParameterSource.ENVIRONMENT:
            return None
        raise click.UsageError("--jobs is for local processes; with --broker, each worker has its own --concurrency")
    return url
