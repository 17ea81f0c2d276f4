"""`etnam invest` against one MIP in HiGHS: python -m benchmarks.invest

etnam is timed as a whole command, with one solving process and a new store. The MIP is timed without its building.
"""

import csv
import json
import math
import random
import tempfile
import time
import tomllib
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import click
import highspy
import numpy as np
from scipy import sparse

from benchmarks.figures import Rows, cases_option, check, print_table, times
from benchmarks.models import write_csv
from benchmarks.node_arc import load_node_arc
from benchmarks.sides import CHECKOUT
from etnam_core.model import limit_sizes
from runner.study import Variants, built, plan_study

_GAP = 1e-4
_RELAXED = 1e-3  # the MIP mixes methods on a route, so it may be lower than the true optimum by this share
_TARGET, _MARGIN = 10, 1.1  # the MIP is stopped a little after it has taken so many times as long
_DESIGNS = ((10, 35, 10), (10, 35, 25), (10, 60, 25))  # nodes, links and pairs
_TURNS = 3  # for a design, the best counts

Table = list[dict[str, Any]]


def medium(cases: Path, cap: float) -> Rows:
    yield "study", "etnam, s", "rounds", "solves", "one MIP, s", "faster by"
    study = cases / "invest/medium"
    seconds, ours = _invest(study)
    known = dict(line.split(",") for line in (cases / "invest/expected.csv").read_text().split())
    check("medium", ours["value"], float(known["medium"]), _GAP)
    value, theirs = _solved(_over_all_runs(study), min(cap, _TARGET * _MARGIN * seconds))
    if value is not None:
        check("medium", ours["value"], value, _RELAXED if ours["value"] > value else 2 * _GAP)
    over = "over " if value is None else ""
    yield "medium", seconds, ours["rounds"], ours["solves"], f"{over}{theirs:.0f}", over + times(theirs, seconds)


def designs(cases: Path, cap: float) -> Rows:
    yield "nodes, links, pairs", "etnam, s", "rounds", "direct MIP, s", "twice that plus 2 s", "within it"
    for sizes in _DESIGNS:
        name, (links, demands) = ", ".join(map(str, sizes)), _design(*sizes)
        with tempfile.TemporaryDirectory() as folder:
            study = _design_study(Path(folder), links, demands)
            seconds, ours = min((_invest(study) for _ in range(_TURNS)), key=lambda each: each[0])
        value, theirs = min(
            (_solved(_design_mip(links, demands), cap) for _ in range(_TURNS)), key=lambda each: each[1]
        )
        if value is None:
            raise click.ClickException(f"{name}: the direct MIP needs a higher --cap")
        check(name, ours["value"], value, 2 * _GAP)
        allowed = 2 * theirs + 2
        yield name, seconds, ours["rounds"], theirs, allowed, "yes" if seconds <= allowed else "no"


def one_source(cases: Path, cap: float) -> Rows:
    yield "study", "etnam, s", "rounds", "direct MIP, s", "twice that plus 2 s", "within it"
    name, study = "one-source-large", cases / "designs/one-source-large"
    seconds, ours = _invest(study)
    value, theirs = _solved(_one_source_mip(study), cap)
    if value is None:
        raise click.ClickException(f"{name}: the direct MIP needs a higher --cap")
    check(name, ours["value"], value, 2 * _GAP)
    allowed = 2 * theirs + 2
    yield name, seconds, ours["rounds"], theirs, allowed, "yes" if seconds <= allowed else "no"


PARTS: dict[str, Callable[[Path, float], Rows]] = {"medium": medium, "designs": designs, "one-source": one_source}


