"""The setting `periods`: a count, or names in order."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import islice, takewhile
from typing import Any

from etnam_core.input.grid import Unreadable
from etnam_core.model import MOST_PERIODS, PLAIN_NUMBER, PeriodNames, as_text, faults_in

_FORMS = 'takes a count, such as 12, or names in order, such as ["Jan", "Feb"]'
_MIDNIGHT = re.compile(r"[T ]00:00(?::00(?:\.0+)?)?(?:[+-]\d\d:\d\d)?$")


def period_names(given: Any) -> tuple[str, ...]:
    """Raises ValueError with the reason."""
    if isinstance(given, str) and given.lstrip().startswith("["):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            given = tomllib.loads(f"periods = {given}")["periods"]
    if isinstance(given, str) and _is_list(given):
        given = [name.strip(" []\"'") for name in re.split(r"[,;|\n]", given.strip(" ,;"))]
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        count = as_text(given)
        if not re.fullmatch(r"[1-9]\d*", count, re.ASCII):
            hint = "; the name of the unit goes under period" if count.isalpha() and isinstance(given, str) else ""
            raise ValueError(f"{_FORMS}, and not {count[:80]!r}{hint}")
        given = range(1, int(count[:9]) + 1)
    entries = list(islice(given, MOST_PERIODS + 1))
    if len(entries) > MOST_PERIODS:
        raise ValueError(f"is more than the limit of {MOST_PERIODS:,} periods; use fewer and longer ones")
    if not entries or any(isinstance(entry, bool | list | tuple | Mapping) for entry in entries):
        raise ValueError(_FORMS)
    names = tuple(map(_name, entries))
    if fault := next(faults_in(names), None):
        raise ValueError(fault)
    if pair := PeriodNames(names).out_of_order():
        raise ValueError("must be in order, but {1} is not after {0}".format(*pair))
    return names


def _is_list(text: str) -> bool:
    return bool(re.search(r"[,;|\n]", text))


def _name(entry: Any) -> str:
    if isinstance(entry, Unreadable):
        raise ValueError(f"a cell {entry.reason}")
    return as_text(entry) if isinstance(entry, str) else _MIDNIGHT.sub("", as_text(entry))


def periods_in_rows(rows: Sequence[Sequence[Any]], has_notes: bool) -> Any:
    """The setting as a sheet has it: in one cell, down a column or along a row. None if it is blank.

    Each row begins with its value. `has_notes` is whether the sheet's header gives the cells further right to notes.
    """
    lines = [line for row in rows if (line := list(takewhile(as_text, row)))]
    if len(lines) != 1:
        return [line[0] for line in lines] or None
    first, *rest = lines[0]
    is_count = PLAIN_NUMBER.fullmatch(as_text(first)) and not all(PLAIN_NUMBER.fullmatch(as_text(one)) for one in rest)
    return first if has_notes or not rest or is_count or _is_list(as_text(first)) else lines[0]
