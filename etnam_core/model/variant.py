"""A model's tables part of the way through a list of edits: the rows that a `where` picks, and what goes with them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from etnam_core.errors import InputError, suggestion
from etnam_core.model.cells import PLAIN_NUMBER, as_cell, column_key, label_called
from etnam_core.model.complete import LABEL_JOINER
from etnam_core.model.contents import SETTINGS, Contents
from etnam_core.model.edit_syntax import Condition, Edit
from etnam_core.model.geometry import BY_LENGTH, LINK_IDS, line_of
from etnam_core.model.rates import productivity
from etnam_core.model.schema import TABLES
from etnam_core.model.table import Columns, Table, once_per_column


@once_per_column
def _coded(names: np.ndarray) -> tuple[dict[str, int], np.ndarray]:
    """Each different name's number, and the number in each row: matching then compares no strings."""
    codes = {name: code for code, name in enumerate(dict.fromkeys(names.tolist()))}
    return codes, np.fromiter(map(codes.__getitem__, names.tolist()), np.intp, len(names))


def among(names: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """As `np.isin`, which compares every two strings."""
    (codes, coded), listed = _coded(names), set(wanted.tolist())
    return np.array([name in listed for name in codes], bool)[coded]


class Variant:
    """Columns are replaced and never written to, so the ones that no edit touches stay shared with the model."""

    def __init__(self, model: Contents, edits: Sequence[Edit] = ()) -> None:
        self.periods, self.budget = model.periods, model.budget
        self.tables: dict[str, Columns] = {name: getattr(model, name).columns for name in TABLES}
        # Scale and add of each link's derived hours. They are applied last, so that an edit of hours does not hide a
        # later edit of speed, condition or distance.
        self.delay: np.ndarray | None = None
        self.removed: dict[str, set[str]] = {}  # the first part of each removed row's key, by table
        self.unscheduled: set[tuple[str, str]] = set()  # the table and name of each removed row that was scheduled
        self.rescheduled: set[tuple[str, str]] = set()  # each table and column whose scheduled values have moved
        # The tables in which a row may yet get the name of another.
        self.growing = {edit.table for edit in edits if edit.action == "append"} & {"supplies", "demands"}

    def put(self, table: str, column: str, values: np.ndarray) -> None:
        if table == SETTINGS:
            self.budget = float(values[0])
        else:
            self.tables[table] = {**self.tables[table], column: values}

    def keep(self, table: str, rows: np.ndarray) -> None:
        self.tables[table] = {name: values[rows] for name, values in self.tables[table].items()}

    def column_named(self, edit: Edit, name: str) -> str:
        columns = self.tables[edit.table]
        if label := label_called(edit.table, name, columns):
            return label
        for known in (name, *columns):
            if known in columns and column_key(known) == column_key(name):
                return known
        hint = suggestion(name, columns) or f"; its columns are {', '.join(columns)}"
        raise InputError.at(edit.place, f"{edit.table} has no column {name!r}{hint}")

    def numbers(self, edit: Edit, name: str) -> np.ndarray:
        """A column's numbers as the solver would take them: derived where they are not given."""
        name = self.column_named(edit, name)
        values = self.tables[edit.table][name]
        if values.dtype == object:
            codes, coded = _coded(values)
            for text in codes:
                if text and not PLAIN_NUMBER.fullmatch(text):
                    raise InputError.at(edit.place, f"{edit.table}.{name} is used as a number, but it holds {text!r}")
            return np.array([float(text or "nan") for text in codes])[coded]
        if values.dtype == bool:
            raise InputError.at(edit.place, f"{edit.table}.{name} is used as a number, but it is true or false")
        if (edit.table, name) == ("links", "hours"):
            return self.hours()
        if (edit.table, name) == ("productivities", "productivity"):
            return productivity(Table(edit.table, self.tables[edit.table]))
        return values

    def hours(self) -> np.ndarray:
        links, modes = self.tables["links"], self.tables["modes"]
        speeds = dict(zip(modes["mode"].tolist(), modes["speed"].tolist(), strict=True))
        codes, coded = _coded(links["mode"])
        derived = links["condition"] * links["distance"] / np.array([speeds.get(m, math.nan) for m in codes])[coded]
        if self.delay is not None:
            derived = derived * self.delay[0] + self.delay[1]
        return np.where(np.isnan(links["hours"]), derived, links["hours"])

    def matching(self, edit: Edit) -> np.ndarray:
        if edit.table == SETTINGS:
            return np.ones(1, bool)
        rows = np.ones(len(next(iter(self.tables[edit.table].values()))), bool)
        for test in edit.where:
            rows &= self.meeting(edit, test)
        return rows

    def meeting(self, edit: Edit, test: Condition) -> np.ndarray:
        name = self.column_named(edit, test.column)
        values = self.tables[edit.table][name]
        if test.patterns:
            return self._fitting(edit, test, name)
        if test.values is None:
            numbers = self.numbers(edit, name)
            return (numbers >= test.low) & (numbers <= test.high)
        listed = test.values
        if name in TABLES[edit.table].later:
            try:
                listed = tuple(as_cell(TABLES[edit.table][name], cell) for cell in listed)
            except ValueError as fault:
                raise InputError.at(edit.place, f"where.{name}: {fault}") from None
        if values.dtype == bool:
            return np.isin(values, listed)
        if values.dtype != object:
            numbers, rows = self.numbers(edit, name), np.zeros(len(values), bool)
            for wanted in map(float, listed):
                # An earlier edit may have left 0.30000000000000004 where the user sees 0.3.
                slack = abs(wanted) * 1e-14 if math.isfinite(wanted) else 0.0
                rows |= (
                    np.isnan(values)
                    if math.isnan(wanted)
                    else (numbers >= wanted - slack) & (numbers <= wanted + slack)
                )
            return rows
        codes, coded = _coded(values)
        chosen = np.zeros(len(codes), bool)
        chosen[[codes[str(text)] for text in listed if text in codes]] = True
        if (edit.table, name) in LINK_IDS and (lines := set(map(str, listed)).difference(codes)):
            chosen[[code for link, code in codes.items() if line_of(link) in lines]] = True
        if name not in TABLES[edit.table] and edit.table == "demands":
            _refuse_part_of_a_sum(edit, test, codes, chosen)
        return chosen[coded]

    def _fitting(self, edit: Edit, test: Condition, name: str) -> np.ndarray:
        values = self.tables[edit.table][name]
        if values.dtype != object:
            advice = "give true or false" if values.dtype == bool else "give values, or min and max"
            raise InputError.at(edit.place, f"where.{name}: like is for text, and {edit.table}.{name} is not; {advice}")
        codes, coded = _coded(values)
        fitting = test.fitting(names_in(edit.table, name, codes))
        if name not in TABLES[edit.table] and edit.table == "demands":  # each part of a sum must fit by itself
            fitting = {text for text in fitting if LABEL_JOINER not in text}
        if (edit.table, name) in LINK_IDS:
            return np.array([link in fitting or line_of(link) in fitting for link in codes], bool)[coded]
        return self.meeting(edit, Condition(test.column, tuple(fitting)))


def names_in(table: str, column: str, cells: Iterable[str]) -> dict[str, None]:
    """All that the rows answer to in a column of text."""
    known = dict.fromkeys(cells)
    if table == "demands":  # rows that were added up have all their labels
        known |= dict.fromkeys(part for label in known for part in label.split(LABEL_JOINER))
    if (table, column_key(column)) in LINK_IDS:  # the pieces of a line answer to its id
        known |= dict.fromkeys(filter(None, map(line_of, known)))
    return known


def _refuse_part_of_a_sum(edit: Edit, test: Condition, codes: dict[str, int], chosen: np.ndarray) -> None:
    listed = set(test.values or ())
    for text, code in codes.items():
        if LABEL_JOINER in text and not chosen[code]:
            wanted = [part in listed for part in text.split(LABEL_JOINER)]
            if any(wanted) and not all(wanted):
                raise InputError.at(
                    edit.place,
                    f"where.{test.column} picks part of a demand labelled {text!r}, whose rows were added up; "
                    "give the parts different commodities",
                )
            chosen[code] = all(wanted)


def check_pieces(edit: Edit, columns: Mapping[str, np.ndarray], rows: np.ndarray) -> None:
    """A figure that is meant for a whole line must not be counted once for each of its pieces."""
    key = dict(LINK_IDS).get(edit.table)
    if key is None or edit.column not in (*BY_LENGTH, "shared_limits"):
        return
    is_in_proportion = not edit.add and (not edit.scale or edit.source in BY_LENGTH)
    if is_in_proportion if edit.value is None else not edit.value:
        return
    named = {str(name) for test in edit.where if test.column == key for name in test.values or ()}
    for link in columns[key][rows]:
        if link.endswith(")") and link not in named and (line := line_of(link)):
            doubt = f"the line {line!r} is cut at its junctions, and each piece would get the whole {edit.column}"
            advice = "" if edit.column == "shared_limits" else "use scale, or "
            raise InputError.at(edit.place, f'{doubt}; {advice}name a piece, as in where = {{ {key} = "{link}" }}')
