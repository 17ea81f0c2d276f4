"""How much a plan takes of each thing that has a price, read from its result tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from etnam_core.model import OBJECTIVE_KINDS, Model

if TYPE_CHECKING:
    import pyarrow as pa

Tables = Mapping[str, "pa.Table"]

_IN_MONEY = tuple(kind.name for kind in OBJECTIVE_KINDS if kind.in_money)
_WITH_AMOUNTS = tuple(kind.name for kind in OBJECTIVE_KINDS if not kind.maximises)
# The columns that are prices, and the objectives under which each counts.
COSTS = {
    "links.toll": _IN_MONEY,
    "resources.price": _IN_MONEY,
    "commodities.time_value": tuple(kind.name for kind in OBJECTIVE_KINDS if kind.values_time),
    "commodities.shortfall_penalty": _WITH_AMOUNTS,
    "links.vehicle_toll": _IN_MONEY,
    "tariffs.toll": _IN_MONEY,
    "supplies.price": _IN_MONEY,
    "demands.shortfall_penalty": _WITH_AMOUNTS,
    "commodities.flow_value": tuple(kind.name for kind in OBJECTIVE_KINDS if kind.maximises),
}
PENALTIES = ("commodities.shortfall_penalty", "demands.shortfall_penalty")


def column_of(model: Model, change: str) -> np.ndarray:
    table, _, column = change.partition(".")
    return getattr(model, table)[column]


def numbers(table: "pa.Table", column: str) -> np.ndarray:
    """NaN for null."""
    return np.array(table[column].to_pylist(), float)


def taken(model: Model, tables: Tables, change: str) -> np.ndarray:
    """For each row of the column `change`, what the objective multiplies it by. `model` gave the tables."""
    if model.objective not in COSTS[change]:
        return np.zeros(len(column_of(model, change)))
    commodities = model.commodities["commodity"]
    if change in ("resources.price", "supplies.price"):
        return numbers(tables[change.partition(".")[0]], "used")
    if change == "links.vehicle_toll":
        return numbers(tables["links"], "load")
    if change in ("links.toll", "tariffs.toll"):
        return _tolled(model, tables)[change == "tariffs.toll"]
    if change == "commodities.time_value":
        routes = tables["routes"]
        hours = numbers(routes, "flow") * numbers(routes, "hours")
        return np.bincount(_rows(routes, "commodity", commodities), hours, len(commodities))
    if change == "commodities.flow_value":
        delivered = numbers(tables["demands"], "delivered")
        return model._rates.weight * np.bincount(model._index.demand_commodity, delivered, len(commodities))
    return _short(model, tables)[change == "demands.shortfall_penalty"]


def _tolled(model: Model, tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The weight that pays each link's own toll, and each tariff."""
    flows, index = tables["link_flows"], model._index
    link, commodity = _rows(flows, "link", model.links["id"]), _rows(flows, "commodity", model.commodities["commodity"])
    moved = model._rates.weight[commodity] * (numbers(flows, "forward") + numbers(flows, "backward"))
    rows = {key: row for row, key in enumerate(zip(index.tariff_link, index.tariff_commodity, strict=True))}
    tariff = np.array([rows.get(key, -1) for key in zip(link, commodity, strict=True)], np.intp)
    own = tariff < 0
    return np.bincount(link, moved * own, len(model.links)), np.bincount(tariff[~own], moved[~own], len(rows))


def _short(model: Model, tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """What falls short at each commodity's penalty, and at each demand's own."""
    amount, delivered = model.demands["amount"], numbers(tables["demands"], "delivered")
    own = ~np.isnan(model.demands["shortfall_penalty"])
    by_row = np.where(own & (amount - delivered > 1e-12 * amount), amount - delivered, 0.0)
    asked = required(model)
    short = asked - np.bincount(model._index.demand_commodity, np.where(own, amount, delivered), len(asked))
    return np.where(short > 1e-12 * asked, short, 0.0), by_row


def required(model: Model) -> np.ndarray:
    """[commodity] its fixed and open amounts together."""
    fixed = np.bincount(model._index.demand_commodity, np.nan_to_num(model.demands["amount"]), len(model.commodities))
    return fixed + np.where(pooled(model), model.commodities["open_amount"], 0.0)


def pooled(model: Model) -> np.ndarray:
    """[commodity] whether it has open pairs."""
    with_open_pair = model._index.demand_commodity[np.isnan(model.demands["amount"])]
    return np.bincount(with_open_pair, minlength=len(model.commodities)) > 0


def _rows(table: "pa.Table", column: str, names: np.ndarray) -> np.ndarray:
    row = {name: at for at, name in enumerate(names.tolist())}
    return np.array([row[name] for name in table[column].to_pylist()], np.intp)
