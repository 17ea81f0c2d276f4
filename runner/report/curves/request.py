"""The options of `etnam curve`, or the arguments of `curve`: and which of them go together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError

from ...results.targets import check_file

_PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Request:
    change: str | None
    where: Mapping[str, Any]
    start: float | None
    end: float | None
    scale: bool
    interval: bool
    frontier: bool
    objective: str | None

    def misuse(self, plot: Path | None = None) -> str | None:
        """What is missing or does not go together. Raises InputError for an end that no curve can have."""
        ends = {"--from": self.start, "--to": self.end}
        if self.frontier:
            rest = {
                "--where": self.where,
                "--scale": self.scale,
                "--interval": self.interval,
                "--objective": self.objective,
            }
            return _clash(
                "--frontier", {"--change": self.change, **ends, **{name: one or None for name, one in rest.items()}}
            )
        if self.change is None:
            return "give --change TABLE.COLUMN, such as links.capacity, or else --frontier"
        if self.interval:
            return _clash("--interval", {**ends, "--plot": plot})
        for option, value in ends.items():
            if value is None:
                return f"{option} is missing: a curve needs both --from A and --to B"
            if not math.isfinite(value) or value < 0:
                raise InputError.at(option, f"must be a finite number, 0 or more, not {value:g}")
        return None

    @property
    def ends(self) -> list[float]:
        """The lower first. An interval and a frontier have none."""
        return sorted(at + 0.0 for at in (self.start, self.end) if at is not None)


def check_picture(option: str, picture: Path) -> None:
    if picture.suffix.lower() not in _PICTURES or picture.is_dir():
        raise InputError.at(option, f"give a file whose name ends in {', '.join(_PICTURES)}, not {picture}")
    check_file(option, picture)


def _clash(option: str, others: Mapping[str, object]) -> str | None:
    given = [name for name, value in others.items() if value is not None]
    return f"{option} does not go with {' or '.join(given)}" if given else None
