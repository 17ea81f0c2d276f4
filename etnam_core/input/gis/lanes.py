"""The links that the rows of `lanes` make from the nodes' coordinates."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError, suggestion
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, transformed
from etnam_core.input.gis.pairs import Band, Pairs
from etnam_core.input.limits import MOST_ROWS
from etnam_core.input.units import METRES, length_unit
from etnam_core.model import (
    GROUP,
    LANE,
    LANES,
    TABLES,
    Draft,
    Findings,
    check_cells,
    column_key,
    filled,
    stacked,
    text_array,
    with_ids,
)

_ENDS = ("from", "to")


def with_lanes(
    links: Draft, lanes: Draft, nodes: Draft, crs: str | None, settings: Mapping[str, Any], home: str
) -> Draft:
    """The links, and then those of the lanes. Raises InputError."""
    faults = Findings()
    _check_rows(lanes, faults)
    unit = _unit(settings, home, lanes, faults)
    members = _members(lanes, nodes, faults)
    faults.raise_errors()
    degrees = _degrees(nodes, np.unique(np.concatenate(list(members.values()))), crs, home)
    found, room = [], MOST_ROWS - len(links)
    for row in range(len(lanes)):
        above = np.nan_to_num(lanes["min_distance"][row], nan=-np.inf)
        band = Band(lanes["circuity"][row] / METRES[unit], above, lanes["max_distance"][row], lanes["nearest"][row])
        starts, ends = (members[lanes[end][row]] for end in _ENDS)
        start, end, distance = _within(Pairs(degrees, starts, ends, band), room, lanes.locate(row, ""))
        if not len(start):
            faults.error(lanes.locate(row, ""), _why_no_link(degrees, starts, ends, band, unit))
        kept = np.lexsort((end, start))
        if not lanes["directed"][row]:  # one link serves both ways
            kept = kept[np.sort(np.unique(_either_way(start, end, len(nodes))[kept], return_index=True)[1])]
        found.append((np.full(len(kept), row), start[kept], end[kept], distance[kept]))
        room -= len(kept)
    faults.raise_errors()
    rows, start, end, distance = map(np.concatenate, zip(*found, strict=True))
    made = _links(lanes, rows, nodes["node"][start], nodes["node"][end], distance)
    _check_repeats(lanes, rows, start, end, nodes)

    def locate(row: int, column: str) -> str:
        return links.locate(row, column) if row < len(links) else lanes.locate(int(rows[row - len(links)]), column)

    columns = stacked("links", {**links.columns, "id": with_ids(links["id"])}, made)
    return Draft("links", columns, links.source if len(links) else lanes.source, locate)


def _check_rows(lanes: Draft, faults: Findings) -> None:
    check_cells(lanes, lanes.columns, faults)
    for name in lanes.columns:
        if (key := column_key(name.partition("(")[0])) in ("id", "distance") and any(lanes[name]):
            advice = f"rows that have their own {key} belong in links"
            faults.error(lanes.source, f"cannot have a column {name!r}, as each link's {key} is worked out; {advice}")
    circuity, nearest = lanes["circuity"], lanes["nearest"]
    message = "is below 1, but no road is shorter than the straight line; for a road 20% longer, write 1.2"
    faults.error_rows(lanes, np.flatnonzero((circuity > 0) & (circuity < 1)), "circuity", message)
    faults.error_rows(lanes, np.flatnonzero(nearest != nearest.round()), "nearest", "must be a whole number")
    empty = np.flatnonzero(lanes["min_distance"] >= lanes["max_distance"])
    faults.error_rows(lanes, empty, "max_distance", "must be above min_distance")


def _unit(settings: Mapping[str, Any], home: str, lanes: Draft, faults: Findings) -> str:
    given = settings.get("distance_unit") or settings.get("distance_from_lines", "")
    if not (unit := length_unit(given)):
        fault = f"distance_unit is {given!r}" if given else "there is no distance_unit"
        faults.error(lanes.source, f"its links are measured, but {fault}; in {home}, set it to {' or '.join(METRES)}")
    return unit


def _members(lanes: Draft, nodes: Draft, faults: Findings) -> dict[str, np.ndarray]:
    """The rows of the nodes that each `from` and `to` stands for."""
    named = {name: [row] for row, name in enumerate(nodes["node"].tolist())}  # a repeat is reported later
    column = next((name for name in nodes.columns if column_key(name) == GROUP), "")
    groups = defaultdict(list)
    for (row,) in sorted(named.values()) if column else ():
        groups[nodes[column][row]].append(row)
    groups.pop("", None)
    known = named | groups

    def fault(name: str) -> str:
        if name in known:
            return f"{name!r} is both a node and a group; rename one of the two"
        hint = suggestion(name, groups) or suggestion(name, named)
        others = f"; the groups are {', '.join(list(groups)[:20])}" if groups else "; nodes has no column group"
        return f"there is no node or group {name!r} in nodes{hint or others}"

    wrong = {name for name in groups if named.get(name, groups[name]) != groups[name]}
    for end in _ENDS:
        rows = [row for row, name in enumerate(lanes[end]) if name and (name in wrong or name not in known)]
        faults.error_rows(lanes, rows, end, {row: fault(lanes[end][row]) for row in rows[:100]}.__getitem__)
    members = {name: np.array(known[name]) for end in _ENDS for name in lanes[end] if name in known}
    used = {_stem(name): name for name in members if name in groups}
    for name, rows in groups.items():
        if name not in members and (meant := used.get(_stem(name))):
            message = f"no lane names the group {name!r}; write {meant!r}, or another name if it is to get no links"
            faults.error_rows(nodes, rows[:1], column, message)
    return members


def _stem(group: str) -> str:
    return column_key(group).removesuffix("s")


def _degrees(nodes: Draft, used: np.ndarray, crs: str | None, home: str) -> np.ndarray:
    points, faults = np.column_stack([nodes["x"], nodes["y"]]), Findings()
    if np.isnan(points).all():
        raise InputError.at(nodes.source, "has no coordinates, which lanes need; add columns latitude and longitude")
    if crs is None:
        advice = f'call them longitude and latitude, or name their CRS in {home}, as in crs = "EPSG:32633"'
        raise InputError.at(nodes.source, f"lanes need to know where on earth x and y are; {advice}")
    for axis in ("y", "x"):
        blank = used[np.isnan(nodes[axis][used])]
        faults.error_rows(
            nodes, blank, axis, lambda row: f"is blank, but a lane starts or ends at {nodes['node'][row]!r}"
        )
    faults.raise_errors()
    points[used] = transformed(points[used], crs, LONGITUDE_LATITUDE)
    return points


def _within(pairs: Pairs, room: int, place: str) -> tuple[np.ndarray, ...]:
    """The starts, ends and distances, if there is room for them."""
    message = f"would bring the links to more than the limit of {MOST_ROWS:,}; give it a nearest or a max_distance"
    if pairs.exceed(room):
        raise InputError.at(place, message)
    blocks = []
    for block in pairs:
        blocks.append(block)
        if (room := room - len(block[0])) < 0:
            raise InputError.at(place, message)
    return tuple(map(np.concatenate, zip(*blocks, strict=True)))


def _why_no_link(degrees: np.ndarray, starts: np.ndarray, ends: np.ndarray, band: Band, unit: str) -> str:
    def shortest(above: float) -> float:
        pairs = Pairs(degrees, starts, ends, replace(band, above=above, up_to=np.inf, nearest=1))
        return min(distance.min(initial=np.inf) for _, _, distance in pairs)

    if shortest(-np.inf) == np.inf:
        return "makes no link, as it leads from a node to itself; change its from or its to"
    if (length := shortest(band.above)) == np.inf:
        return f"makes no link, as none is longer than {band.above:g} {unit}; lower min_distance, or delete the row"
    which = "the shortest" + " above min_distance" * bool(band.above >= 0)
    return f"makes no link, as {which} would be {length:,.1f} {unit}; raise max_distance, or delete the row"


def _either_way(start: np.ndarray, end: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(start, end) * count + np.maximum(start, end)


def _kinds(lanes: Draft) -> np.ndarray:
    """For each row, the words that tell its links from others between the same nodes."""
    modes = (f" by {mode}" * (mode != LANES["mode"].blank) for mode in lanes["mode"])
    goods = (" and ".join(sorted(filter(None, map(str.strip, names.split("|"))))) for names in lanes["commodities"])
    return text_array(mode + f" for {names}" * bool(names) for mode, names in zip(modes, goods, strict=True))


def _links(
    lanes: Draft, rows: np.ndarray, start: np.ndarray, end: np.ndarray, distance: np.ndarray
) -> dict[str, np.ndarray]:
    """An id says nothing of a row's position, so that it outlasts new nodes and lanes."""
    kinds = _kinds(lanes)
    given = {name: cells for name, cells in lanes.columns.items() if name in TABLES["links"] or name not in LANES}
    given[LANE] = np.where(lanes[LANE] == "", lanes["from"] + " to " + lanes["to"] + kinds, lanes[LANE])
    own = {"id": start + (" to " + end + kinds[rows]), "from": start, "to": end, "distance": distance}
    return filled("links", {name: cells[rows] for name, cells in given.items()} | own)


def _check_repeats(lanes: Draft, rows: np.ndarray, start: np.ndarray, end: np.ndarray, nodes: Draft) -> None:
    """The plan would take the cheaper of two such links, where the later row may be meant to replace the earlier."""
    back = ~lanes["directed"][rows]
    rows, start, end = np.append(rows, rows[back]), np.append(start, end[back]), np.append(end, start[back])
    kind = np.unique(_kinds(lanes), return_inverse=True)[1][rows]
    order = np.lexsort((rows, end, start, kind))
    repeats = np.flatnonzero(~np.diff([kind[order], start[order], end[order]]).any(axis=0))
    later, first = np.unique(rows[order[repeats + 1]], return_index=True)
    earlier = dict(zip(later.tolist(), order[repeats[first]], strict=True))

    def message(row: int) -> str:
        link, names = earlier[row], nodes["node"]
        other = lanes.locate(rows[link], "").removeprefix(f"{lanes.source}, ")
        return (
            f"makes a link from {names[start[link]]!r} to {names[end[link]]!r}, as does {other}; "
            "part the two rows by min_distance and max_distance, or give each its own mode or commodities"
        )

    faults = Findings()
    faults.error_rows(lanes, later, "", message)
    faults.raise_errors()
