"""The output report on plants: their batches, and what those use and make."""

from collections import defaultdict

import numpy as np

from etnam_core.model import scheduled
from etnam_core.output.solved_run import SolvedRun, period_column, spare
from etnam_core.words.blocks import Blocks, Columns, Heading, Table, note

_DIGITS = 6
_FLOWS = ("used", "made", "surplus")


def plant_columns(solved: SolvedRun) -> Columns:
    """A line for each plant, with all its periods together."""
    plants, capacity = solved.model.plants, scheduled(solved.model, "plants", "capacity").sum(axis=0)
    batches, cost, surplus = (
        solved.by_period(solved.numbers("plants", name)).sum(axis=0) for name in ("batches", "cost", "surplus")
    )
    columns = {
        "node": plants["node"].tolist(),
        "recipe": plants["recipe"].tolist(),
        "batches": batches.tolist(),
        "capacity": capacity.tolist(),
        "spare": spare(capacity, batches),
        "cost": cost.tolist(),
    }
    return columns | ({f"surplus ({solved.units.cargo})": surplus.tolist()} if surplus.any() else {})


def plant_report(solved: SolvedRun) -> Blocks:
    model = solved.model
    if not len(model.plants):
        yield note("The model has no plants.")
        return
    if model.periods:
        yield note("Figures are for all periods together.")
    yield Table(plant_columns(solved), digits=_DIGITS)

    yield Heading("What they use and make", underlined=False)
    sums: dict[tuple[str, str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(_FLOWS)))
    for row in solved.rows("plant_flows"):
        sums[row["node"], row["recipe"], row["commodity"] or row["resource"]] += [row[name] for name in _FLOWS]
    lines = [(*key, *figures.tolist()) for key, figures in sorted(sums.items(), key=lambda item: item[0][:2])]
    if lines:
        yield note("Each is in its own unit. A surplus is made, but nobody takes it, and it is discarded.")
    titles = ("node", "recipe", "of", *_FLOWS)
    yield Table({title: [line[at] for line in lines] for at, title in enumerate(titles)}, "Nothing is made.", _DIGITS)

    if model.periods and lines:
        yield Heading("Batches by period", underlined=False)
        batches = solved.by_period(solved.numbers("plants", "batches"))
        plant, period = np.nonzero(batches.T)
        columns = {name: model.plants[name][plant].tolist() for name in ("node", "recipe")}
        columns |= period_column(model.periods[each] for each in period)
        figures = {"batches": batches, "capacity": scheduled(model, "plants", "capacity")}
        yield Table(columns | {title: each[period, plant].tolist() for title, each in figures.items()}, digits=_DIGITS)
