"""A model's names as Arrow arrays and as hashes, made once for all its variants."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import KINDS, Model
from etnam_core.output.arrow import coded, coded_or_null, integers, packed_texts, pick, plain, texts

# Crockford's digits leave out the letters that read as 0 or 1.
_DIGITS = np.frombuffer(b"0123456789ABCDEFGHJKMNPQRSTVWXYZ", np.uint8)
_SHIFTS = np.arange(55, -1, -5, dtype=np.uint64)
_COLON, _JOINER, _BLANK = texts([":", ">", ""])
_MANY_ROWS = 100_000  # with more, finding the few names that two rows share takes longer than it saves
_NAMES_A_PIECE = 5000  # that are hashed together, which takes 40 bytes a letter


class Names:
    """Holds no numbers of the model, so variants can share it."""

    def __init__(self, model: Model) -> None:
        index = model._index
        self.link = texts(model.links["id"])
        self.node = texts(model.nodes["node"])
        self.mode = texts(model.modes["mode"])
        self.commodity = texts(model.commodities["commodity"])
        self.resource = texts(model.resources["resource"])
        self.kind = texts([kind.name for kind in KINDS])

        # The columns of names in three result tables
        self.links = {
            "link": coded(self.link, np.arange(len(self.link))),
            "from_node": coded(self.node, index.link_from),
            "to_node": coded(self.node, index.link_to),
            "mode": coded(self.mode, index.link_mode),
        }
        self.demands = {
            "commodity": coded(self.commodity, index.demand_commodity),
            "origin": coded_or_null(self.node, index.demand_origin),
            "destination": coded(self.node, index.demand_destination),
        }
        self.supplies = {
            "commodity": coded(self.commodity, index.supply_commodity),
            "node": coded(self.node, index.supply_node),
        }

        self.arc_tail = np.column_stack([index.link_from, index.link_to]).ravel()
        self.arc_head = np.column_stack([index.link_to, index.link_from]).ravel()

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
        # The last is for the supply -1, of a route that has none.
        self.supply_hash = np.append(_hashes(texts(model.supplies["node"]), 4), np.uint64(0))

    def paths(self, nodes: np.ndarray, start: np.ndarray) -> pa.Array:
        """The names of nodes[start[i]:start[i + 1]], joined."""
        return pc.binary_join(pa.LargeListArray.from_arrays(integers(start), pick(self.node, nodes)), _JOINER)

    def step_hashes(self, arcs: np.ndarray, method: np.ndarray | None) -> np.ndarray:
        """`method` is each step's row of self.method, if that has several."""
        if method is None:
            return self._sole_step_hash.take(arcs)
        return _mix(self.arc_hash.take(arcs) + self.method_hash.take(method))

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
    return model._index.derive(Names, model)


def row_names(model: Model) -> tuple[pa.Array, np.ndarray]:
    """The names of the layout's rows, and each row's position among them."""
    return model._index.derive(_row_names, model)


def _row_names(model: Model) -> tuple[pa.Array, np.ndarray]:
    # There can be a million pairs, and Arrow joins their names several times as fast as Python.
    commodity, origin, destination = map(plain, names_of(model).demands.values())
    start = pc.binary_join_element_wise(commodity, pc.coalesce(origin, _BLANK), _COLON)
    pairs = pc.binary_join_element_wise(start, destination, _JOINER)
    ready = {"demand": pairs, "link": names_of(model).link, "node": names_of(model).node}
    every = pa.concat_arrays([ready[kind.name] if kind.name in ready else texts(kind.names(model)) for kind in KINDS])
    if len(every) > _MANY_ROWS:
        return every, np.arange(len(every), dtype=np.int32)
    every = every.dictionary_encode()
    return every.dictionary, np.frombuffer(every.indices.buffers()[1], np.int32, len(every))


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
