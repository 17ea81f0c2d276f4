"""A model's names as a saved basis lists them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from etnam_core.model import BALANCES, LIMITS, Model, layout_of, ranks, rows_by_name

ROWS = (*LIMITS, *BALANCES)
_LISTS = {"link": "links", "node": "nodes", "resource": "resources"}


class Names(NamedTuple):
    lists: dict[str, Sequence[str]]
    method_code: np.ndarray  # [commodity, mode, method] -> position in lists["methods"]
    has_ranks: bool  # whether names alone fail to tell its needs or its supplies apart


def list_of(kind: str) -> str:
    """The list that names a kind of limit."""
    return _LISTS.get(kind, kind)


def need_keys(model: Model) -> np.ndarray:
    """[need] a number for its commodity, its ends and whether it is an open pair."""
    needs = model._needs
    is_open = np.isnan(needs.amount) & (needs.row >= 0)
    return pair_keys(model, needs.commodity, needs.origin, needs.destination) + is_open


def pair_keys(model: Model, commodity: np.ndarray, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
    size = len(model.nodes) + 1
    return ((commodity.astype(np.int64) * size + origin + 1) * size + destination + 1) * 2


def sources_of(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The commodity, node and rank of each source. That of a row of stocks is -1, and that of a plant's output -2."""
    index, made = model._index, model._batches.outputs
    rank = ranks(index.supply_commodity.astype(np.int64) * len(model.nodes) + index.supply_node)
    commodity = np.concatenate([index.supply_commodity, index.stock_commodity.clip(0), made.commodity])
    node = np.concatenate([index.supply_node, index.stock_node, made.node])
    return commodity, node, np.concatenate([rank, np.full(len(model.stocks), -1), np.full(len(made.node), -2)])


def names_of(model: Model) -> Names:
    return model._index.derive(_names, model, layout_of(model), model._has_timeline)


def _names(model: Model) -> Names:
    index = model._index
    methods = rows_by_name(dict.fromkeys(name for by_mode in index.methods for offered in by_mode for name in offered))
    code = np.zeros(index.payload_row.shape, np.int32)
    for k, by_mode in enumerate(index.methods):
        for m, offered in enumerate(by_mode):
            code[k, m, : len(offered)] = [methods[name] for name in offered]
    lists: dict[str, Any] = {
        "links": model.links["id"],
        "nodes": model.nodes["node"],
        "resources": model.resources["resource"],
        "commodities": model.commodities["commodity"],
        "modes": model.modes["mode"],
        "methods": list(methods),
    }
    lists |= {kind.name: kind.names(model) for kind in ROWS if kind.name not in _LISTS and kind.count(model)}
    return Names(lists, code, bool(model._has_timeline or sources_of(model)[2].any() or ranks(need_keys(model)).any()))
