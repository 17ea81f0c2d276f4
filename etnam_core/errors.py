"""What can go wrong, in words for the user."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar
from unicodedata import category

_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and Indic names
_quiet = ContextVar("quiet", default=False)
P = ParamSpec("P")
R = TypeVar("R", bound=Any)


@dataclass(frozen=True)
class Problem:
    """One error or warning: where it is (a file, row and column, say) and what is wrong."""

    place: str
    message: str

    def __str__(self) -> str:
        # A damaged file can make one cell of a megabyte.
        message = self.message if len(self.message) < 2000 else f"{self.message[:200]} ... {self.message[-200:]}"
        return f"{self.place}: {message}" if self.place else message


class InputError(ValueError):
    """A model, edit, study or saved basis that cannot be used. `problems` holds everything that was found."""

    warnings: tuple[Problem, ...] = ()  # about unused data, which may be the cause
    listed: tuple[str, ...] = ()  # what the user may choose from, a line each

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    @classmethod
    def at(cls, place: str, message: str) -> "InputError":
        return cls([Problem(place, message)])

    def __str__(self) -> str:
        return "\n".join([*map(str, self.problems), *(f"  {line}" for line in self.listed)])


class SolverError(RuntimeError):
    """The solver could not prove an answer, so it gives none."""


class EtnamWarning(UserWarning):
    """Something worth a look that cannot make the answer wrong."""


@contextmanager
def quietly() -> Iterator[None]:
    """For a caller that passes on the results' `warnings` itself, or has no use for them."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def raises_warnings(function: Callable[P, R]) -> Callable[P, R]:
    """For a public function. It leaves out those of its arguments, which were raised when these were made."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with quietly():
            result = function(*args, **kwargs)
        if not _quiet.get():
            known = {problem for given in (*args, *kwargs.values()) for problem in _own_warnings(given)}
            for problem in result.warnings:
                if problem not in known:
                    warnings.warn(printable(str(problem)), EtnamWarning, stacklevel=2)
        return result

    return call


def _own_warnings(given: object) -> tuple[Problem, ...]:
    found = getattr(given, "warnings", ())  # which is a column, if a data frame has one of that name
    return found if isinstance(found, tuple) else ()


def printable(text: str) -> str:
    """Spell out the characters that would act on a terminal instead of showing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in _JOINERS or category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def abridged(names: Iterable[str], most: int = 4) -> str:
    """Return "a, b, c, d and 3 more"."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the nearest known name, or nothing when none is near."""
    if len(name) > 500:
        return ""
    from rapidfuzz import fuzz, process  # most commands have no use for it

    nearest = process.extractOne(name, list(known), scorer=fuzz.ratio, processor=str.casefold, score_cutoff=50)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
