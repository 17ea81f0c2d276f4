"""The methods that the productivities create, and the row that gives each its rate, where `*` means all."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.draft import text_array
from etnam_core.model.table import Columns

ALL = "*"
STARRED = ("commodity", "mode", "method")  # the columns of productivities that may hold it


class _Name(str):
    """A * that names one method. It equals any other, so edits, digests and results see the name as it was typed."""


def with_star_as_name(productivities: Columns) -> Columns:
    """The same table, in which the method * is one method whatever the other tables come to hold."""
    methods = productivities["method"]
    if all(isinstance(cell, _Name) for cell in methods[methods == ALL]):
        return productivities
    return {**productivities, "method": text_array(_Name(ALL) if cell == ALL else cell for cell in methods)}


def stars_in(tables: Mapping[str, Columns]) -> np.ndarray:
    """[column of STARRED, row of productivities]: whether the cell means all. A * that is a name does not."""
    stars = np.array([tables["productivities"][column] == ALL for column in STARRED])
    homes = (("commodities", "demands"), ("modes", "links"), ("payloads",))
    for cells, column, home in zip(stars, STARRED, homes, strict=True):
        if cells.any() and any(ALL in tables[table][column] for table in home):
            cells[:] = False
    stars[-1] &= not any(isinstance(cell, _Name) for cell in tables["productivities"]["method"][stars[-1]])
    return stars


def stars_of(model: Contents) -> np.ndarray:
    tables = ("productivities", "commodities", "demands", "modes", "links", "payloads")
    return stars_in({table: getattr(model, table).columns for table in tables})


def starred_columns(model: Contents) -> list[str]:
    """The columns of productivities in which a * means all."""
    return [column for column, cells in zip(STARRED, stars_of(model), strict=True) if cells.any()]


class Tie(NamedTuple):
    row: int
    earlier: int
    commodity: int
    mode: int
    method: str


class Methods:
    """Only a row with no * creates a method. A commodity and mode that have none get the method `1`."""

    def __init__(self, tables: Mapping[str, Columns], stars: np.ndarray) -> None:
        uses, self._stars = tables["productivities"], stars

        def rows(table: str, column: str) -> np.ndarray:
            known = {ALL: -1} | {name: row for row, name in enumerate(tables[table][column])}
            return np.array([known[name] for name in uses[column]], np.int32)

        commodity, mode = rows("commodities", "commodity"), rows("modes", "mode")
        method = np.full(len(mode), -1, np.int32)
        names: list[list[list[str]]] = [
            [[] for _ in tables["modes"]["mode"]] for _ in tables["commodities"]["commodity"]
        ]
        plain = np.flatnonzero(~stars.any(axis=0))
        for row in plain.tolist():
            offered, name = names[commodity[row]][mode[row]], uses["method"][row]
            if name not in offered:
                offered.append(name)
            method[row] = offered.index(name)
        self.names = [[offered or ["1"] for offered in by_mode] for by_mode in names]  # [commodity][mode]
        self.most = max((len(offered) for by_mode in self.names for offered in by_mode), default=1)
        self.typed = (commodity, mode, method, rows("resources", "resource"))  # of each row; -1 where it is not one
        self.at = tuple(codes[plain] for codes in self.typed)  # of each rate
        self.row: np.ndarray = plain  # that gives it
        self.ties: list[Tie] = []
        self.unmatched: list[int] = []  # rows with * that fit no method
        if len(plain) < len(mode):
            self._spread(uses["method"], len(tables["resources"]["resource"]))

    def _spread(self, method_names: np.ndarray, resources: int) -> None:
        """Rows with fewer * go first, and each takes the places that are still free."""
        commodity, mode, _, resource = self.typed
        padded = [[offered + [""] * (self.most - len(offered)) for offered in by_mode] for by_mode in self.names]
        names = np.array(padded, object).reshape(len(padded), len(padded[0]) if padded else 0, self.most)
        exists = names != ""
        giver = np.full((*names.shape, resources), -1, np.int32)
        giver[self.at] = self.row
        count = np.append(self._stars.sum(axis=0), 0)  # the last is for a free place
        for row in np.argsort(count, kind="stable")[len(self.row) + 1 :].tolist():
            k, m = (slice(None) if at < 0 else slice(at, at + 1) for at in (commodity[row], mode[row]))
            fits = exists[k, m] if self._stars[-1, row] else names[k, m] == method_names[row]
            given = giver[k, m, :, resource[row]]
            if not fits.any():
                self.unmatched.append(row)
            for i, j, n in np.argwhere(fits & (count[given] == count[row]))[:1].tolist():
                self.ties.append(Tie(row, given[i, j, n], i + (k.start or 0), j + (m.start or 0), names[k, m][i, j, n]))
            given[fits & (given < 0)] = row
        self.at = np.nonzero(giver >= 0)
        self.row = giver[self.at]
