"""Tables that have not been checked yet, and the problems found in them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model.schema import INPUT_TABLES

# One mistake, such as a shifted column, can spoil every row. Past these counts its repeats are only counted.
MOST_ERRORS_ALIKE = 50
MOST_WARNINGS_ALIKE = 5
MOST_ERRORS = 1000

Rows = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Draft:
    """Typed columns as in a `Table`, and a way to say where each cell came from."""

    name: str
    columns: Mapping[str, np.ndarray]
    source: str
    locate: Callable[[int, str], str]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, rows: np.ndarray) -> "Draft":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, columns=columns, locate=lambda row, column: self.locate(int(rows[row]), column))


def by_row(source: str, numbers: Sequence[int] | None = None) -> Callable[[int, str], str]:
    """Places in a table whose rows have the given numbers, or are counted from 1."""

    def locate(row: int, column: str) -> str:
        place = f"{source}, row {row + 1 if numbers is None else numbers[row]}"
        return f"{place}, column {column}" if column else place

    return locate


def text_array(names: Iterable[str]) -> np.ndarray:
    return np.array(list(names), dtype=object)


def blank_column(table: str, column: str, length: int) -> np.ndarray:
    blank = INPUT_TABLES[table][column].blank if column in INPUT_TABLES[table] else ""
    values = np.empty(length, object if isinstance(blank, str) else type(blank))
    values.fill(blank)  # np.full would make a new string for each row
    return values


def filled(table: str, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Every column of the schema in its order, blank where not given, and then the labels."""
    length = len(next(iter(columns.values()), ()))
    known = {
        name: columns[name] if name in columns else blank_column(table, name, length) for name in INPUT_TABLES[table]
    }
    return {**known, **columns}


def stacked(table: str, upper: Mapping[str, np.ndarray], lower: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The rows of `upper` and then those of `lower`."""

    def part(columns: Mapping[str, np.ndarray], name: str) -> np.ndarray:
        return columns[name] if name in columns else blank_column(table, name, len(next(iter(columns.values()))))

    return {name: np.concatenate([part(upper, name), part(lower, name)]) for name in {**upper, **lower}}


@dataclass(frozen=True)
class Measure:
    """One thing that a column's unit says, such as that its lengths are kilometres."""

    quantity: str
    unit: str
    column: str
    place: str
    heading: str  # with the unit as it was typed


class Findings:
    """Collects problems, so that the user hears of all of them at once."""

    def __init__(self, strict: bool = False) -> None:
        self.strict = strict  # whether a reader refuses what it would otherwise guess, with a warning
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        self.unread: set[str] = set()  # tables too damaged to check names against
        self.converted = False  # whether etnam wrote the files, which it once did with no guard on a name's #
        self.has_supplies = False  # or stocks; if so, a demand needs no origin
        self.periods: tuple[str, ...] = ()  # for a reader, as a heading may be one of them
        # What the tables read so far say, for those that follow.
        self.tables: dict[str, Draft] = {}
        self.blanks: dict[str, Draft] = {}  # by `table.column`, the rows with a blank where others have a number
        self.blank_directions = np.zeros(0, bool)  # for each row of links
        self.measures: list[Measure] = []

    def error(self, place: str, message: str) -> None:
        if len(self.errors) >= MOST_ERRORS:
            last = Problem(place, "reading stopped here, after too many errors")
            errors, self.errors = self.errors, []
            raise InputError([*dict.fromkeys(errors), last])
        self.errors.append(Problem(place, message))

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(Problem(place, message))

    def error_rows(self, draft: Draft, rows: Rows, column: str, message: str | Callable[[int], str]) -> None:
        self.errors += _problems(draft, rows, column, message, MOST_ERRORS_ALIKE)

    def warn_rows(self, draft: Draft, rows: Rows, column: str, message: str | Callable[[int], str]) -> None:
        self.warnings += _problems(draft, rows, column, message, MOST_WARNINGS_ALIKE)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(dict.fromkeys(self.errors))


def _problems(draft: Draft, rows: Rows, column: str, message: str | Callable[[int], str], most: int) -> list[Problem]:
    found = [
        Problem(draft.locate(row, column), message if isinstance(message, str) else message(row))
        for row in map(int, rows[:most])
    ]
    if len(rows) > most:
        found.append(Problem(draft.source, f"and {len(rows) - most:,} more like the last"))
    return found
