"""A table: what the schema says of it and its columns, and its frozen cells."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from types import MappingProxyType
from typing import Literal, TypeVar

import numpy as np


@dataclass(frozen=True)
class Column:
    """A column's type follows from `blank`, the value that stands for an empty cell.

    Text is an object array of str, a flag is bool, and a number is float64: inf if unlimited, NaN if not given.
    """

    name: str
    blank: str | float | bool
    help: str = ""  # for the workbook template
    blank_help: str = ""  # what a blank means; empty where a value is needed
    _: KW_ONLY
    required: bool = False  # its cells may still be blank if it has a `blank_help`
    sign: Literal["any", "not negative", "positive"] = "not negative"
    defines: str = ""  # the kind of name, such as "node", that its cells bring into being
    refers: str = ""  # the kind of name that its cells must be
    many: bool = False  # whether a cell lists names, joined by |
    star: bool = False  # whether a cell may be *, for all
    since: int = 1  # the first archive version that has it
    timed: bool = False  # whether only a model with periods may fill it in
    periods: Literal["", "one", "span"] = ""  # how many periods a cell names

    @property
    def kind(self) -> Literal["text", "flag", "number"]:
        if isinstance(self.blank, str):
            return "text"
        return "flag" if isinstance(self.blank, bool) else "number"

    @property
    def names(self) -> str:
        """The kind of name that it holds, if any."""
        return self.defines or self.refers

    def names_in(self, cell: str) -> list[str]:
        return cell.split("|") if self.many else [cell]


class TableSchema(dict[str, Column]):
    """A table's columns by name. `key` names those that tell its rows apart."""

    def __init__(
        self, name: str, help: str, *columns: Column, key: tuple[str, ...], since: int = 1, timed: bool = False
    ) -> None:
        super().__init__({column.name: replace(column, since=max(column.since, since)) for column in columns})
        self.name, self.help, self.key, self.since = name, help, key, since
        self.timed = timed  # whether only a model with periods may have rows in it
        self.timed_columns = tuple(column.name for column in columns if column.timed)
        # Added after the table was released, so a model may have a label of the same name.
        self.later = tuple(column.name for column in columns if column.since > since)

    def without(self, names: list[str]) -> "TableSchema":
        kept = (column for name, column in self.items() if name not in names)
        return TableSchema(self.name, self.help, *kept, key=self.key, since=self.since, timed=self.timed)


T = TypeVar("T")
Columns = Mapping[str, np.ndarray]
LONG_COLUMN = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Read-only columns of equal length: all of the schema's, then the user's own labels as text.

    A changed table shares the columns that did not change, so that a variant of a large model is cheap.
    """

    name: str
    columns: Mapping[str, np.ndarray]

    def __post_init__(self) -> None:
        for values in self.columns.values():
            values.flags.writeable = False
        object.__setattr__(self, "columns", MappingProxyType(dict(self.columns)))

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows>"


def compact(values: np.ndarray) -> np.ndarray:
    """A long column with the same value in every row, such as one that was left out, holds that value once."""
    if len(values) < LONG_COLUMN:
        return values
    cells = values.view(np.int64) if values.dtype == np.float64 else values  # so that NaN equals NaN
    if cells[0] != cells[-1] or (cells != cells[:1]).any():
        return values
    return np.broadcast_to(values[:1].copy(), len(values))


def once_per_column(compute: Callable[[np.ndarray], T]) -> Callable[[np.ndarray], T]:
    """Remember a result for as long as its column lives, so that the variants which share a column share the work."""
    known: dict[int, tuple[weakref.ref, T]] = {}

    def remembered(values: np.ndarray) -> T:
        key = id(values)
        if key not in known:
            known[key] = weakref.ref(values, lambda _: known.pop(key, None)), compute(values)
        return known[key][1]

    return remembered


def is_all_blank(values: np.ndarray, blank: str | float | bool) -> bool:
    return bool(((values == blank) | (values != values)).all())
