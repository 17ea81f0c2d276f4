"""What `check` and `solve`, the commands on a single model, share."""

import shutil
import sys
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import click

from etnam_core.errors import InputError, Problem, suggestion
from runner.terminal import printable

if TYPE_CHECKING:
    from etnam_core import Model

_PIPED_WIDTH = 100


def load(path: str, objective: str | None) -> "Model":
    from etnam_core import read_model

    model = read_model(path)
    return model if objective in (None, model.objective) else model.edit(objective=objective)


class Choices:
    """Checks the names given to options, and reports all the unknown ones together."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    def several(self, option: str, noun: str, given: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
        """A value may list names with commas, unless it is itself a name."""
        names: list[str] = []
        for value in given:
            names += [value] if value in known else [part.strip() for part in value.split(",")]
        for name in dict.fromkeys(names):
            self.one(option, noun, name, known)
        return tuple(dict.fromkeys(names))

    def one(self, option: str, noun: str, name: str | None, known: Collection[str]) -> None:
        if name is not None and name not in known:
            hint = suggestion(name, known) or (f"; choose from {', '.join(known)}" if 0 < len(known) <= 15 else "")
            self._problems.append(Problem(option, f"there is no {noun} {name!r}{hint}"))

    def settle(self) -> None:
        if self._problems:
            raise InputError(self._problems)


def width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH


def show(lines: Iterable[str]) -> None:
    # click.echo would flush after each of what may be a million lines.
    sys.stdout.writelines(line + "\n" for line in lines)
    sys.stdout.flush()


def warn(problems: Iterable[Problem]) -> None:
    for problem in problems:
        click.echo(printable(f"warning: {problem}"), err=True)
