"""A saved basis in the numbers of one model, with -1 for whatever that model does not have."""

from typing import NamedTuple

import numpy as np

from etnam_core.model import Layout, Model, Timing, layout_of, period_count, rows_by_name
from etnam_core.racat.problem import Paths, with_steps
from etnam_core.racat.warm.basis import Basis, limit_lists
from etnam_core.racat.warm.names import ROWS, list_of, names_of, need_keys, pair_keys, sources_of

Codes = dict[str, np.ndarray]  # for each list of names, our position of each saved one; and -1 at position -1


class Fit(NamedTuple):
    layout: Layout
    needs: np.ndarray  # their keys
    paths: Paths  # with no arcs for a shortfall
    pool: np.ndarray  # [saved route] for the shortfall of an open amount, its position among those
    limit: np.ndarray  # [saved limit]

    def serves(self, model: Model) -> bool:
        return self.layout is layout_of(model) and np.array_equal(self.needs, need_keys(model))


def fit(basis: Basis, model: Model) -> Fit:
    saved, code = basis._arrays, _codes(basis, model)
    commodity, link = code["commodities"][saved["commodity"]], code["links"][saved["link"]]
    arcs = np.where(link >= 0, 2 * link + saved["backward"], -1).astype(np.int32)
    start, rank = np.concatenate([[0], np.cumsum(saved["steps"], dtype=np.int64)]), saved.get("rank", 0)
    method = np.zeros((len(commodity), 0 if model._has_timeline else len(model.modes)), np.int32)
    for old, mode in enumerate(code["modes"][: saved["method"].shape[1]]):
        if mode >= 0:
            method[:, mode] = _methods(model, commodity, mode, code["methods"][saved["method"][:, old]])
    paths = Paths(_needs(basis, model, code), start, arcs, method, _sources(basis, model, code))
    if model._has_timeline:
        on = np.repeat(commodity, saved["steps"]), np.append(model._index.link_mode, 0)[link]
        by_step = _methods(model, *on, code["methods"][saved["step_method"]])
        timing = Timing(saved["begins"], saved["ends"], saved["entered"], by_step)
        paths = with_steps(paths, timing, len(model.links), model._index.payload_row.shape[2])
    is_pool = (saved["destination"] < 0) & (commodity >= 0) & (rank < period_count(model))
    pool = np.where(is_pool, rank * len(model.commodities) + commodity, -1)
    return Fit(layout_of(model), need_keys(model), paths, pool, _limits(basis, model, code))


def _codes(basis: Basis, model: Model) -> Codes:
    ours, code = names_of(model).lists, {}
    for table, names in basis._names.items():
        if names is ours.get(table):
            code[table] = np.append(np.arange(len(names)), -1)
        else:
            rows = rows_by_name(ours.get(table, ()))
            code[table] = np.array([rows.get(name, -1) for name in names] + [-1])
    return code


def _needs(basis: Basis, model: Model, code: Codes) -> np.ndarray:
    saved, listed = basis._arrays, need_keys(model)
    ends = (code["nodes"][saved[end]] for end in ("origin", "destination"))
    pair = pair_keys(model, code["commodities"][saved["commodity"]], *ends)
    need, order = np.full(len(pair), -1, np.int32), np.argsort(listed, kind="stable")
    # A pair that has turned from fixed to open, or back, still gets its routes.
    for wanted in (pair + ~saved["open"], pair + saved["open"]) if len(listed) else ():
        row = order[np.minimum(np.searchsorted(listed[order], wanted) + saved.get("rank", 0), len(order) - 1)]
        need = np.where(listed[row] == wanted, row, need).astype(np.int32)
    origin_lost = (saved["origin"] >= 0) & (code["nodes"][saved["origin"]] < 0)
    return np.where(origin_lost, np.int32(-1), need)


def _sources(basis: Basis, model: Model, code: Codes) -> np.ndarray:
    saved = basis._arrays
    if "supply" not in saved:
        return np.full(len(saved["steps"]), -1, np.int32)
    ours = zip(*(part.tolist() for part in sources_of(model)), strict=True)
    is_there = (
        [True] * len(model.supplies)
        + (model.stocks["initial"] > 0).tolist()
        + [True] * len(model._batches.outputs.node)
    )
    rows = {key: row for row, key in enumerate(ours) if is_there[row]}
    rank = saved.get("supply_rank", np.zeros(len(saved["steps"]), int))
    theirs = code["commodities"][saved["commodity"]], code["nodes"][saved["supply"]], rank
    return np.array([rows.get(key, -1) for key in zip(*(part.tolist() for part in theirs), strict=True)], np.int32)


def _methods(model: Model, commodity: np.ndarray, mode: np.ndarray | int, wanted: np.ndarray) -> np.ndarray:
    """The position of each `wanted` one among those on offer. A method that is gone gives way to the first."""
    if not (len(model.commodities) and len(model.modes)):
        return np.zeros(len(commodity), np.int32)
    same = names_of(model).method_code[commodity, mode] == wanted[:, None]
    counts = np.array([list(map(len, by_mode)) for by_mode in model._index.methods])[commodity, mode]
    return np.argmax(same & (np.arange(same.shape[1]) < counts[:, None]), axis=1)


def _limits(basis: Basis, model: Model, code: Codes) -> np.ndarray:
    saved, layout = basis._arrays, layout_of(model)
    kinds, limit = {list_of(kind.name): kind for kind in ROWS}, np.full(len(saved["kind"]), -1)
    for number, table in enumerate(limit_lists(basis._names)):
        if table in kinds and (ours := saved["kind"] == number).any():
            row, period = code[table][saved["limit"][ours]], saved["period"][ours] if "period" in saved else 0
            at = np.pad(kinds[table].positions(model), (0, 1), constant_values=-1)
            at = at[np.minimum(period, len(at) - 1), row]
            limit[ours] = np.where(at >= 0, layout.rows(kinds[table].name).start + at, -1)
    return limit
