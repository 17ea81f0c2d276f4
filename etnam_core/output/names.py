"""A model's names as Arrow arrays and as hashes, made once for all its variants."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import KINDS, Model, OpeningStock, layout_of, period_count, ranks
from etnam_core.model.limits import SupplyAmount, namesakes
from etnam_core.output.arrow import coded, coded_or_null, integers, packed_texts, pick, plain, texts

# Crockford's digits leave out the letters that read as 0 or 1.
_DIGITS = np.frombuffer(b"0123456789ABCDEFGHJKMNPQRSTVWXYZ", np.uint8)
_SHIFTS = np.arange(55, -1, -5, dtype=np.uint64)
_SOURCES = SupplyAmount(), OpeningStock()
ENDS = texts(["demand", "plant", "stock"])  # what may take the goods of a route
_COLON, _JOINER, _BLANK = texts([":", ">", ""])
_MANY_ROWS = 100_000  # with more, finding the few names that two rows share takes longer than it saves
_NAMES_A_PIECE = 5000  # that are hashed together, which takes 40 bytes a letter


class Names:
    """Holds no numbers of the model, so variants can share it."""

    def __init__(self, model: Model) -> None:
        index, made = model._index, model._batches.outputs
        self.link = texts(model.links["id"])
        self.node = texts(model.nodes["node"])
        self.mode = texts(model.modes["mode"])
        self.commodity = texts(model.commodities["commodity"])
        self.resource = texts(model.resources["resource"])
        recipes, self.plant_recipe = np.unique(model.plants["recipe"], return_inverse=True)
        self.recipe = texts(recipes)
        self.kind = texts([kind.name for kind in KINDS])

        self.period = texts(model.periods)
        self.source_node = np.concatenate([index.supply_node, index.stock_node, made.node])  # by a plan's `supply`
        sources = [f"{kind.name} {name}" for kind in _SOURCES for name in kind.names(model)]
        self.source = texts([*sources, *(f"plant {name}" for name in made.names(model))])
        self.shown_source = np.r_[namesakes(model), len(model.supplies) : len(self.source), -1]  # by a plan's `supply`

        self.arc_head = np.column_stack([index.link_to, index.link_from]).ravel()  # the tail is at arc ^ 1

        rows: dict[str, int] = {}
        self.method_row = np.zeros(index.payload_row.shape, np.int32)  # [commodity, mode, method] -> self.method
        for k, by_mode in enumerate(index.methods):
            for m, offered in enumerate(by_mode):
                self.method_row[k, m, : len(offered)] = [rows.setdefault(name, len(rows)) for name in offered]
        self.method = texts(list(rows))

        link_hash = _hashes(self.link, 1)
        self.arc_hash = np.column_stack([link_hash, _mix(~link_hash)]).ravel()
        self.commodity_hash = _hashes(self.commodity, 2)
        self.method_hash = _hashes(self.method, 3)
        self.period_hash = _hashes(self.period, 5)
        rank = ranks(index.supply_commodity.astype(np.int64) * len(self.node) + index.supply_node)
        supplies = _hashes(texts(model.supplies["node"]), 4) + _mix(rank.astype(np.uint64))  # 0 mixes to 0
        stocks, plants = _hashes(texts(model.stocks["node"]), 6), _hashes(texts(model.nodes["node"][made.node]), 7)
        # The last is for the supply -1, of a route that has none.
        self.supply_hash = np.concatenate([supplies, stocks, plants, np.zeros(1, np.uint64)])

    def periods(self, period: np.ndarray) -> pa.Array:
        """Their names. Null for -1, and in a model without periods."""
        return coded_or_null(self.period, period) if len(self.period) else pa.nulls(len(period), pa.string())

    def paths(self, nodes: np.ndarray, start: np.ndarray) -> pa.Array:
        """The names of nodes[start[i]:start[i + 1]], joined."""
        return pc.binary_join(pa.LargeListArray.from_arrays(integers(start), pick(self.node, nodes)), _JOINER)

    def step_hashes(self, arcs: np.ndarray, method: np.ndarray | None) -> np.ndarray:
        """`method` is each step's row of self.method, if that has several."""
        if method is None:
            return self._sole_step_hash.take(arcs)
        return _mix(self.arc_hash.take(arcs) + self.method_hash.take(method))

    def dated(self, hashes: np.ndarray, period: np.ndarray) -> np.ndarray:
        return _mix(hashes + self.period_hash.take(period))

    def route_keys(self, commodity: np.ndarray, supply: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """60 bits for each route, from names alone; `steps` is the sum of its steps' hashes.

        A simple path is fixed by the set of its arcs, so a sum over the steps loses nothing.
        Stored studies are joined on these: the formula must never change.
        """
        return _mix(steps + self.commodity_hash[commodity] + self.supply_hash[supply]) >> np.uint64(4)

    @cached_property
    def _sole_step_hash(self) -> np.ndarray:
        """[arc] where there is no more than one method."""
        return _mix(self.arc_hash + self.method_hash.sum())


def names_of(model: Model) -> Names:
    made = model._batches.outputs
    return model._index.derive(Names, model, made.commodity.tobytes(), made.node.tobytes())


def key_columns(model: Model) -> dict[str, dict[str, pa.Array]]:
    """The columns of names in each result table that has a row for each of the model's, in each period."""
    return model._index.derive(_key_columns, model, layout_of(model), model._objective.is_flow)


def _key_columns(model: Model) -> dict[str, dict[str, pa.Array]]:
    index, names, needs = model._index, names_of(model), model._needs

    def in_each_period(**columns: tuple[pa.Array, np.ndarray]) -> dict[str, pa.Array]:
        periods, rows = period_count(model), len(next(iter(columns.values()))[1])
        keys = {title: coded_or_null(known, np.tile(codes, periods)) for title, (known, codes) in columns.items()}
        return keys | {"period": names.periods(np.repeat(np.arange(periods), rows))}

    wanted = needs.row >= 0
    return {
        "links": in_each_period(
            link=(names.link, np.arange(len(names.link))),
            from_node=(names.node, index.link_from),
            to_node=(names.node, index.link_to),
            mode=(names.mode, index.link_mode),
        ),
        "resources": in_each_period(resource=(names.resource, np.arange(len(names.resource)))),
        "supplies": in_each_period(
            commodity=(names.commodity, index.supply_commodity), node=(names.node, index.supply_node)
        ),
        "stocks": in_each_period(
            commodity=(names.commodity, index.stock_commodity), node=(names.node, index.stock_node)
        ),
        "plants": in_each_period(node=(names.node, index.plant_node), recipe=(names.recipe, names.plant_recipe)),
        "demands": {
            "commodity": coded(names.commodity, needs.commodity[wanted]),
            "origin": coded_or_null(names.node, needs.origin[wanted]),
            "destination": coded(names.node, needs.destination[wanted]),
            "due": names.periods(needs.due[wanted]),
            "period": names.periods(needs.period[wanted]),
        },
    }


class RowNames(NamedTuple):
    """Of the layout's rows."""

    names: pa.Array
    name: np.ndarray  # [row] its position among those
    period: np.ndarray  # [row] -1 if it has none


def row_names(model: Model) -> RowNames:
    return model._index.derive(_row_names, model, layout_of(model), model._objective.is_flow)


def _row_names(model: Model) -> RowNames:
    index, names = model._index, names_of(model)
    # There can be a million pairs, and Arrow joins their names several times as fast as Python.
    origin = pc.coalesce(plain(coded_or_null(names.node, index.demand_origin)), _BLANK)
    start = pc.binary_join_element_wise(pick(names.commodity, index.demand_commodity), origin, _COLON)
    pairs = pc.binary_join_element_wise(start, pick(names.node, index.demand_destination), _JOINER)
    ready = {"demand": pairs, "link": names.link, "node": names.node}
    kinds = [kind for kind in KINDS if kind.name in ready or kind.count(model)]
    by_kind = [ready[kind.name] if kind.name in ready else texts(kind.labels(model)) for kind in kinds]
    periods, rows = zip(*(kind.members(model) for kind in kinds), strict=True)
    firsts = np.cumsum([0, *map(len, by_kind[:-1])])
    name = np.concatenate([first + row.clip(0) for first, row in zip(firsts, rows, strict=True)], dtype=np.int32)
    every, period = pa.concat_arrays(by_kind), np.concatenate(periods, dtype=np.int32)
    if len(every) > _MANY_ROWS:
        return RowNames(every, name, period)
    every = every.dictionary_encode()
    return RowNames(every.dictionary, np.frombuffer(every.indices.buffers()[1], np.int32, len(every))[name], period)


def route_labels(keys: np.ndarray) -> pa.Array:
    """A letter comes first, so that no spreadsheet takes a label for a number."""
    letters = np.full((len(keys), 1 + len(_SHIFTS)), ord("R"), np.uint8)
    letters[:, 1:] = _DIGITS[((keys[:, None] >> _SHIFTS) & np.uint64(31)).astype(np.intp)]
    return packed_texts(np.arange(len(keys) + 1, dtype=np.int32) * np.int32(letters.shape[1]), letters.ravel())


def _mix(values: np.ndarray) -> np.ndarray:
    """Spread each input bit over all 64, one to one, with the constants of SplitMix64."""
    values = values ^ (values >> np.uint64(30))
    values *= np.uint64(0xBF58476D1CE4E5B9)
    values ^= values >> np.uint64(27)
    values *= np.uint64(0x94D049BB133111EB)
    values ^= values >> np.uint64(31)
    return values


def _hashes(names: pa.Array, salt: int) -> np.ndarray:
    """The same on every machine: each byte is mixed with its place in the name."""
    _, offset_buffer, data = names.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(names) + 1)
    letters, hashes = np.frombuffer(data, np.uint8, offsets[-1]), np.empty(len(names), np.uint64)
    for start in range(0, len(names), _NAMES_A_PIECE):
        own = offsets[start : start + _NAMES_A_PIECE + 1]
        hashes[start : start + _NAMES_A_PIECE] = _piece_hashes(letters[own[0] : own[-1]], own - own[0], salt)
    return hashes


def _piece_hashes(letters: np.ndarray, offsets: np.ndarray, salt: int) -> np.ndarray:
    place = np.arange(len(letters)) - np.repeat(offsets[:-1], np.diff(offsets))
    running = np.zeros(len(letters) + 1, np.uint64)
    np.cumsum(_mix(((place << 16) + (salt << 8) + letters).astype(np.uint64)), out=running[1:])
    return _mix(np.diff(running[offsets]))
