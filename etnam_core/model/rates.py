"""What one unit of a commodity takes of each link, vehicle and resource."""

from dataclasses import dataclass

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.index import Index, index_of
from etnam_core.model.table import Table


@dataclass(frozen=True, eq=False)
class Rates:
    work: np.ndarray  # [link]
    hours: np.ndarray  # [link], NaN when unknown, as it may be on a closed link under any objective
    weight: np.ndarray  # [commodity]
    method_count: np.ndarray  # [commodity, mode], 0 when the commodity is barred from the mode
    load: np.ndarray  # [commodity, mode, method] on a link or node of that mode; in vehicles, 0 without a payload
    use: np.ndarray  # [commodity, mode, method, resource] for each unit of work
    penalty: np.ndarray  # [demand + commodity] for a unit of each pair, then each open amount, that falls short; or NaN


def productivity(table: Table) -> np.ndarray:
    """Each row's productivity, as given or from its payload and round trip."""
    derived = productivity_from_trip(table["payload"], table["round_trip"])
    return np.where(np.isnan(table["productivity"]), derived, table["productivity"])


def productivity_from_trip(payload: np.ndarray, round_trip: np.ndarray) -> np.ndarray:
    return 1 / (payload * np.where(round_trip == 1, 1.0, round_trip / 2))


def unit_weights(model: Contents) -> np.ndarray:
    """What one unit of each commodity weighs. With capacities in vehicles, units are not converted."""
    return 1 / model.commodities["units_per_ton"] if model.capacity_unit == "tons" else np.ones(len(model.commodities))


def rates_of(model: Contents, index: Index) -> Rates:
    links = model.links
    work = links["condition"] * links["distance"]
    hours = np.where(np.isnan(links["hours"]), work / model.modes["speed"][index.link_mode], links["hours"])
    hours[hours == np.inf] = np.nan
    weight = unit_weights(model)
    if model.capacity_unit == "tons":
        load = np.broadcast_to(weight[:, None, None], index.payload_row.shape).copy()
        count = index.derive(_method_count, model)
    else:
        load = np.append(1 / model.payloads["payload"], 0.0)[index.payload_row]
        count = np.count_nonzero(index.payload_row >= 0, axis=2).astype(np.int32)
    use = np.zeros((*load.shape, len(model.resources)))
    units = np.where(index.rate_by_weight, weight[index.rate_at[0]], 1.0)
    use[index.rate_at] = productivity(model.productivities)[index.rate_row] * units
    by_row, by_commodity = model.demands["shortfall_penalty"], model.commodities["shortfall_penalty"]
    penalty = np.concatenate([np.where(np.isnan(by_row), by_commodity[index.demand_commodity], by_row), by_commodity])
    return Rates(work, hours, weight, count, load, use, penalty)


def _method_count(model: Contents) -> np.ndarray:
    counts = [[len(offered) for offered in by_mode] for by_mode in index_of(model).methods]
    return np.array(counts, np.int32).reshape(len(model.commodities), len(model.modes))
