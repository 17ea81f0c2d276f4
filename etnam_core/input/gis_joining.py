"""Makes links of lines that do not name their nodes: one for each stretch between two junctions."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis_crs import could_be_degrees, extent, is_geographic
from etnam_core.input.gis_junctions import Junctions
from etnam_core.input.gis_shapes import Shapes
from etnam_core.model import BY_LENGTH, Draft, Findings, Lines, piece_id, with_ids

_SIDES = ("start", "end")


@dataclass(frozen=True)
class Network:
    links: Draft
    lines: Lines
    rows: np.ndarray  # the feature of each link
    pieces: dict[str, list[tuple[str, float]]]  # of each line that was cut: their ids and shares


def joined(
    links: Draft, shapes: Shapes, nodes: Draft, settings: Mapping[str, Any], home: str, findings: Findings
) -> Network:
    """With each blank `from` and `to` filled, where there is a line. Raises InputError."""
    free, drawn = (links["from"] == "") | (links["to"] == ""), np.flatnonzero(shapes.lines.counts)
    linked = {*links["from"], *links["to"]}
    taken = linked | set(nodes["node"])
    nodes = nodes.take(np.flatnonzero(~np.isnan(nodes["x"] + nodes["y"]) & (nodes["node"] != "")))
    points = np.column_stack([nodes["x"], nodes["y"]])
    if not linked.issuperset(nodes["node"]):
        _check_same_region(nodes, points, shapes, home)
    junctions, feature, misses = _junctions(shapes, drawn, free, points, settings.get("join_within"))

    # The features with no line keep their places among the pieces.
    rows = np.append(feature, np.flatnonzero(shapes.lines.counts == 0))
    piece = np.append(np.arange(len(feature)), np.full(len(rows) - len(feature), -1))[np.argsort(rows, kind="stable")]
    rows, has_line = np.sort(rows), piece >= 0
    cut = replace(links, columns={**links.columns, "id": with_ids(links["id"])}).take(rows)
    backwards = np.broadcast_to(shapes.backwards, len(links))[rows] & free[rows]
    ends = np.column_stack([cut["from"], cut["to"]])
    ends[backwards] = ends[backwards, ::-1]
    ends[np.column_stack([np.diff(rows, prepend=-1) == 0, np.diff(rows, append=-1) == 0])] = ""
    places = replace(links, columns={}).take(feature)
    names = _names(junctions, ends[has_line], nodes)
    columns = dict(cut.columns)
    pieces = _share_out(columns, rows, np.append(junctions.lengths, 0)[piece])
    weights = (
        _weights(columns) if has_line.all() and np.isinf(nodes["capacity"]).all() and nodes["through"].all() else None
    )
    _report(misses, junctions, names, ends[has_line] == "", weights, places, home, findings)
    ends[has_line] = _filled(ends[has_line], junctions.ends, names, taken, places, findings)
    ends[backwards] = ends[backwards, ::-1]
    columns |= {"from": ends[:, 0].copy(), "to": ends[:, 1].copy()}
    if "shared_limits" in links.columns:
        counted = np.flatnonzero((np.bincount(rows) > 1) & (links["shared_limits"] != ""))
        doubt = "other lines join this one on the way, and each of its pieces would count toward the limit"
        advice = "split the line in your GIS and list the limit on one piece, or give its from and to"
        findings.error_rows(links, counted, "shared_limits", f"{doubt}; {advice}")
    return Network(replace(cut, columns=columns), junctions.pieces.take(piece, backwards), rows, pieces)


def _junctions(
    shapes: Shapes, drawn: np.ndarray, free: np.ndarray, nodes: np.ndarray, within: float | None
) -> tuple[Junctions, np.ndarray, np.ndarray]:
    """Also the feature of each piece, and the near misses. An end that lies on a line becomes a vertex of it."""
    junctions = Junctions(shapes.lines.take(drawn), shapes.after_gap, free[drawn], nodes, shapes.crs, within)
    feature, found = drawn[junctions.line], junctions.approaches()
    pieces = junctions.pieces
    is_on = (found["gap"] < junctions.within) & free[feature[pieces.owners[found["segment"]]]]
    if not is_on.any():
        return junctions, feature, found
    on = np.sort(found[is_on], order=["segment", "along"])
    counts = pieces.counts + np.bincount(pieces.owners[on["segment"]], minlength=len(pieces))
    lines = Lines.of(np.insert(pieces.points, on["segment"] + 1, junctions.points[on["junction"]], axis=0), counts)
    junctions = Junctions(lines, np.zeros(len(lines.points), bool), free[feature], nodes, shapes.crs, within)
    return junctions, feature[junctions.line], junctions.approaches()


def _check_same_region(nodes: Draft, points: np.ndarray, shapes: Shapes, home: str) -> None:
    low, high = shapes.lines.points.min(axis=0), shapes.lines.points.max(axis=0)

    def is_around(points: np.ndarray) -> bool:
        offsets = np.abs(points - (low + high) / 2)
        if is_geographic(shapes.crs):
            offsets[:, 0] = np.minimum(offsets[:, 0], np.abs(offsets[:, 0] - 360))
        return bool((offsets <= (high - low).max()).all(axis=1).any())

    if is_around(points):
        return
    advice = f'name the CRS of the nodes in {home}, as in crs = "EPSG:32633"'
    if is_around(points[:, ::-1]):
        advice = "one of the two has latitude before longitude, or north before east, so swap its x and y"
    elif could_be_degrees(points) and not is_geographic(shapes.crs):
        advice = f'the nodes seem to be in degrees, which is another CRS, so put crs = "EPSG:4326" in {home}'
    both = f"they have {extent(points, shapes.crs)}, and the lines {extent(shapes.lines.points, shapes.crs)}"
    raise InputError.at(nodes.source, f"no node is anywhere near the lines: {both}; {advice}")


def _names(junctions: Junctions, ends: np.ndarray, nodes: Draft) -> dict[int, list[str]]:
    """Those of the nodes at each junction, and then those that links give it."""
    names: dict[int, list[str]] = {}
    for junction, name in zip(junctions.of_node.tolist(), nodes["node"], strict=True):
        names.setdefault(junction, []).append(name)
    placed = set(nodes["node"])
    for junction, name in zip(junctions.ends[ends != ""].tolist(), ends[ends != ""], strict=True):
        if name not in placed and name not in names.setdefault(junction, []):
            names[junction].append(name)
    return names


def _filled(
    ends: np.ndarray, at: np.ndarray, names: dict[int, list[str]], taken: set[str], places: Draft, findings: Findings
) -> np.ndarray:
    unused = (name for number in count(1) if (name := f"N{number}") not in taken)
    cells, doubts = ends.ravel().tolist(), {}
    for end, junction in enumerate(at.ravel().tolist()):
        if not cells[end]:
            own = names[junction] = names.get(junction) or [next(unused)]
            cells[end] = own[0]
            if len(set(own)) > 1:
                which = f"{own[0]!r} and {own[1]!r} are both at the {_SIDES[end % 2]} of its line, or of a piece of it"
                doubts[end // 2] = f"{which}; say which it is in the column {('from', 'to')[end % 2]}"
    findings.error_rows(places, list(doubts), "", doubts.__getitem__)
    return np.array(cells, object).reshape(-1, 2)


def _share_out(
    columns: dict[str, np.ndarray], rows: np.ndarray, lengths: np.ndarray
) -> dict[str, list[tuple[str, float]]]:
    """Gives the pieces their ids and their shares, in `columns`."""
    counts, totals = np.bincount(rows), np.bincount(rows, lengths)
    shares = np.divide(lengths, totals[rows], out=1 / counts[rows], where=totals[rows] > 0)
    shares = np.maximum(shares.round(12), 1e-12)  # the last digits differ between machines, and would change run ids
    columns |= {name: columns[name] * shares for name in BY_LENGTH if name in columns and columns[name].dtype == float}
    ids, times = columns["id"], Counter(columns["id"])
    pieces: dict[str, list[tuple[str, float]]] = {}
    for at in np.flatnonzero(counts[rows] > 1).tolist():
        if times[ids[at]] == counts[rows[at]]:  # an id that two features have stays, to be refused
            own = pieces.setdefault(ids[at], [])
            ids[at] = piece_id(ids[at], len(own) + 1, counts[rows[at]])
            own.append((ids[at], shares[at]))
    return pieces


def _weights(links: Mapping[str, np.ndarray]) -> list[np.ndarray] | None:
    """What makes one path better than another. None if some links are not open to everything alike."""
    limits = np.isfinite(links["capacity"]) | links["directed"] | (links["mode"] != links["mode"][0])
    if limits.any() or any(links["commodities"]) or any(links.get("shared_limits", ())):
        return None
    tolls = [links[name] for name in BY_LENGTH if name in links and links[name].dtype == float]
    return [np.nan_to_num(weight).clip(0) for weight in (*tolls, links["distance"] * links["condition"])]


def _report(
    misses: np.ndarray,
    junctions: Junctions,
    names: dict[int, list[str]],
    blank: np.ndarray,
    weights: list[np.ndarray] | None,
    places: Draft,
    home: str,
    findings: Findings,
) -> None:
    """A near miss is a slip or a dead end, and only the user knows which."""
    end_at = np.full(junctions.count, -1)
    end_at[junctions.ends[blank]] = np.flatnonzero(blank)
    piece = junctions.pieces.owners[misses["segment"]]
    is_lone = ~np.isin(misses["junction"], junctions.ends)
    # Where the user has named the nodes, it is no slip that they are apart.
    asked = (end_at[misses["junction"]] >= 0) | (is_lone & blank[piece].any(axis=1))
    order = np.flatnonzero(asked)[np.argsort(misses["gap"][asked], kind="stable")]
    misses, piece = misses[order], piece[order]

    matters = junctions.could_matter(misses, [junction for junction, own in names.items() if own], weights)

    def message(at: int) -> str:
        junction, gap = int(misses["junction"][at]), float(misses["gap"][at])
        what = f"its {_SIDES[end_at[junction] % 2]}" if end_at[junction] >= 0 else f"node {names[junction][0]!r}"
        where = "at ({:.9g}, {:.9g})".format(*junctions.points[junction])
        far = f"{float(f'{gap:.3g}'):g}{' m' * (junctions.crs is not None)} from"
        line = places.locate(int(piece[at]), "").removeprefix(f"{places.source}, ")
        power = 10 ** np.floor(np.log10(max(gap, 1e-300)))
        advice = f"put join_within = {(np.floor(gap / power + 1e-6) + 1) * power:g} in {home} to join them"
        if gap < junctions.within:
            far, advice = "on", "that line names its nodes and is not cut, so split it in your GIS"
        advice += ", or join_within = 0 if they are apart"
        return f"{what} {where} is {far} the line of {line} and is not joined to it; {advice}"

    blamed = places.take(np.where(end_at[misses["junction"]] >= 0, end_at[misses["junction"]] // 2, piece))
    findings.error_rows(blamed, np.flatnonzero(matters), "", message)
    findings.warn_rows(blamed, np.flatnonzero(~matters), "", message)
