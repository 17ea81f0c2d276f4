"""Makes lines and nodes agree: a line runs from its link's `from` to its `to`, and gives them their coordinates."""

from dataclasses import replace

import numpy as np

from etnam_core.input.gis_crs import in_space, lengths
from etnam_core.model import Draft, Findings, Lines, link_ends, stacked, text_array

_FAR, _FAR_SHARE = 100.0, 0.5  # a line that stops so many metres and this share of its length from its node


def with_coordinates(
    links: Draft, lines: Lines, nodes: Draft, crs: str | None, measured: np.ndarray, findings: Findings
) -> tuple[Draft, Lines]:
    """The nodes, with a row for each that a link names, and the lines, turned round where they were drawn backwards.

    `measured` marks the links whose distance is the length of their line.
    """
    listed = set(nodes["node"])
    added = text_array(name for name in dict.fromkeys(link_ends(links.columns)) if name and name not in listed)
    columns = stacked("nodes", nodes.columns, {"node": added})
    number = {name: row for row, name in enumerate(columns["node"])}
    rows = np.flatnonzero((lines.counts > 0) & (links["from"] != "") & (links["to"] != ""))
    joined = np.array([number.get(name, -1) for name in link_ends(links.columns)], np.int64).reshape(-1, 2)[rows]
    ends, places = lines.take(rows).ends(), np.column_stack([columns["x"], columns["y"]])
    if len(rows):
        places = _placed(places, joined, ends, crs)
    gaps = _gaps(ends, places[joined], crs)
    turned = _gaps(ends[:, ::-1], places[joined], crs)
    backwards = np.zeros(len(lines), bool)
    backwards[rows] = turned.sum(axis=1) < gaps.sum(axis=1)
    gaps = np.where(backwards[rows, None], turned, gaps)

    def message(at: int) -> str:
        node, far = columns["node"][joined[at, gaps[at].argmax()]], f"{gaps[at].max():,.0f} m" if crs else "far"
        advice = "check the name, and the node's coordinates and their CRS" + ", or give its distance" * int(counts[at])
        return f"its line ends {far} from its node {node!r}; {advice}"

    allowed = np.maximum(_FAR if crs else 0, _FAR_SHARE * lengths(lines, crs)[rows])
    is_far, counts, placed = gaps.max(axis=1) > allowed, measured[rows], replace(links, columns={}).take(rows)
    findings.error_rows(placed, np.flatnonzero(is_far & counts), "", message)
    findings.warn_rows(placed, np.flatnonzero(is_far & ~counts), "", message)

    def locate(row: int, column: str) -> str:
        return nodes.locate(row, column) if row < len(nodes) else f"{links.source}, node {columns['node'][row]!r}"

    columns |= {"x": places[:, 0] + 0.0, "y": places[:, 1] + 0.0}
    return replace(nodes, columns=columns, locate=locate), lines.take(np.arange(len(lines)), backwards)


def _gaps(ends: np.ndarray, places: np.ndarray, crs: str | None) -> np.ndarray:
    one, other = (in_space(points.reshape(-1, 2), crs) for points in (ends, places))
    return np.linalg.norm(one - other, axis=1).reshape(-1, 2)


def _placed(places: np.ndarray, joined: np.ndarray, ends: np.ndarray, crs: str | None) -> np.ndarray:
    """A node with no coordinates gets the point at which most of its lines end."""
    points, point = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    point = point.reshape(-1, 2)
    # A line may have been drawn from either end. The end that it shares with a node's other lines is at that node.
    meetings = np.stack([joined * len(points) + point, joined * len(points) + point[:, ::-1]])
    _, meeting, times = np.unique(meetings, return_inverse=True, return_counts=True)
    drawn, turned = times[meeting.reshape(meetings.shape)].sum(axis=2)
    near_drawn, near_turned = (np.nansum(_gaps(way, places[joined], crs), axis=1) for way in (ends, ends[:, ::-1]))
    backwards = np.where(near_drawn != near_turned, near_turned < near_drawn, turned > drawn)
    found, first, times = np.unique(
        np.where(backwards[:, None], meetings[1], meetings[0]), return_index=True, return_counts=True
    )
    found = found[np.lexsort((first, -times))]
    node, best = np.unique(found // len(points), return_index=True)
    blank = np.isnan(places[node]).all(axis=1)
    places = places.copy()
    places[node[blank]] = points[found[best[blank]] % len(points)]
    return places
