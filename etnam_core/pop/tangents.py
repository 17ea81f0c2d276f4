"""Recovers a convex or concave piecewise-linear function from its tangents, with about two of them a break point."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from etnam_core.errors import SolverError

_SAME_VALUE = 1e-10
_SAME_SLOPE = 1e-9
_ROUNDING = 1e-14
_CONTRADICTION = 1e-6  # ten times what a solve promises
MOST_STEPS = 200  # of a search for one point; it takes a handful


class Tangent(NamedTuple):
    """A point of the function. At a break, or an end of the domain, `slope` is any whose line does not cross it."""

    at: float
    value: float
    slope: float

    def line(self, at: float) -> float:
        return self.value + self.slope * (at - self.at)

    @property
    def blur(self) -> float:
        """Values nearer than this are the same. The second term is what rounding in `at` does."""
        return _SAME_VALUE * abs(self.value) + 100 * _ROUNDING * abs(self.slope * self.at)

    def reaches(self, point: "Tangent") -> bool:
        """Whether the line passes through the point, which proves the function straight between the two."""
        rounding = _ROUNDING * (abs(self.value) + abs(self.slope * self.at))
        return abs(self.line(point.at) - point.value) <= point.blur + rounding

    def parallel(self, other: "Tangent") -> bool:
        return abs(self.slope - other.slope) <= _SAME_SLOPE * max(abs(self.slope), abs(other.slope))

    def crossing(self, other: "Tangent") -> float:
        return tidy(self.at + (other.line(self.at) - self.value) / (self.slope - other.slope))


class Piece(NamedTuple):
    left: Tangent
    right: Tangent
    along: Tangent  # one whose line is the piece

    @property
    def width(self) -> float:
        return self.right.at - self.left.at


class Probe(Protocol):
    def __call__(self, at: float, *crossing: Tangent) -> Tangent:
        """The tangent at a point. Those that are known to cross there may spare it some work."""


# From a tangent towards a later one: any number of points, each on one line with the last. Its slope is that line's.
Onward = Callable[[Tangent, Tangent], Iterable[Tangent]]


def tidy(at: float) -> float:
    """30 in place of 29.999999999999996."""
    short = float(f"{at:.10g}")
    return short + 0.0 if abs(short - at) <= 10 * _ROUNDING * abs(at) else at


def trace(probe: Probe, first: Tangent, last: Tangent, convex: bool, onward: Onward = lambda *_: ()) -> list[Piece]:
    """The pieces from `first` to `last`. Neighbours differ in slope, so each point between two is a true break."""
    pieces: list[Piece] = []
    for piece in _straight_stretches(probe, first, last, convex, onward):
        while pieces and _in_line(pieces[-1], piece):
            before = pieces.pop()
            piece = Piece(before.left, piece.right, (before if before.width >= piece.width else piece).along)
        pieces.append(piece)
    return pieces


def departure(probe: Probe, tangent: Tangent, beyond: Tangent) -> float:
    """How far towards `beyond` the function stays on the line of `tangent`. Newton's steps, which never overshoot."""
    low, high = sorted((tangent.at, beyond.at))
    for _ in range(MOST_STEPS):
        if tangent.reaches(beyond) or tangent.parallel(beyond):
            return beyond.at
        if beyond.reaches(tangent) or not low < (at := tangent.crossing(beyond)) < high:
            return tangent.at
        beyond = probe(at)
    raise imprecise(beyond.at)


def imprecise(at: float) -> SolverError:
    return SolverError(f"the solves near {at:.10g} contradict each other; the model's numbers may be too far apart")


def _straight_stretches(probe: Probe, left: Tangent, last: Tangent, convex: bool, onward: Onward) -> Iterator[Piece]:
    """From left to right. Where two tangents cross is either a break, or a point on a piece not yet seen."""
    ahead = [last] if last.at > left.at else []
    while ahead:
        right = ahead[-1]
        _check_shape(left, right, convex)
        straight = left.reaches(right) or right.reaches(left) or left.parallel(right)
        if not straight and left.at < (at := left.crossing(right)) < right.at:
            ahead.append(probe(at, left, right))
            continue
        chord = (right.value - left.value) / (right.at - left.at)
        on_left = left.parallel(right) or abs(left.slope - chord) <= abs(right.slope - chord)
        yield Piece(left, right, left if on_left else right)
        left = ahead.pop()
        for right in onward(left, last) if ahead else ():
            yield Piece(left, right, right)
            left = right
        ahead = [point for point in ahead if point.at > left.at]


def _in_line(before: Piece, after: Piece) -> bool:
    first, middle, last = before.left, after.left, after.right
    chord = (first.value * after.width + last.value * before.width) / (before.width + after.width)
    return before.along.parallel(after.along) or abs(chord - middle.value) <= middle.blur


def _check_shape(one: Tangent, other: Tangent, convex: bool) -> None:
    for tangent, point in ((one, other), (other, one)):
        crossed = (tangent.line(point.at) - point.value) * (1 if convex else -1)
        size = abs(one.value) + abs(other.value) + (abs(one.slope) + abs(other.slope)) * max(one.at, other.at)
        if crossed > _CONTRADICTION * size and (one.slope or other.slope or min(one.value, other.value) > 0):
            raise imprecise(point.at)
