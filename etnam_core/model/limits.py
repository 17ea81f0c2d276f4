"""The kinds of limit and amount that a model can state. Each gives the linear program one block of rows."""

from typing import Literal, NamedTuple

import numpy as np

from etnam_core.model.index import rows_by_name
from etnam_core.model.model import Model
from etnam_core.model.schema import KEYS

Places = Literal["links", "nodes", "supplies", "resources"]


class Counted(NamedTuple):
    """Limit number `limit[i]` of a kind counts the load on row `place[i]` of the table `places`.

    This says both how a route loads the limit and how the limit's dual prices an arc, so the two cannot disagree.
    """

    places: Places
    limit: np.ndarray
    place: np.ndarray
    commodities: np.ndarray | None = None  # [limit, commodity] whose load counts; None for everyone's


class Kind:
    """A row of the linear program for each row of `table`, with its right-hand side in `column`."""

    name: str  # in the `kind` column of the results
    table: str
    column: str
    meaning: str

    def names(self, model: Model) -> np.ndarray:
        return getattr(model, self.table)[KEYS[self.table][0]]

    def sizes(self, model: Model) -> np.ndarray:
        """Not finite where the model has no such row."""
        return getattr(model, self.table)[self.column]


class Limit(Kind):
    """A row of the form load <= size."""

    def counted(self, model: Model) -> Counted:
        """It may read names and flags but no numbers, since the variants of a model share the answer."""
        raise NotImplementedError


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
        return model.supplies["commodity"] + ":" + model.supplies["node"]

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


class FixedAmount(Kind):
    name, table, column, meaning = "demand", "demands", "amount", "a fixed pair's amount"

    def names(self, model: Model) -> np.ndarray:
        return model.demands["commodity"] + ":" + model.demands["origin"] + ">" + model.demands["destination"]

    def sizes(self, model: Model) -> np.ndarray:
        return np.full(len(model.demands), np.nan) if model._objective.maximises else model.demands["amount"]


class OpenAmount(Kind):
    name, table, column, meaning = "pool", "commodities", "open_amount", "a commodity's open amount"

    def sizes(self, model: Model) -> np.ndarray:
        sizes = np.full(len(model.commodities), np.nan)
        if not model._objective.maximises:
            pooled = model._index.demand_commodity[np.isnan(model.demands["amount"])]
            sizes[pooled] = model.commodities["open_amount"][pooled]
        return sizes


# The row layout. A new kind of limit goes at the end of LIMITS.
LIMITS: tuple[Limit, ...] = (LinkCapacity(), NodeCapacity(), Inventory(), SupplyAmount(), SharedCapacity())
AMOUNTS: tuple[Kind, ...] = (FixedAmount(), OpenAmount())
KINDS = (*LIMITS, *AMOUNTS)