def _invest(study: Path) -> tuple[float, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as store:
        words = "invest", study, "--store", store, "--jobs", 1, "--gap", _GAP, "--json"
        said, seconds, _ = CHECKOUT.command(*words)
    return seconds, json.loads(said)


def _highs() -> Any:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": _GAP}.items():
        highs.setOptionValue(option, value)
    return highs


def _solved(highs: Any, cap: float) -> tuple[float | None, float]:
    """The optimum, or None and `cap` if so many seconds were not enough."""
    highs.setOptionValue("time_limit", float(cap))
    began = time.perf_counter()
    highs.run()
    seconds, status = time.perf_counter() - began, highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None, cap
    if status != highspy.HighsModelStatus.kOptimal:
        raise click.ClickException(f"the MIP ended as {highs.modelStatusToString(status)}")
    return highs.getInfo().objective_function_value, seconds


def _over_all_runs(path: Path) -> Any:
    """The node-arc baseline of each run, joined by the projects. For a study with a budget that judges the mean."""
    plan = plan_study(path)
    assert plan.investment is not None
    projects, runs = plan.investment.projects, len(plan.study.run_ids)
    plain = Variants(plan.model, plan.study)
    each = [Variants(plan.model, built(plan.study, plan.investment, one)) for one in np.eye(len(projects)).tolist()]
    cost, most = np.array([(project.cost, project.most) for project in projects], float).T
    highs = _highs()
    highs.addCols(len(cost), cost, np.zeros(len(cost)), most, 0, [], [], [])
    columns = np.arange(len(cost), dtype=np.int32)
    highs.changeColsIntegrality(len(cost), columns, np.ones(len(cost), np.uint8))
    highs.addRow(-np.inf, plan.investment.budget, len(cost), columns, [project.outlay for project in projects])
    for run in range(runs):
        load_node_arc(alone := _highs(), model := plain.model(run))
        lp, sizes = alone.getLp(), limit_sizes(model)
        finite = np.isfinite(sizes)  # these are its first rows
        growth = sparse.csr_array(np.array([sizes[finite] - limit_sizes(one.model(run))[finite] for one in each]).T)
        growth.resize(lp.num_row_, highs.getNumCol())
        flows = sparse.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_))
        flows.resize(lp.num_row_, lp.num_col_)
        rows = sparse.hstack([growth, flows], "csr")
        highs.addCols(lp.num_col_, np.array(lp.col_cost_) / runs, lp.col_lower_, lp.col_upper_, 0, [], [], [])
        highs.addRows(lp.num_row_, lp.row_lower_, lp.row_upper_, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


def _design(nodes: int, links: int, pairs: int) -> tuple[Table, Table]:
    """One-way links between random points, all closed. A ring that can carry everything keeps it feasible."""
    draw = random.Random(f"{nodes} {links} {pairs}")
    points, every = [(draw.random(), draw.random()) for _ in range(nodes)], list(permutations(range(nodes), 2))
    demands = [{"origin": a, "destination": b, "amount": draw.randint(5, 25)} for a, b in draw.sample(every, pairs)]
    total, ring = sum(row["amount"] for row in demands), [(node, (node + 1) % nodes) for node in range(nodes)]
    rows = []
    for a, b in ring + draw.sample([ends for ends in every if ends not in ring], links - nodes):
        toll = round(1 + 20 * math.dist(points[a], points[b]))
        size = total if (a, b) in ring else round(total * draw.uniform(0.15, 0.5))
        row = {"id": f"{a}-{b}", "from": a, "to": b, "directed": "true", "toll": toll, "capacity": 0}
        rows.append(row | {"size": size, "charge": toll * draw.randint(20, 60)})
    return rows, demands


def _design_study(folder: Path, links: Table, demands: Table) -> Path:
    (folder / "model").mkdir()
    write_csv(folder / "model/links.csv", links)
    write_csv(folder / "model/demands.csv", demands)
    (folder / "study.toml").write_text(
        'model = "model"\n[invest.projects.open]\neach = true\nchange = "links.capacity"\n'
        'add = "size"\ncost = "charge"\n'
    )
    return folder / "study.toml"


def _design_mip(links: Table, demands: Table) -> Any:
    """The textbook's strong form: on each link, a pair's flow is at most its amount times the link's opening."""
    highs = _highs()
    opened = [highs.addBinary(obj=link["charge"]) for link in links]
    flows = [[highs.addVariable(obj=link["toll"]) for link in links] for _ in demands]
    for at, link in enumerate(links):
        highs.addConstr(highs.qsum(own[at] for own in flows) <= link["size"] * opened[at])
    for demand, own in zip(demands, flows, strict=True):
        for flow, is_open in zip(own, opened, strict=True):
            highs.addConstr(flow <= demand["amount"] * is_open)
        for node in {link["from"] for link in links}:
            signs = [(link["from"] == node) - (link["to"] == node) for link in links]
            leaves = highs.qsum(sign * flow for sign, flow in zip(signs, own, strict=True) if sign)
            highs.addConstr(leaves == demand["amount"] * ((demand["origin"] == node) - (demand["destination"] == node)))
    return highs


def _one_source_mip(study: Path) -> Any:
    """The textbook's form, with no flows: a yes or no for each depot and each link. The highest demand must fit."""
    depots, links, demands = (
        list(csv.DictReader((study / f"model/{name}.csv").read_text().splitlines()))
        for name in ("supplies", "links", "demands")
    )
    factor = tomllib.loads((study / "study.toml").read_text())["factors"]["demand"]
    mean, peak = float(np.average(factor["scale"], weights=factor["weights"])), max(factor["scale"])
    amount, highs = {row["destination"]: float(row["amount"]) for row in demands}, _highs()
    opened = {depot["node"]: highs.addBinary(obj=float(depot["fixed_cost"])) for depot in depots}
    serves = {
        (link["from"], link["to"]): highs.addBinary(obj=mean * amount[link["to"]] * float(link["toll"]))
        for link in links
    }
    for customer in amount:
        highs.addConstr(highs.qsum(chosen for (_, to), chosen in serves.items() if to == customer) == 1)
    for depot in depots:
        own = {to: chosen for (start, to), chosen in serves.items() if start == depot["node"]}
        load = highs.qsum(peak * amount[to] * chosen for to, chosen in own.items())
        highs.addConstr(load <= float(depot["amount"]) * opened[depot["node"]])
        for chosen in own.values():
            highs.addConstr(chosen <= opened[depot["node"]])
    return highs


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@cases_option
@click.option("--cap", default=900.0, show_default=True, help="The most seconds for each MIP.")
def main(parts: tuple[str, ...], cases: Path, cap: float) -> None:
    """Print a Markdown table for each of PARTS, by default all. An answer that differs from its peer's ends it."""
    for part in parts or PARTS:
        print_table(part, PARTS[part](cases, cap))


if __name__ == "__main__":
    main()
