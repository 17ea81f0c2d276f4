"""The tables of a GMNS folder under the specification's names, and its zones' demand."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.errors import InputError, abridged
from etnam_core.input.grid import Grid
from etnam_core.input.numbers import whole_id
from etnam_core.input.tables.columns import number_columns
from etnam_core.input.tables.files import read_grid
from etnam_core.model import (
    Column,
    Draft,
    Findings,
    as_text,
    column_key,
    draft_of,
    meant_column,
    text_array,
    typed_column,
)

LABELS = ("name", "facility_type", "allowed_uses")
MEASURES = ("length", "capacity", "lanes", "free_speed", "toll")
_NUMBERS = (*MEASURES, "dir_flag", "x_coord", "y_coord", "volume")
_SHAPES = ("geometry", "geometry_id")
_REQUIRED = {"link": ("from_node_id", "to_node_id"), "node": ("node_id",), "config": (), "demand": ()}
_OPTIONAL = {
    "link": ("link_id", "directed", "dir_flag", *MEASURES, *LABELS, *_SHAPES),
    "node": ("x_coord", "y_coord", "zone_id", "node_type", "is_centroid"),
    "config": ("dataset_name", "short_length", "long_length", "speed", "crs", "currency"),
    "demand": ("o_zone_id", "d_zone_id", "o_node_id", "d_node_id", "volume"),
}
# The specification's columns that only describe, and so cannot bear on an answer.
_DESCRIPTIVE = {
    "link": ("parent_link_id", "grade", "bike_facility", "ped_facility", "parking", "jurisdiction", "row_width"),
    "node": ("name", "z_coord", "ctrl_type", "parent_node_id", "geometry"),
    "config": ("geometry_field_format", "version_number", "id_type"),
    "demand": ("geometry",),
}
_OTHER_NAMES = {"allowed_use": "allowed_uses", "from_zone_id": "o_zone_id", "to_zone_id": "d_zone_id"}
_SHAPEFILE_LETTERS = 10
_MOST_NAMED = 12


def read_table(path: Path, name: str, findings: Findings) -> Draft:
    """Every column that is read, blank where the file lacks it."""
    read = (*_REQUIRED[name], *_OPTIONAL[name])
    names = {column: column for column in (*read, *_DESCRIPTIVE[name], "notes")}
    names |= {other: column for other, column in _OTHER_NAMES.items() if column in read}
    names |= {typed[:_SHAPEFILE_LETTERS]: column for typed, column in names.items()}
    grid = read_grid(path, name, [typed for typed, column in names.items() if column in read], findings)
    if grid is not None:
        grid = replace(grid, header=[names.get(column_key(typed), typed) for typed in grid.header])
    if missing := [column for column in _REQUIRED[name] if grid is None or column not in grid.header]:
        raise InputError.at(str(path), f"the required column {missing[0]!r} is missing")
    if grid is None:
        return Draft(name, {column: text_array([]) for column in read}, str(path), lambda row, column: str(path))
    # The specification lets NaN stand for a blank.
    grid = replace(grid, columns=[["" if cell == "NaN" else cell for cell in column] for column in grid.columns])
    unknown = [
        typed for typed, cells in zip(grid.header, grid.columns, strict=True) if typed not in names and _has_data(cells)
    ]
    if name == "link":
        _check_unknown(grid, unknown, findings)
    if unknown:
        findings.warn(grid.header_place, f"columns that are not known, and are left out: {listed(unknown)}")
    grid = _once_each(grid, read, findings)
    numbers, _ = number_columns(grid, [column for column in grid.header if column in _NUMBERS], ".", "", findings)
    columns = {}
    for column in read:
        cells = numbers.get(column, grid[column]) if column in grid.header else [""] * len(grid.rows)
        columns[column] = typed_column(
            Column(column, math.nan if column in _NUMBERS else ""), cells, grid.places, findings
        )
    return replace(grid.places, name=name, columns=columns)


def _check_unknown(grid: Grid, unknown: list[str], findings: Findings) -> None:
    """Refuse a column that probably stands for one that is absent or blank."""
    given = {typed for typed, cells in zip(grid.header, grid.columns, strict=True) if _has_data(cells)}
    absent = [column for column in MEASURES if column not in given]
    absent += ["directed"] * given.isdisjoint(("directed", "dir_flag"))
    for typed in unknown:
        words = set(re.findall("[a-z]+", typed.casefold()))
        named = [column for column in absent if column.rpartition("_")[2] in words]
        meant = named[0] if named else meant_column(typed, absent)
        if meant and not (meant == "toll" and set(map(as_text, grid[typed])) <= {"", "0", "0.0"}):
            message = f"column {typed!r} is not known, and no link has {meant!r}; rename it to that, or delete it"
            findings.error(grid.header_place, message + (" (true is one-way)" if meant == "directed" else ""))


def listed(names: Sequence[str]) -> str:
    return abridged(map(repr, dict.fromkeys(names)), _MOST_NAMED)


def as_in(names: np.ndarray, known: Collection[str]) -> np.ndarray:
    """The ids as `known` spells them, where they differ only as 7 and 7.0 do."""
    spelled = {whole_id(name): name for name in known}
    return text_array(name if name in known else spelled.get(whole_id(name), name) for name in map(str, names))


def _has_data(cells: Sequence[Any]) -> bool:
    return any(map(as_text, cells))


def _once_each(grid: Grid, read: Collection[str], findings: Findings) -> Grid:
    """Only the columns that are read. A repeat does no harm if it is empty or the same, or gives no value."""
    kept: dict[str, int] = {}
    for at, (name, cells) in enumerate(zip(grid.header, grid.columns, strict=True)):
        if name not in read:
            continue
        if name not in kept or not _has_data(first := grid.columns[kept[name]]):
            kept[name] = at
        elif name not in _SHAPES and _has_data(cells) and list(map(as_text, cells)) != list(map(as_text, first)):
            if name in LABELS:
                findings.warn(grid.header_place, f"two columns are called {name!r}; the second is left out")
            else:
                findings.error(grid.header_place, f"two columns are called {name!r} and differ; remove one")
    return replace(
        grid,
        header=list(kept),
        columns=[grid.columns[at] for at in kept.values()],
        positions=[grid.positions[at] for at in kept.values()] if grid.positions else (),
    )


@dataclass(frozen=True)
class Demand:
    pairs: Draft | None = None
    added: dict[str, list[str]] = field(default_factory=dict)  # each new centroid, and the nodes of its zone
    assumptions: list[str] = field(default_factory=list)


def centroids_of(nodes: Draft, findings: Findings) -> np.ndarray:
    marked = typed_column(Column("is_centroid", False), nodes["is_centroid"], nodes, findings)
    return marked | np.array(["centroid" in kind.casefold() for kind in nodes["node_type"]], bool)


def demand_of(table: Draft, nodes: Draft, centroids: np.ndarray, linked: set[str], findings: Findings) -> Demand:
    if not len(table):
        return Demand()
    kind = "node" if all(table["o_node_id"]) and all(table["d_node_id"]) else "zone"
    columns = {"origin": f"o_{kind}_id", "destination": f"d_{kind}_id", "amount": "volume"}
    if not (any(table[columns["origin"]]) and any(table[columns["destination"]])) or np.isnan(table["volume"]).all():
        findings.error(table.source, "needs o_zone_id, d_zone_id and volume; rename its columns, or move the file away")
        return Demand()
    findings.error_rows(table, np.flatnonzero(np.isnan(table["volume"])), "volume", "is blank, and needs a number")
    table = table.take(np.flatnonzero(table["volume"] != 0))
    assumptions = ["each volume of demand is the cars of one period, all of one commodity"]
    added: dict[str, list[str]] = {}
    if kind == "node":
        cells = {end: as_in(table[columns[end]], linked) for end in ("origin", "destination")}
    else:
        members = _members(nodes, centroids, linked)
        zones = {end: [whole_id(zone) for zone in table[columns[end]]] for end in ("origin", "destination")}
        for end, names in zones.items():
            _check_zones(table, columns[end], names, members, findings)
        findings.raise_errors()
        used, marked = (
            {zone: members[zone] for names in zones.values() for zone in names},
            set(nodes["node_id"][centroids]),
        )
        for zone, own in used.items():
            if len(own) > 1 and own[0] in marked:
                findings.error(nodes.source, f"zone {zone!r} has the centroids {listed(own)}; it can have only one")
        places = {zone: own[0] if len(own) == 1 else _new_name(zone, linked) for zone, own in used.items()}
        added = {places[zone]: own for zone, own in used.items() if len(own) > 1}
        cells = {end: np.array([places[zone] for zone in names], object) for end, names in zones.items()}
        if count := len(set(places.values()) - marked - added.keys()):
            assumptions.append(
                f"{count:,} of {len(used):,} zones have no node of type centroid: each stands at its only node, or "
                "at the one with its id, which routes may pass"
            )
        if added:
            assumptions.append(
                f"{len(added):,} of {len(used):,} zones have several nodes: each gets a centroid such as "
                f"{next(iter(added))!r}, joined to them by links of no length and no limit"
            )
    pairs = draft_of(
        "demands",
        {**cells, "amount": table["volume"]},
        table.source,
        lambda row, name: table.locate(row, columns.get(name, name)),
        findings,
    )
    return Demand(pairs, added, assumptions)


def _members(nodes: Draft, centroids: np.ndarray, linked: set[str]) -> dict[str, list[str]]:
    """Where each zone's trips start and end: its centroid, else its node of the same id, else all of its nodes."""
    marked, others = defaultdict(list), defaultdict(list)
    for node, zone, centroid in zip(nodes["node_id"], map(whole_id, nodes["zone_id"]), centroids, strict=True):
        if centroid:
            marked[zone or whole_id(node)].append(node)
        elif zone and node in linked:
            others[zone].append(node)
    return {zone: [node for node in own if whole_id(node) == zone] or own for zone, own in others.items()} | marked


def _check_zones(
    table: Draft, column: str, zones: list[str], members: dict[str, list[str]], findings: Findings
) -> None:
    first_rows = {zone: row for row, zone in reversed(list(enumerate(zones))) if zone not in members}
    findings.error_rows(
        table, sorted(first_rows.values()), column, lambda row: f"no node on a link has the zone_id {zones[row]!r}"
    )


def _new_name(zone: str, taken: set[str]) -> str:
    name = f"zone {zone}"
    while name in taken:
        name += "'"
    return name
