"""Studies whose results are dictated, for sizes and patterns of missing runs that would take long to solve."""

from runner.store.record.commits import Commit
from runner.store.record.ledger import Ledger
from runner.study.study import Factor, Level, Settings, Study


def numeric(name, values):
    return Factor(name, "numbers", [Level(float(x), [{"change": "links.toll", "scale": float(x)}]) for x in values])


def cases(name, labels):
    return Factor(name, "cases", [Level(label, [{"change": "links.toll", "add": 1}]) for label in labels])


def each(name, links):
    closing = [Level(link, [{"change": "links.capacity", "where": {"id": link}, "set": 0}]) for link in links]
    return Factor(name, "each", [Level("none"), *closing])


def optimal(value):
    return {"status": "optimal", "objective_value": float(value), "shortfall": 0.0}


def infeasible(shortfall):
    return {"status": "infeasible", "objective_value": None, "shortfall": float(shortfall)}


def dictated(design, factors, choices, result, tables=()):
    """A ledger in which `result(*levels)` is each run's row; None leaves the run pending."""
    choices = [tuple(map(int, chosen)) for chosen in choices]
    ids = [f"{run:016x}" for run in range(len(choices))]
    study = Study("dictated", design, "", "min-cost", [], factors, ids, choices, Settings(tables), 1)
    results = ((run_id, result(*chosen)) for run_id, chosen in zip(ids, choices, strict=True))
    rows = [{"run_id": run_id, "attempts": 3, "iterations": 1, **row} for run_id, row in results if row]
    commit = Commit(None, "commit", 0.0, "batch", 0, 0.0, tables, None, None, 0, rows, etnam_version="0.3.0")
    return Ledger(study, [commit])
