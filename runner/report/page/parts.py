"""The findings and ranked tables of a chapter, as the page's template takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

MOST_ROWS = 12
UNKNOWN = "not worked out"


class Finding(NamedTuple):
    claim: str
    detail: str = ""
    alarm: bool = False


@dataclass(frozen=True)
class Bar:
    label: str
    detail: str
    share: float  # of the bar's room
    figure: str
    cells: Sequence[str] = ()
    alarm: bool = False
    run: int | None = None  # that the map can show for it
    worse: bool = False


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    note: str
    heads: Sequence[str] = ()
    bars: Sequence[Bar] = field(default_factory=list)
    count: int = 0  # of rows before the cut


@dataclass(frozen=True)
class Lead:
    """The answer that opens the page."""

    headline: str
    detail: str = ""
    panel: Panel | None = None
    alarm: bool = False
    histogram: dict[str, Any] | None = None
