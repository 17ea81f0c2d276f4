"""Where a model lies on the ground: its coordinate reference system, and the line that each link follows.

Neither bears on the answer, so neither is part of the digest.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

LINK_IDS = (("links", "id"), ("tariffs", "link"))
BY_LENGTH = ("distance", "toll", "hours", "vehicle_toll")  # what the pieces of a line share out
_PIECE = re.compile(r"(.+) \(\d+/\d+\)", re.DOTALL)


def piece_id(line: str, number: int, count: int) -> str:
    """Of a link that is one stretch of a line that was cut at its junctions."""
    return f"{line} ({number}/{count})"


def line_of(link: str) -> str | None:
    """The id of the line that this link is a piece of."""
    return found[1] if (found := _PIECE.fullmatch(link)) else None


@dataclass(frozen=True, eq=False)
class Lines:
    """Line `i` is `points[offsets[i] : offsets[i + 1]]`. It has at least two points, or none."""

    points: np.ndarray  # a row for each: x or longitude, then y or latitude
    offsets: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, counts: np.ndarray) -> "Lines":
        return cls(points, np.concatenate([[0], np.cumsum(counts)]).astype(np.int64))

    @classmethod
    def empty(cls, count: int) -> "Lines":
        return cls(np.zeros((0, 2)), np.zeros(count + 1, np.int64))

    @classmethod
    def of_shapes(cls, shapes: np.ndarray) -> "Lines":
        import shapely  # slow to load

        return cls.of(shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes))

    def shapes(self) -> np.ndarray:
        """As shapely's. A line of one point is that point, and one of none is None."""
        import shapely

        shapes, owners = np.full(len(self), None), self.owners
        alone = self.counts[owners] == 1
        shapes[owners[alone]] = shapely.points(self.points[alone])
        if not alone.all():
            shapely.linestrings(self.points[~alone], indices=owners[~alone], out=shapes)
        return shapes

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> np.ndarray:
        return self.points[self.offsets[row] : self.offsets[row + 1]]

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def owners(self) -> np.ndarray:
        """The line of each point."""
        return np.repeat(np.arange(len(self)), self.counts)

    def segments(self) -> np.ndarray:
        """The points that have a next one in their line."""
        return np.flatnonzero(np.diff(self.owners) == 0)

    def ends(self) -> np.ndarray:
        """The first and the last point of each line. None of them may be empty."""
        return np.stack([self.points[self.offsets[:-1]], self.points[self.offsets[1:] - 1]], axis=1)

    def take(self, rows: np.ndarray, backwards: np.ndarray | bool = False) -> "Lines":
        """These lines, of which some may be turned round. Row -1 gives a line of no points."""
        counts = np.append(self.counts, 0)[rows]
        along = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        turned = np.repeat(np.broadcast_to(backwards, len(counts)), counts)
        along = np.where(turned, np.repeat(counts, counts) - 1 - along, along)
        return Lines.of(self.points[np.repeat(self.offsets[rows], counts) + along], counts)


@dataclass(frozen=True, eq=False)
class Geometry:
    """A line is kept under the id and ends that its link had when it was read, so edits need not know of it."""

    crs: str | None  # of the lines and of the nodes' x and y: a code such as EPSG:4326, or WKT
    lines: Lines
    links: Mapping[str, np.ndarray]  # the id, from and to of each line

    @classmethod
    def of(cls, crs: str | None, lines: Lines, links: Mapping[str, np.ndarray]) -> "Geometry":
        return cls(crs, lines, {name: links[name] for name in ("id", "from", "to")})

    def lines_of(self, links: Mapping[str, np.ndarray]) -> Lines:
        """A link that is new, or that now joins other nodes, has no line."""
        if all(links[name] is values for name, values in self.links.items()):
            return self.lines
        known = {name: row for row, name in enumerate(self.links["id"].tolist())}
        rows = np.array([known.get(name, -1) for name in links["id"].tolist()], np.int64)
        start, end = (np.append(self.links[name], "")[rows] for name in ("from", "to"))
        same = (start == links["from"]) & (end == links["to"])
        turned = (start == links["to"]) & (end == links["from"]) & ~same
        return self.lines.take(np.where(same | turned, rows, -1), turned)
