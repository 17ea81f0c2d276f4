"""Time in a model: spans of periods, and the value of a number in each period."""

from collections.abc import Sequence

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.contents import SETTINGS, Contents, once_per_model
from etnam_core.model.index import index_of
from etnam_core.model.rates import unit_weights
from etnam_core.model.schema import KEYS
from etnam_core.model.table import Columns, once_per_column

# The numbers that may differ by period.
SCHEDULED = (
    *("links.capacity", "links.toll", "links.vehicle_toll", "nodes.capacity", "shared_limits.capacity", "tariffs.toll"),
    *("resources.inventory", "resources.price", "supplies.amount", "supplies.price"),
    *("stocks.capacity", "stocks.holding_cost", "demands.amount", "commodities.open_amount"),
    *("plants.capacity", "plants.cost", "links.rate", "nodes.handling_cost"),
    *("links.minimum", "nodes.minimum", "shared_limits.minimum", "supplies.minimum"),
    *("stocks.minimum", "plants.minimum", "demands.minimum"),
)


def period_count(model: Contents) -> int:
    """A model with no periods is planned as one."""
    return max(len(model.periods), 1)


def spans(cells: np.ndarray, periods: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each row with each period that its cell names, in order. Raises ValueError for what is no span."""
    number = {name: period for period, name in enumerate(periods)}
    named = {cell: span(cell, number) for cell in set(cells.tolist())}
    by_row = [named[cell] for cell in cells.tolist()]
    row = np.repeat(np.arange(len(cells), dtype=np.int32), list(map(len, by_row)))
    return row, np.array([period for each in by_row for period in each], np.int32)


def span(cell: str, number: dict[str, int]) -> list[int]:
    """The periods of a cell such as `3`, `Mar..May` or `1|4..6`. A blank is every period."""
    if not cell:
        return list(range(max(len(number), 1)))
    periods: set[int] = set()
    for part in cell.split("|"):
        ends = [name.strip() for name in part.split("..", 1)]
        for name in ends:
            if name not in number:
                raise ValueError(f"{name!r} is not one of the periods{suggestion(name, number)}")
        first, last = number[ends[0]], number[ends[-1]]
        if last < first:
            raise ValueError(f"{part!r} ends before it begins")
        periods.update(range(first, last + 1))
    return sorted(periods)


@once_per_model
def scheduled(model: Contents, table: str, column: str) -> np.ndarray:
    """[period, row] a column's numbers, after the rows of the schedule in their order."""
    columns = {column: np.array([model.budget])} if table == SETTINGS else getattr(model, table).columns
    values = after_schedule(columns[column], table, column, columns, model.schedule.columns, model.periods)
    values.flags.writeable = False
    return values


def after_schedule(
    base: np.ndarray, table: str, column: str, columns: Columns, schedule: Columns, periods: Sequence[str]
) -> np.ndarray:
    """As `scheduled`, for tables that need not make a model yet."""
    if not periods:
        return base[None]
    values = np.broadcast_to(base, (len(periods), len(base)))
    changes = np.flatnonzero(schedule["change"] == f"{table}.{column}")
    if not len(changes):
        return values
    values, rows_of = values.copy(), rows_named(table, columns)
    number = {name: period for period, name in enumerate(periods)}
    when = {cell: np.array(span(cell, number))[:, None] for cell in set(schedule["period"][changes])}
    for change in changes:
        cells = when[schedule["period"][change]], np.array(rows_of.get(schedule["name"][change], ()), np.intp)
        value, scale, add = (schedule[name][change] for name in ("set", "scale", "add"))
        if not np.isnan(value):
            values[cells] = value
        if not np.isnan(scale):
            values[cells] = values[cells] * scale if scale else 0.0  # which closes an unlimited link too
        if not np.isnan(add):
            values[cells] += add
    return values


def offered(model: Contents) -> np.ndarray:
    """[period, supply]"""
    row, period = spans(model.supplies["period"], model.periods)
    on_offer = np.zeros((period_count(model), len(model.supplies)), bool)
    on_offer[period, row] = True
    return on_offer


def stock_loads(model: Contents) -> np.ndarray:
    """[commodity, row of stocks] what a unit counts for: 1 in its own row, its weight in a row for all, and else 0."""
    own = index_of(model).stock_commodity
    return np.where(own < 0, unit_weights(model)[:, None], own == np.arange(len(model.commodities))[:, None])


def row_names(model: Contents, table: str) -> list[str]:
    """What a schedule or an `each` factor calls each row. Several demands or supplies may share a name."""
    return names_of(table, getattr(model, table).columns)


def names_of(table: str, columns: Columns) -> list[str]:
    keys = zip(*(columns[column].tolist() for column in KEYS[table]), strict=True)
    return ["{}:{}>{}".format(*key) if table == "demands" else ":".join(filter(None, key)) for key in keys]


def rows_named(table: str, columns: Columns) -> dict[str, list[int]]:
    """The rows that each name in a schedule means. Of those that share a name, `food:Port#2` is the second alone."""
    if len(KEYS[table]) == 1:
        return _rows_by_key(columns[KEYS[table][0]])
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names_of(table, columns)):
        rows_of.setdefault(name, []).append(row)
    return {f"{name}#{rank}": [row] for name, rows in rows_of.items() for rank, row in enumerate(rows, 1)} | rows_of


@once_per_column
def _rows_by_key(keys: np.ndarray) -> dict[str, list[int]]:
    return {name: [row] for row, name in enumerate(keys.tolist())}


def ranks(keys: np.ndarray) -> np.ndarray:
    """For each key, how many equal ones come before it."""
    order = np.argsort(keys, kind="stable")
    rank = np.empty(len(keys), np.int32)
    rank[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return rank
