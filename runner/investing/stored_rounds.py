"""A round as a stored study: the scenarios with some units built, each solved for a verdict."""

from collections.abc import Sequence
from dataclasses import replace

from etnam_core.errors import SolverError

from ..execution.verdicts import Verdict
from ..store.record import Ledger
from ..study import Investment, Study, built, short_hash


def round_study(parent: Study, investment: Investment, units: Sequence[float], number: int) -> Study:
    """Its runs keep no tables, so their ids must be those of no ordinary run."""
    assert parent.search is not None
    study, key = built(parent, investment, units), parent.search["key"]
    limits = sorted({limit for project in investment.projects for limit in project.limits})
    return replace(
        study,
        run_ids=[short_hash(f"round {key} {run_id}") for run_id in study.run_ids],
        settings=replace(study.settings, tables=(), tie_break=False, exact_prices=False),
        search={"key": key, "parent": parent.id, "number": number, "limits": limits},
    )


def verdicts(ledger: Ledger) -> list[Verdict]:
    """Raises SolverError if a run failed, since nothing may be concluded from that."""
    study, found = ledger.study, []
    for run, run_id in enumerate(study.run_ids):
        entry = ledger.finished.get(run_id)
        if entry and entry.row["status"] == "failed":
            name = f"the run with {study.describe(run)}" if study.factors else "the only run"
            raise SolverError(f"{name} failed: {entry.row['message']}. The search so far is kept")
        verdict = Verdict(**entry.row["verdict"]) if entry else Verdict("stopped", message="its result was lost")
        if entry and not verdict.is_answer:
            verdict = replace(verdict, message=f"{verdict.message}; raise that limit under [run]")
        found.append(verdict)
    return found
