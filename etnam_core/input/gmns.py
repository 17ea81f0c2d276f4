"""A GMNS road network as a model without demands, and each assumption that this takes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.columns import number_columns
from etnam_core.input.files import TABLE_FILES, files_in, read_grid, suffix_of, table_of
from etnam_core.input.gmns_units import Units, units_of
from etnam_core.input.table import check_distinct
from etnam_core.model.build import assemble
from etnam_core.model.cells import as_text, draft_of, typed_column
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.model import Model
from etnam_core.model.schema import Column

_LABELS = ("name", "facility_type", "allowed_uses")
_NUMBERS = ("length", "capacity", "lanes", "free_speed", "toll", "x_coord", "y_coord")
_REQUIRED = {"link": ("from_node_id", "to_node_id"), "node": ("node_id",), "config": ()}
_OPTIONAL = {
    "link": ("link_id", "directed", *_NUMBERS[:5], *_LABELS),
    "node": _NUMBERS[5:],
    "config": ("dataset_name", "short_length", "long_length", "speed", "crs", "currency"),
}
_OWN_NAMES = {"id": "link_id", "from": "from_node_id", "to": "to_node_id", "distance": "length", "node": "node_id"}


def gmns_files(folder: Path) -> dict[str, Path]:
    """Empty unless the folder holds a GMNS network."""
    files = {table_of(path): path for path in files_in(folder) if suffix_of(path) in TABLE_FILES}
    return files if {"link", "node"} <= files.keys() and "links" not in files else {}


def read_gmns(folder: Path, hours: float | None, length_unit: str | None = None) -> tuple[Model, list[str]]:
    """`hours` is the length of a period. It may be None only when no link has a capacity."""
    findings, files = Findings(), gmns_files(folder)
    links, nodes = (_table(files[name], name, findings) for name in ("link", "node"))
    settings = _table(files["config"], "config", findings).columns if "config" in files else {}
    config = {name: values[0] for name, values in settings.items() if len(values)}
    if not len(links):
        findings.error(links.source, "has no rows")
    if hours is None and not np.isnan(links["capacity"]).all():
        message = "capacities are for each lane and hour; say how many hours a period has with --hours-per-period"
        findings.error(links.source, message)
    for name in _NUMBERS[:5]:
        faulty = np.flatnonzero((links[name] < 0) | np.isinf(links[name]))
        findings.error_rows(links, faulty, name, "must be finite and not negative")
    findings.raise_errors()

    units = units_of(config, links, nodes, length_unit)
    with np.errstate(all="ignore"):
        speed = np.where(links["free_speed"] > 0, links["free_speed"], np.nan)
        cells = {
            "id": links["link_id"],
            "from": links["from_node_id"],
            "to": links["to_node_id"],
            "distance": links["length"] * units.to_distance,
            "capacity": links["capacity"] * np.nan_to_num(links["lanes"], nan=1.0) * (hours or 1.0),
            "hours": links["length"] * units.to_hours / speed,
            "toll": links["toll"],
            "directed": [cell or "true" for cell in links["directed"]],
        }
    cells |= {name: links[name] for name in _LABELS if any(links[name])}
    cells |= {name: list(links[name]) for name in ("lanes", "free_speed") if not np.isnan(links[name]).all()}
    ends = {*links["from_node_id"], *links["to_node_id"]}
    linked = nodes.take(np.flatnonzero([name in ends for name in nodes["node_id"]]))
    places = {"node": linked["node_id"], "x": linked["x_coord"], "y": linked["y_coord"]}
    drafts = {"links": _draft("links", cells, links, findings), "nodes": _draft("nodes", places, linked, findings)}
    objective = "min-cost" if np.isnan(cells["hours"]).any() else "min-time"
    model = assemble(drafts, findings, title=config.get("dataset_name", ""), objective=objective)
    return model, _assumptions(model, links, units, hours, config)


def _table(path: Path, name: str, findings: Findings) -> Draft:
    known = (*_REQUIRED[name], *_OPTIONAL[name])
    grid = read_grid(path, name, known, findings)
    if missing := [column for column in _REQUIRED[name] if grid is None or column not in grid.header]:
        raise InputError.at(str(path), f"the required column {missing[0]!r} is missing")
    if grid is None:
        return Draft(name, {}, str(path), lambda row, column: str(path))
    check_distinct(grid, findings)
    # The specification lets NaN stand for a blank.
    grid = replace(grid, columns=[["" if cell == "NaN" else cell for cell in column] for column in grid.columns])
    numeric = [column for column in _NUMBERS if column in known and column in grid.header]
    numbers, _ = number_columns(grid, numeric, ".", "", findings)
    columns = {}
    for column in known:
        cells = numbers.get(column, grid[column]) if column in grid.header else [""] * len(grid.rows)
        columns[column] = typed_column(
            Column(column, math.nan if column in _NUMBERS else ""), cells, grid.places, findings
        )
    return replace(grid.places, name=name, columns=columns)


def _draft(table: str, cells: dict[str, Any], origin: Draft, findings: Findings) -> Draft:
    return draft_of(
        table, cells, origin.source, lambda row, name: origin.locate(row, _OWN_NAMES.get(name, name)), findings
    )


def _assumptions(model: Model, links: Draft, units: Units, hours: float | None, config: dict[str, str]) -> list[str]:
    limited = ~np.isnan(links["capacity"])
    lines = list(units.assumptions)
    if limited.any():
        lines.append(f"capacity = capacity for a lane and hour x lanes x {as_text(hours)} hours a period")
    lines.append(
        "one unit of demand takes the room of one car; for other cargo, set its units_per_ton to its units a car"
    )
    counted = {
        "directed is blank on {}: taken as one-way, from from_node_id to to_node_id": links["directed"] == "",
        "{} are undirected: their two directions share one capacity": ~model.links["directed"],
        "capacity is blank on {}: taken as unlimited": ~limited,
        "lanes is blank on {}: taken as 1": limited & np.isnan(links["lanes"]),
        "capacity or lanes is 0 on {}: taken as closed": model.links["capacity"] == 0,
        "length is blank on {}: taken as 0": np.isnan(links["length"]),
        "{} have no length or no free_speed: their hours are unknown": np.isnan(model.links["hours"]),
        "allowed_uses is given on {}: kept as a label, so any commodity may use them": links["allowed_uses"] != "",
    }
    for line, rows in counted.items():
        if count := np.count_nonzero(rows):
            lines.append(line.format(f"{count:,} of {len(links):,} links"))
    if model.links["toll"].any():
        lines.append(f"tolls stay in {config.get('currency') or 'the currency of the file'}, for each car")
    reason = "every link has its hours" if model.objective == "min-time" else "some hours are unknown"
    lines.append(f"the objective is {model.objective}, as {reason}")
    return [*lines, "all links are of one mode; turn restrictions, signals and times of day are left out"]
