"""What several functions take, and how they speak of it."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias

from etnam_core.errors import EtnamWarning, InputError, Problem, printable
from etnam_core.model import Model
from etnam_core.public_model import public

Address: TypeAlias = str | os.PathLike[str]
Run: TypeAlias = str | Mapping[str, object]  # an id, the start of one, or levels
Warn: TypeAlias = Callable[[Iterable[object]], None]
WIDTH = 100  # of text, as when a command's output is piped
_OPTION = re.compile(r"(?<!\S)--([a-z]+)\b")
_ARGUMENTS = {"from": "from_", "run": "runs"}


def model_of(model: Model | Address, objective: str | None, settle: bool = True) -> Model:
    if not isinstance(model, Model):
        from etnam_core.input.read import read_model, read_unsettled

        model = read_model(model) if settle else read_unsettled(model)
    return public(model if objective in (None, model.objective) else model.edit(objective=objective))


def checked_run(argument: str, run: Run) -> Run:
    if isinstance(run, str):
        return run
    if not isinstance(run, Mapping) or not all(isinstance(factor, str) for factor in run):
        raise InputError.at(argument, f'a run is its id, or its levels as in {{"wagons": 60}}, not {run!r}')
    return run


def as_arguments(words: str) -> str:
    """Code that is shared with a command names its options, such as --where. Never give this a user's text."""
    return _OPTION.sub(lambda option: _ARGUMENTS.get(option[1], option[1]), words)


@contextmanager
def naming_arguments() -> Iterator[None]:
    """An InputError blames the argument, and not the option that it stands for."""
    try:
        yield
    except InputError as error:
        error.problems = tuple(
            Problem(as_arguments(one.place), one.message) if _OPTION.fullmatch(one.place) else one
            for one in error.problems
        )
        error.args = (error.problems,)
        raise


def raise_warnings(problems: Iterable[object]) -> None:
    """For a public function whose result is plain data, with no `warnings` attribute."""
    for problem in problems:
        warnings.warn(printable(str(problem)), EtnamWarning, stacklevel=3)
