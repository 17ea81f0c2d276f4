"""A GMNS road network as a model, and each assumption that this takes."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.input.gmns.tables import LABELS, MEASURES, Demand, centroids_of, demand_of, listed, read_table
from etnam_core.input.gmns.units import Units, units_of
from etnam_core.input.numbers import whole_id
from etnam_core.input.tables.files import OTHER_SPREADSHEETS, TABLE_FILES, WORKBOOKS, files_in, suffix_of, table_of
from etnam_core.model import (
    Draft,
    Findings,
    Model,
    as_text,
    assemble,
    by_row,
    checked_units,
    draft_of,
    stacked,
    text_array,
)

_TABLES = ("link", "node", "config", "demand")
_OWN_NAMES = {"id": "link_id", "from": "from_node_id", "to": "to_node_id", "distance": "length", "node": "node_id"}
_NO_CARS = re.compile(r"(?:\W*(?:walk|bike|bicycle|ped|pedestrian)\b)+\W*", re.IGNORECASE)


def gmns_files(folder: Path) -> dict[str, Path]:
    """Empty unless the folder holds a GMNS network."""
    files = {table_of(path): path for path in files_in(folder) if suffix_of(path) in TABLE_FILES}
    return files if {"link", "node"} <= files.keys() and "links" not in files else {}


def read_gmns(folder: Path, hours: float | None, length_unit: str | None = None) -> tuple[Model, list[str]]:
    """`hours` is the length of a period. It may be None only when no link has a capacity."""
    findings, files = Findings(), gmns_files(folder)
    tables = {name: read_table(files[name], name, findings) for name in _TABLES if name in files}
    _warn_of_other_files(folder, [files[name] for name in tables], findings)
    links, nodes = _with_one_spelling(tables["link"], tables["node"])
    settings = tables["config"].columns if "config" in tables else {}
    config = {name: values[0] for name, values in settings.items() if len(values)}
    if not len(links):
        findings.error(links.source, "has no rows")
    if hours is None and not np.isnan(links["capacity"]).all():
        message = "capacities are for each lane and hour; say how many hours a period has with --hours-per-period"
        findings.error(links.source, message)
    for name in MEASURES:
        faulty = np.flatnonzero((links[name] < 0) | np.isinf(links[name]))
        findings.error_rows(links, faulty, name, "must be finite and not negative")
    directions, centroids = _directions(links, findings), centroids_of(nodes, findings)
    findings.raise_errors()

    units = units_of(config, links, nodes, length_unit)
    drafts = {"links": _links(links, directions, units, hours, findings)}
    ends = {*directions.tails, *directions.heads}
    rows = np.flatnonzero([name in ends for name in nodes["node_id"]])
    linked = nodes.take(rows)
    places = {"node": linked["node_id"], "x": linked["x_coord"], "y": linked["y_coord"], "through": ~centroids[rows]}
    drafts["nodes"] = _draft("nodes", places, linked, findings)
    demand = demand_of(tables["demand"], nodes, centroids, ends, findings) if "demand" in tables else Demand()
    if demand.pairs is not None:
        drafts["demands"] = demand.pairs
    untimed = np.isnan(drafts["links"]["hours"]) & (drafts["links"]["capacity"] != 0)
    objective = "min-cost" if untimed.any() else "min-time"
    drafts = _with_centroids(drafts, demand.added, findings)
    # A currency that is no name, such as the code 840, is only left among the assumptions.
    named = checked_units({"currency": config.get("currency")}, Findings()) | {"distance_unit": units.distance}
    model = assemble(drafts, findings, title=config.get("dataset_name", ""), objective=objective, units=named)
    assumptions = _assumptions(model, links, directions, units, hours, config) + demand.assumptions
    if count := np.count_nonzero(centroids[rows]):
        assumptions.append(f"{count:,} of {len(rows):,} nodes are centroids: routes may start or end there, not pass")
    return model, assumptions


def _warn_of_other_files(folder: Path, read: list[Path], findings: Findings) -> None:
    kinds = (*TABLE_FILES, *WORKBOOKS, *OTHER_SPREADSHEETS, ".omx")
    others = [path for path in files_in(folder) if suffix_of(path) in kinds and path not in read]
    if names := [path.name for path in others if table_of(path) != "geometry" and path.stat().st_size]:
        findings.warn(str(folder), f"only link, node, config and demand are read; these are left out: {listed(names)}")


def _with_one_spelling(links: Draft, nodes: Draft) -> tuple[Draft, Draft]:
    """Node 7 may be 7.0 in any of the three columns. The two stay apart only if node.csv has both."""
    own = set(nodes["node_id"])
    names = own.union(links["from_node_id"], links["to_node_id"])
    whole = {name: plain for name in names if (plain := whole_id(name)) != name and not {name, plain} <= own}
    if names.isdisjoint(whole.values()):
        return links, nodes

    def respelled(table: Draft, *columns: str) -> Draft:
        cells = {column: text_array(whole.get(name) or name for name in table[column]) for column in columns}
        return replace(table, columns={**table.columns, **cells})

    return respelled(links, "from_node_id", "to_node_id"), respelled(nodes, "node_id")


@dataclass(frozen=True)
class Directions:
    tails: np.ndarray
    heads: np.ndarray
    directed: list[str]
    counted: dict[str, np.ndarray]  # each assumption, and the links that it is made for


def _directions(links: Draft, findings: Findings) -> Directions:
    """`directed` decides where it is given.

    In the specification a `dir_flag` of -1 says only that the link's shape is drawn backwards, but other programs
    mean that the traffic runs backwards. It can be about a shape only if the network has shapes, or shows that it
    had them: a road's two directions are then two rows, one with 1 and one with -1.
    """
    flag, tails, heads, blank = links["dir_flag"], links["from_node_id"], links["to_node_id"], links["directed"] == ""
    faulty = np.flatnonzero(blank & ~np.isnan(flag) & ~np.isin(flag, (-1, 0, 1)))
    findings.error_rows(links, faulty, "dir_flag", "must be 1 (one-way), 0 (two-way) or -1")
    two_way, backwards = blank & (flag == 0), blank & (flag == -1)
    forwards = set(zip(tails[flag == 1], heads[flag == 1], strict=True))
    paired = not forwards.isdisjoint(zip(heads[backwards], tails[backwards], strict=True))
    turned = backwards & (not (paired or any(links["geometry"]) or any(links["geometry_id"])))
    counted = {
        "directed is blank on {}: taken as one-way, from from_node_id to to_node_id": blank & ~two_way & ~turned,
        "dir_flag is 0 on {}, with directed blank: taken as two-way": two_way,
        "dir_flag is 0 on {} that have directed too: directed decides": ~blank & (flag == 0),
        "dir_flag is -1 on {}, which have no shape: taken as one-way, from to_node_id to from_node_id": turned,
        "dir_flag is -1 on {}: taken as the way that the shape is drawn, not the way of travel": (flag == -1) & ~turned,
    }
    directed = [cell or ("false" if both else "true") for cell, both in zip(links["directed"], two_way, strict=True)]
    return Directions(np.where(turned, heads, tails), np.where(turned, tails, heads), directed, counted)


def _links(links: Draft, directions: Directions, units: Units, hours: float | None, findings: Findings) -> Draft:
    with np.errstate(all="ignore"):
        speed = np.where(links["free_speed"] > 0, links["free_speed"], np.nan)
        capacity = links["capacity"] * np.nan_to_num(links["lanes"], nan=1.0) * (hours or 1.0)
        cells = {
            "id": links["link_id"],
            "from": directions.tails,
            "to": directions.heads,
            "distance": links["length"] * units.to_distance,
            "capacity": np.where((links["lanes"] == 0) | _paths(links), 0.0, capacity),
            "hours": links["length"] * units.to_hours / speed,
            "toll": links["toll"],
            "directed": directions.directed,
        }
    cells |= {name: links[name] for name in LABELS if any(links[name])}
    cells |= {name: list(links[name]) for name in ("lanes", "free_speed") if not np.isnan(links[name]).all()}
    return _draft("links", cells, links, findings)


def _paths(links: Draft) -> np.ndarray:
    """The links that are only for walking or cycling, unless the whole network is."""
    paths = np.array([bool(_NO_CARS.fullmatch(uses)) for uses in links["allowed_uses"]], bool)
    return paths & ~paths.all()


def _with_centroids(drafts: dict[str, Draft], added: dict[str, list[str]], findings: Findings) -> dict[str, Draft]:
    if not added:
        return drafts
    tails, heads = zip(*((centroid, node) for centroid, own in added.items() for node in own), strict=True)
    new: dict[str, dict[str, Any]] = {
        "links": {"from": tails, "to": heads, "hours": [0.0] * len(tails)},
        "nodes": {"node": list(added), "through": [False] * len(added)},
    }
    lower = {name: draft_of(name, cells, name, by_row("added centroids"), findings) for name, cells in new.items()}
    return drafts | {name: _extended(drafts[name], lower[name]) for name in new}


def _extended(upper: Draft, lower: Draft) -> Draft:
    def locate(row: int, column: str) -> str:
        return upper.locate(row, column) if row < len(upper) else lower.locate(row - len(upper), column)

    return replace(upper, columns=stacked(upper.name, upper.columns, lower.columns), locate=locate)


def _draft(table: str, cells: dict[str, Any], origin: Draft, findings: Findings) -> Draft:
    return draft_of(
        table, cells, origin.source, lambda row, name: origin.locate(row, _OWN_NAMES.get(name, name)), findings
    )


def _assumptions(
    model: Model, links: Draft, directions: Directions, units: Units, hours: float | None, config: dict[str, str]
) -> list[str]:
    limited, paths = ~np.isnan(links["capacity"]), _paths(links)
    closed = model.links["capacity"][: len(links)] == 0
    lines = list(units.assumptions)
    if limited.any():
        lines.append(f"capacity = capacity for a lane and hour x lanes x {as_text(hours)} hours a period")
    lines.append(
        "one unit of demand takes the room of one car; for other cargo, set its units_per_ton to its units a car"
    )
    counted = {
        **directions.counted,
        "{} are undirected: their two directions share one capacity": ~model.links["directed"][: len(links)],
        "capacity is blank on {}: taken as unlimited": ~limited & ~closed,
        "lanes is blank on {}: taken as 1": limited & np.isnan(links["lanes"]),
        "capacity or lanes is 0 on {}: taken as closed": closed & ~paths,
        "allowed_uses is only walking or cycling on {}: taken as closed": paths,
        "length is blank on {}: taken as 0": np.isnan(links["length"]),
        "{} have no length or no free_speed: their hours are unknown": np.isnan(model.links["hours"]),
        "allowed_uses is given on {}: kept as a label, so any commodity may use them": (links["allowed_uses"] != "")
        & ~paths,
    }
    for line, rows in counted.items():
        if count := np.count_nonzero(rows):
            lines.append(line.format(f"{count:,} of {len(links):,} links"))
    if model.links["toll"].any():
        lines.append(f"tolls stay in {config.get('currency') or 'the currency of the file'}, for each car")
    reason = "every open link has its hours" if model.objective == "min-time" else "some hours are unknown"
    lines.append(f"the objective is {model.objective}, as {reason}")
    return [*lines, "all links are of one mode; turn restrictions, signals and times of day are left out"]
