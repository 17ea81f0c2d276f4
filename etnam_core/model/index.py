"""A model's names as row numbers. Variants that differ in numbers alone share one index."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeVar

import numpy as np

from etnam_core.model.contents import Contents, M, once_per_model
from etnam_core.model.methods import Methods, stars_of
from etnam_core.model.schema import TABLES

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Index:
    """Each int32 array gives, for the rows of one table, rows of the table that the name refers to."""

    link_from: np.ndarray
    link_to: np.ndarray
    link_mode: np.ndarray
    link_rule: np.ndarray  # a column of `allowed`; links with the same commodities list share one
    allowed: np.ndarray  # [commodity, rule]
    node_mode: np.ndarray  # -1 when blank
    demand_commodity: np.ndarray
    demand_origin: np.ndarray  # -1 when it is served from supplies
    demand_destination: np.ndarray
    supply_commodity: np.ndarray
    supply_node: np.ndarray
    tariff_link: np.ndarray
    tariff_commodity: np.ndarray
    stock_node: np.ndarray
    stock_commodity: np.ndarray  # -1 when it is for all
    recipe_number: np.ndarray  # the same for the rows of one recipe
    recipe_commodity: np.ndarray  # -1 in a resource's row
    recipe_resource: np.ndarray  # -1 in a commodity's row
    plant_recipe: np.ndarray  # a `recipe_number`
    plant_node: np.ndarray
    methods: list[list[list[str]]]  # [commodity][mode], names in the order of the productivities
    productivity_at: tuple[np.ndarray, ...]  # commodity, mode, method and resource of each productivities row; -1 for *
    rate_at: tuple[np.ndarray, ...]  # the same four of each rate that holds, with every * spelt out
    rate_row: np.ndarray  # [rate] the row of productivities that gives it
    rate_by_weight: np.ndarray  # [rate] whether it is for a unit of weight, as its commodity is *
    payload_row: np.ndarray  # [commodity, mode, method] -> row of payloads, -1 when there is none
    _derived: dict[Any, Any] = field(default_factory=dict)

    def derive(self, make: Callable[[M], T], model: M, *also: Hashable) -> T:
        """`make(model)`, computed once for all variants. It may depend on text and flag columns, and on `also`."""
        if (make, also) not in self._derived:
            self._derived[make, also] = make(model)
        return self._derived[make, also]


_recent: deque[tuple[list[object], Index]] = deque(maxlen=4)


@once_per_model
def index_of(model: Contents) -> Index:
    shape = [
        getattr(model, table)[name]
        for table, columns in TABLES.items()
        for name, column in columns.items()
        if column.kind != "number" and table != "schedule"  # which changes only numbers
    ]
    shape.append(model.periods)
    for known, index in list(_recent):
        if all(a is b for a, b in zip(known, shape, strict=True)):
            return index
    index = _build(model)
    _recent.append((shape, index))
    return index


def rows_by_name(names: Iterable[str]) -> dict[str, int]:
    return dict(zip(names, count()))


def matches(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a position in `wanted` and a position in `keys` with the same value."""
    order = np.argsort(keys, kind="stable")
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    at = np.repeat(np.arange(len(wanted)), last - first)
    return at, order[np.arange(len(at)) + (last - (last - first).cumsum())[at]]


def _codes(names: np.ndarray, rows: dict[str, int]) -> np.ndarray:
    if len(rows) == 1:  # and every name has been checked
        return np.full(len(names), next(iter(rows.values())), np.int32)
    return np.fromiter(map(rows.__getitem__, names.tolist()), np.int32, len(names))


def _build(model: Contents) -> Index:
    nodes = rows_by_name(model.nodes["node"])
    modes = rows_by_name(model.modes["mode"])
    commodities = rows_by_name(model.commodities["commodity"])
    recipes = rows_by_name(model.recipes["recipe"])

    rules = rows_by_name(dict.fromkeys(model.links["commodities"].tolist()))
    allowed = np.ones((len(commodities), len(rules)), bool)
    for listed, rule in rules.items():
        if listed:
            allowed[:, rule] = False
            allowed[[commodities[name] for name in listed.split("|")], rule] = True

    stars = stars_of(model)
    uses = Methods({table: getattr(model, table).columns for table in TABLES}, stars)
    methods = uses.names

    payloads = model.payloads
    given = {key: row for row, key in enumerate(zip(*map(payloads.columns.__getitem__, _PAYLOAD_KEY), strict=True))}
    payload_row = np.full((len(commodities), len(modes), uses.most), -1, np.int32)
    for commodity, k in commodities.items():
        for mode, m in modes.items():
            for j, method in enumerate(methods[k][m]):
                payload_row[k, m, j] = given.get((commodity, mode, method), given.get((commodity, mode, ""), -1))

    return Index(
        link_from=_codes(model.links["from"], nodes),
        link_to=_codes(model.links["to"], nodes),
        link_mode=_codes(model.links["mode"], modes),
        link_rule=_codes(model.links["commodities"], rules),
        allowed=allowed,
        node_mode=_codes(model.nodes["mode"], {**modes, "": -1}),
        demand_commodity=_codes(model.demands["commodity"], commodities),
        demand_origin=_codes(model.demands["origin"], {**nodes, "": -1}),
        demand_destination=_codes(model.demands["destination"], nodes),
        supply_commodity=_codes(model.supplies["commodity"], commodities),
        supply_node=_codes(model.supplies["node"], nodes),
        tariff_link=_codes(model.tariffs["link"], rows_by_name(model.links["id"] if len(model.tariffs) else ())),
        tariff_commodity=_codes(model.tariffs["commodity"], commodities),
        stock_node=_codes(model.stocks["node"], nodes),
        stock_commodity=_codes(model.stocks["commodity"], {**commodities, "": -1}),
        recipe_number=_codes(model.recipes["recipe"], recipes),
        recipe_commodity=_codes(model.recipes["commodity"], {**commodities, "": -1}),
        recipe_resource=_codes(model.recipes["resource"], {**rows_by_name(model.resources["resource"]), "": -1}),
        plant_recipe=_codes(model.plants["recipe"], recipes),
        plant_node=_codes(model.plants["node"], nodes),
        methods=methods,
        productivity_at=uses.typed,
        rate_at=uses.at,
        rate_row=uses.row,
        rate_by_weight=stars[0, uses.row],
        payload_row=payload_row,
    )


_PAYLOAD_KEY = ("commodity", "mode", "method")
