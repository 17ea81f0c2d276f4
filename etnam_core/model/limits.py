"""The kinds of limit and amount that a model can state. Each gives the linear program one block of rows."""

from typing import Literal, NamedTuple

import numpy as np

from etnam_core.model.index import rows_by_name
from etnam_core.model.model import Model
from etnam_core.model.needs import WITH_MINIMUM, Role
from etnam_core.model.periods import offered, period_count, ranks, row_names, scheduled
from etnam_core.model.schema import KEYS

Places = Literal["links", "nodes", "supplies", "resources", "stocks", "plants"]


class Counted(NamedTuple):
    """Limit number `limit[i]` of a kind counts the load on row `place[i]` of the table `places`.

    This says both how a route loads the limit and how the limit's dual prices an arc, so the two cannot disagree.
    """

    places: Places
    limit: np.ndarray
    place: np.ndarray
    commodities: np.ndarray | None = None  # [limit, commodity] whose load counts; None for everyone's


class Kind:
    """A row of the linear program for each row of `table` and each period, with its right-hand side in `column`."""

    name: str  # in the `kind` column of the results
    table: str
    column: str
    meaning: str

    def names(self, model: Model) -> np.ndarray:
        """[row of the table]"""
        return getattr(model, self.table)[KEYS[self.table][0]]

    def labels(self, model: Model) -> np.ndarray:
        """Its `names` as the results have them, where the period helps to tell rows apart."""
        return self.names(model)

    def width(self, model: Model) -> int:
        """The count of its `names`."""
        return len(getattr(model, self.table))

    def count(self, model: Model) -> int:
        return period_count(model) * self.width(model)

    def members(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """Each row's period, or -1 if it has none; and its row of the table."""
        period, row = np.divmod(np.arange(self.count(model)), max(self.width(model), 1))
        return period if model.periods else np.full_like(row, -1), row

    def sizes(self, model: Model) -> np.ndarray:
        """Not finite where the model has no such row."""
        return scheduled(model, self.table, self.column).ravel() if model.periods else self._column(model)

    def _column(self, model: Model) -> np.ndarray:
        return getattr(model, self.table)[self.column]


class Limit(Kind):
    """A row of the form load <= size."""

    sign = 1.0  # with which it counts the load on a place
    is_balance = False  # whether its size is 0, and some columns add to it what others take away

    def counted(self, model: Model) -> Counted:
        """It may read names and flags but no numbers, since the variants of a model share the answer."""
        return Counted("links", np.zeros(0, np.intp), np.zeros(0, np.intp))

    def positions(self, model: Model) -> np.ndarray:
        """[period, row of the table] its row among those of this kind, or -1. A total has the same in every period."""
        (period, row), at = self.members(model), np.full((period_count(model), self.width(model)), -1)
        at[:, row[period < 0]] = np.flatnonzero(period < 0)
        at[period[period >= 0], row[period >= 0]] = np.flatnonzero(period >= 0)
        return at


class Total(Limit):
    """One row for all the periods together, in a model that has some."""

    def count(self, model: Model) -> int:
        return len(getattr(model, self.table)) if model.periods else 0

    def members(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        return np.full(self.count(model), -1), np.arange(self.count(model))

    def sizes(self, model: Model) -> np.ndarray:
        return self._column(model)[: self.count(model)]


def _numbered(names: np.ndarray) -> np.ndarray:
    """The second of a name becomes `name#2`, and so on."""
    rows = rows_by_name(names)
    if len(rows) == len(names):
        return names
    rank = ranks(np.array([rows[name] for name in names]))
    return np.array([f"{name}#{at + 1}" if at else name for name, at in zip(names, rank.tolist(), strict=True)], object)


def namesakes(model: Model) -> np.ndarray:
    """[supply] the row whose name it goes by. Offers at one place that share no period are one supply in time."""
    first = np.arange(len(model.supplies))
    if model.periods:
        taken: dict[tuple[str, str], dict[int, np.ndarray]] = {}
        places = zip(model.supplies["commodity"], model.supplies["node"], strict=True)
        for row, (place, own) in enumerate(zip(places, offered(model).T, strict=True)):
            earlier = taken.setdefault(place, {})
            first[row] = next((other for other, periods in earlier.items() if not (periods & own).any()), row)
            earlier[first[row]] = earlier.get(first[row], False) | own
    return first


def _each_its_own(places: Places, model: Model) -> Counted:
    rows = np.arange(len(getattr(model, places)))
    return Counted(places, rows, rows)


class LinkCapacity(Limit):
    name, table, column, meaning = "link", "links", "capacity", "a link's capacity"

    def counted(self, model: Model) -> Counted:
        return _each_its_own("links", model)


class NodeCapacity(Limit):
    name, table, column, meaning = "node", "nodes", "capacity", "a node's capacity"

    def counted(self, model: Model) -> Counted:
        return _each_its_own("nodes", model)


class Inventory(Limit):
    name, table, column, meaning = "resource", "resources", "inventory", "a resource's inventory"

    def counted(self, model: Model) -> Counted:
        return _each_its_own("resources", model)


class SupplyAmount(Limit):
    name, table, column, meaning = "supply", "supplies", "amount", "a supply's amount"

    def names(self, model: Model) -> np.ndarray:
        return _numbered(model.supplies["commodity"] + ":" + model.supplies["node"])

    def labels(self, model: Model) -> np.ndarray:
        return self.names(model)[namesakes(model)]

    def sizes(self, model: Model) -> np.ndarray:
        return np.where(offered(model).ravel(), super().sizes(model), np.inf) if model.periods else self._column(model)

    def counted(self, model: Model) -> Counted:
        return _each_its_own("supplies", model)


class SharedCapacity(Limit):
    name, table, column, meaning = "shared", "shared_limits", "capacity", "a capacity that links share"

    def counted(self, model: Model) -> Counted:
        limits, commodities = rows_by_name(self.names(model)), rows_by_name(model.commodities["commodity"])
        cells = enumerate(model.links["shared_limits"].tolist() if limits else ())
        pairs = [(limits[name], link) for link, cell in cells if cell for name in cell.split("|")]
        whose = np.ones((len(limits), len(commodities)), bool)
        for row, cell in enumerate(model.shared_limits["commodities"]):
            if cell:
                whose[row] = np.isin(np.arange(len(commodities)), [commodities[name] for name in cell.split("|")])
        limit, link = np.array(pairs, np.intp).reshape(-1, 2).T
        return Counted("links", limit, link, whose)


class StockCapacity(Limit):
    name, table, column, meaning = "stock", "stocks", "capacity", "a stock's capacity"

    def names(self, model: Model) -> np.ndarray:
        return np.array(row_names(model, "stocks"), object)

    def counted(self, model: Model) -> Counted:
        return _each_its_own("stocks", model)


class ResourceTotal(Total, Inventory):
    name, table, column, meaning = "resource_total", "resources", "total", "a resource's total"


class SupplyTotal(Total, SupplyAmount):
    name, table, column, meaning = "supply_total", "supplies", "total", "a supply's total"

    def labels(self, model: Model) -> np.ndarray:
        return self.names(model)


class OpeningStock(Total, StockCapacity):
    """An equation: all of it is delivered or stays in some stock. It counts the routes that begin with it."""

    name, table, column, meaning = "initial", "stocks", "initial", "an opening stock"

    def sizes(self, model: Model) -> np.ndarray:
        return np.where(self._column(model) > 0, self._column(model), np.inf)

    def counted(self, model: Model) -> Counted:
        return Limit.counted(self, model)


class PlantCapacity(Limit):
    name, table, column, meaning = "plant", "plants", "capacity", "a plant's capacity"

    def names(self, model: Model) -> np.ndarray:
        return np.array(row_names(model, "plants"), object)

    def counted(self, model: Model) -> Counted:
        return _each_its_own("plants", model)


class Budget(Total):
    """It counts the money that each column costs."""

    name, table, column, meaning = "budget", "settings", "budget", "the budget"

    def names(self, model: Model) -> np.ndarray:
        return np.array(["budget"], object)

    def width(self, model: Model) -> int:
        return 1

    def count(self, model: Model) -> int:
        return int(model.budget < np.inf)

    def _column(self, model: Model) -> np.ndarray:
        return np.array([model.budget])


class ServiceShare(Total, SharedCapacity):
    """The load on its links, less that share of the weight that is delivered, is at most 0."""

    name, table, column, meaning = "share", "shared_limits", "share", "a share of what is delivered"
    is_balance = True

    def count(self, model: Model) -> int:
        return self.width(model) if np.isfinite(self._column(model)).any() else 0

    def sizes(self, model: Model) -> np.ndarray:
        return np.where(np.isfinite(super().sizes(model)), 0.0, np.inf)


class Balance(Limit):
    """A row that the method needs, and that no user sees."""

    column = meaning = ""
    is_balance = True

    def sizes(self, model: Model) -> np.ndarray:
        return np.zeros(self.count(model))


class PlantGoods(Balance):
    """Of each item: batches use just what arrives, and no more leaves than they make."""

    table = "plants"

    def __init__(self, name: Literal["inputs", "outputs"]) -> None:
        self.name = name

    def names(self, model: Model) -> np.ndarray:
        return getattr(model._batches, self.name).names(model)

    def width(self, model: Model) -> int:
        return len(getattr(model._batches, self.name).node)


class FixedAmount(Kind):
    """A row for each need but the minimums. Only a demand's has a size."""

    name, table, column, meaning = "demand", "demands", "amount", "a fixed pair's amount"

    def names(self, model: Model) -> np.ndarray:
        return model.demands["commodity"] + ":" + model.demands["origin"] + ">" + model.demands["destination"]

    def count(self, model: Model) -> int:
        return model._needs.having(Role.MINIMUM).start

    def members(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        needs, count = model._needs, self.count(model)
        return needs.period[:count] if model.periods else np.full(count, -1), needs.row[:count]

    def sizes(self, model: Model) -> np.ndarray:
        needs = model._needs
        return np.where((needs.row >= 0) & (not model._objective.is_flow), needs.amount, np.nan)[: self.count(model)]


class Minimum(Kind):
    """An amount, for each row and period that has one above 0. It is met as far as its `MinimumLoad` allows."""

    column = "minimum"

    def __init__(self, most: Kind) -> None:
        self.most, self.name, self.table = most, f"{most.name}_minimum", most.table
        self.meaning = "a shared minimum" if most.name == "shared" else f"a {most.name}'s minimum"
        self.role = Role.MINIMUM + WITH_MINIMUM.index(most.table)

    def names(self, model: Model) -> np.ndarray:
        return self.most.names(model)

    def labels(self, model: Model) -> np.ndarray:
        return self.most.labels(model)

    def count(self, model: Model) -> int:
        return len(self.sizes(model))

    def members(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        needs, own = model._needs, model._needs.having(self.role)
        row = needs.row[needs.of[own]] if self.table == "demands" else needs.of[own]
        return needs.period[own] if model.periods else np.full(len(row), -1), row

    def sizes(self, model: Model) -> np.ndarray:
        return model._needs.amount[model._needs.having(self.role)]


class MinimumLoad(Balance):
    """The part of a minimum that is met, less the load, is at most 0."""

    sign = -1.0

    def __init__(self, least: Minimum) -> None:
        self.least, self.name, self.table = least, f"{least.name}_load", least.table

    def names(self, model: Model) -> np.ndarray:
        return _numbered(self.least.names(model))  # a saved basis must tell two demands of one pair apart

    def count(self, model: Model) -> int:
        return self.least.count(model)

    def members(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        return self.least.members(model)

    def counted(self, model: Model) -> Counted:
        return self.least.most.counted(model) if isinstance(self.least.most, Limit) else super().counted(model)


class OpenAmount(Kind):
    name, table, column, meaning = "pool", "commodities", "open_amount", "a commodity's open amount"

    def sizes(self, model: Model) -> np.ndarray:
        sizes = np.full((period_count(model), len(model.commodities)), np.nan)
        if not model._objective.is_flow:
            pooled = model._index.demand_commodity[np.isnan(model.demands["amount"])]
            sizes[:, pooled] = scheduled(model, self.table, self.column)[:, pooled]
        return sizes.ravel()


# The row layout. A new kind of limit goes at the end of LIMITS.
LIMITS: tuple[Limit, ...] = (
    LinkCapacity(),
    NodeCapacity(),
    Inventory(),
    SupplyAmount(),
    SharedCapacity(),
    StockCapacity(),
    ResourceTotal(),
    SupplyTotal(),
    OpeningStock(),
    PlantCapacity(),
    Budget(),
    ServiceShare(),
)
_FIXED = FixedAmount()
MINIMUMS = tuple(Minimum(next(kind for kind in (*LIMITS, _FIXED) if kind.table == table)) for table in WITH_MINIMUM)
BALANCES: tuple[Limit, ...] = (PlantGoods("inputs"), PlantGoods("outputs"), *map(MinimumLoad, MINIMUMS))
AMOUNTS: tuple[Kind, ...] = (_FIXED, *MINIMUMS, OpenAmount())
KINDS = (*LIMITS, *BALANCES, *AMOUNTS)
