"""The saved basis, a file format: routes and statuses by name, so that it still fits after the model has changed."""

import hashlib
import json
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.files import write_file
from etnam_core.model import Packer, once_per_column, unpacked

_MAGIC = b"ETNAM BASIS\n"
_LARGEST = 4 << 30  # bytes, packed or not
FORMAT = 3  # the newest that is read. A basis is written in the lowest format that can hold it

NAMES = ("links", "nodes", "resources", "commodities", "modes", "methods")
SPARE, BASIC, KEY = range(3)  # the roles of a route

# Each array's type and what it has an entry for. Those in _CODES hold positions in a list of names.
_ARRAYS = {
    "commodity": ("<i4", "route"),
    "origin": ("<i4", "route"),  # -1: from supplies; or with destination -1, the shortfall of an open amount
    "destination": ("<i4", "route"),
    "open": ("|b1", "route"),
    "steps": ("<i4", "route"),  # 0: a shortfall, unless it has a supply
    "role": ("|i1", "route"),
    "idle": ("|i1", "route"),
    "flow": ("<f8", "route"),
    "kept": ("<f8", "route"),
    "method": ("<i4", "route and mode"),
    "link": ("<i4", "step"),
    "backward": ("|b1", "step"),
    "kind": ("|i1", "limit"),  # a position in `limit_lists`
    "limit": ("<i4", "limit"),
    "state": ("|i1", "limit"),
    "dual": ("<f8", "limit"),
    "excess_price": ("<f8", "limit"),
    "supply": ("<i4", "route"),  # its node, or -1; from format 2, and only if some demand has no origin
    # From format 3, if a pair or a supply's node has several rows, or there are periods:
    "rank": ("<i4", "route"),  # how many needs of the same pair come before its own; for an open amount, the period
    "supply_rank": ("<i4", "route"),  # likewise; -1 for an opening stock, and -2 for a plant's output
    # and if there are periods, which count from 0:
    "begins": ("<i4", "route"),  # -1 for a shortfall
    "ends": ("<i4", "route"),
    "entered": ("<i4", "step"),
    "step_method": ("<i4", "step"),
    "period": ("<i4", "limit"),  # 0 for a total
}
_ADDITIONS = (("supply",), ("rank", "supply_rank"), ("begins", "ends", "entered", "step_method", "period"))
_LEAST = {"origin": -1, "destination": -1, "supply": -1, "supply_rank": -2, "begins": -1, "dual": -1e300}
_CODES = {
    "commodity": "commodities",
    "origin": "nodes",
    "destination": "nodes",
    "method": "methods",
    "step_method": "methods",
    "link": "links",
    "supply": "nodes",
}
_STATE = {
    "role",
    "idle",
    "flow",
    "kind",
    "limit",
    "state",
    "dual",
    "excess_price",
    "period",
}  # these differ from run to run
_RANGES = {"role": 2, "idle": 127, "kind": 127, "state": 3, "steps": 1 << 30}


class Basis:
    """Where a solve ended. Pass it as `start` to go on, or to solve a changed model sooner."""

    def __init__(
        self,
        facts: Mapping[str, Any],
        names: Mapping[str, Sequence[str]],
        arrays: Mapping[str, Any],
        shared: tuple[int, "Basis"] | None = None,
    ) -> None:
        """`shared` says how many of its first routes are those of another basis, like the first of its siblings'."""
        self._facts, self._names, self._arrays = facts, names, arrays
        self._packer = Packer()  # for the bases that share its routes
        self._shared = None if shared is None else (shared[0], shared[1]._packer)

    @property
    def iteration(self) -> int:
        """The rounds that led to it."""
        return int(self._facts["iteration"])

    @property
    def _has_routes(self) -> bool:
        return len(self._arrays["steps"]) > 0

    @property
    def _has_timeline(self) -> bool:
        return "begins" in self._arrays

    def __repr__(self) -> str:
        return f"<Basis after {self.iteration} iterations>"

    def to_bytes(self) -> bytes:
        # Packing shared routes once means keeping every name, which pays unless most of the network is unused.
        if self._shared is not None and len(self._names["links"]) <= len(self._arrays["link"]):
            body = self._packed_with_siblings(*self._shared)
        else:
            body = self._packed_alone()
        version = 3 if "rank" in self._arrays else 2 if len(self._names) > len(NAMES) or "supply" in self._arrays else 1
        return _MAGIC + b"%d\n" % version + hashlib.sha256(body).digest() + body

    def _packed_alone(self) -> bytes:
        names, arrays = dict(self._names), dict(self._arrays)
        kind, limit = arrays["kind"], arrays["limit"].copy()
        arrays["limit"] = limit
        # Most of a large network's names are on no route.
        for number, table in enumerate(["links", "nodes"]):
            users = [name for name in arrays if _CODES.get(name) == table]
            used = np.zeros(len(names[table]) + 1, bool)
            for codes in (limit[kind == number], *(arrays[user] for user in users)):
                used[codes] = True
            new = np.append(np.cumsum(used[:-1]) - 1, -1)
            names[table] = np.asarray(names[table], object)[used[:-1]].tolist()
            limit[kind == number] = new[limit[kind == number]]
            arrays.update({user: new[arrays[user]] for user in users})
        parts = [arrays[name].astype(dtype).tobytes() for name, (dtype, _) in _held(arrays).items()]
        spelt = {table: _spelt(listed) for table, listed in names.items()}
        return zlib.compress(b"".join([_header_start(spelt), self._header_end(), *parts]), 1)

    def _packed_with_siblings(self, routes: int, packer: Packer) -> bytes:
        arrays = self._arrays
        spelt = {
            table: _spelt_once(names) if isinstance(names, np.ndarray) else _spelt(names)
            for table, names in self._names.items()
        }
        pieces: list[tuple[str | None, bytes]] = [("names", _header_start(spelt)), (None, self._header_end())]
        steps = int(arrays["steps"][:routes].sum())
        for name, (dtype, each) in _held(arrays).items():
            values = arrays[name].astype(dtype, copy=False)
            shared = 0 if name in _STATE else steps if each == "step" else routes
            pieces += [(name, values[:shared].tobytes()), (None, values[shared:].tobytes())]
        return packer.packed(pieces)

    def _header_end(self) -> bytes:
        sizes = {name: self._arrays[name].size for name in _held(self._arrays)}
        return json.dumps({"facts": self._facts, "sizes": sizes}).encode()[1:] + b"\n"

    @classmethod
    def from_bytes(cls, data: bytes) -> "Basis":
        return _parse(data, "saved basis")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it whole or not at all. Raises InputError if a file that is not a basis is at `path`."""
        write_basis(Path(path), self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Basis":
        try:
            with Path(path).open("rb") as file:
                if os.fstat(file.fileno()).st_size > _LARGEST:
                    raise InputError.at(str(path), f"is more than the limit of {_LARGEST >> 20:,} MiB for a basis")
                data = file.read(len(_MAGIC))
                data += file.read() if data == _MAGIC else b""
        except OSError as error:
            raise InputError.at(str(path), f"cannot read the saved basis: {error.strerror}") from None
        return _parse(data, str(path))


def write_basis(path: Path, data: bytes) -> None:
    write_file(path, data, is_basis, recorded=False)


def is_basis(path: Path) -> bool:
    """Its own checksum shows that etnam wrote it, in whichever release, and that nobody changed it."""
    try:
        Basis.load(path)
    except InputError:
        return False
    return True


def _held(arrays: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    absent = {name for together in _ADDITIONS if together[0] not in arrays for name in together}
    return {name: form for name, form in _ARRAYS.items() if name not in absent}


def is_route(arrays: Mapping[str, Any]) -> np.ndarray:
    """[saved route] the others are shortfalls."""
    return (arrays["steps"] > 0) | (arrays.get("supply", -1) >= 0) | (arrays.get("begins", -1) >= 0)


def limit_lists(names: Mapping[str, Any]) -> list[str]:
    """The lists that name limits: links, nodes and resources, and then one for each further kind, by its name."""
    return [*NAMES[:3], *(table for table in names if table not in NAMES)]


def _spelt(names: Sequence[str] | np.ndarray) -> bytes:
    return json.dumps(list(names)).encode()


_spelt_once = once_per_column(_spelt)


def _header_start(spelt: Mapping[str, bytes]) -> bytes:
    lists = [b'"%s": %s' % (table.encode(), names) for table, names in spelt.items()]
    return b'{"names": {%s}, ' % b", ".join(lists)


def _parse(data: bytes, place: str) -> Basis:
    if not data.startswith(_MAGIC):
        raise InputError.at(place, "this is not a saved basis")
    version, _, rest = data[len(_MAGIC) :].partition(b"\n")
    if version.isdigit() and len(version) < 6 and int(version) > FORMAT:
        raise InputError.at(place, f"it has format {int(version)}, and this etnam reads up to {FORMAT}; upgrade etnam")
    if version not in (b"1", b"2", b"3") or hashlib.sha256(rest[32:]).digest() != rest[:32]:
        raise InputError.at(place, "it is damaged or cut short: its checksum does not match")
    try:
        return _unpack(unpacked(rest[32:], _LARGEST))
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        OverflowError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InputError.at(place, f"it is damaged: {error}") from None


def _unpack(body: bytes) -> Basis:
    """Compiled code trusts these arrays, so every size and position is checked."""
    offset = body.index(b"\n") + 1
    header = json.loads(body[:offset])
    facts, names = header["facts"], {table: header["names"][table] for table in (*NAMES, *header["names"])}
    _require(all(type(listed) is list and all(type(n) is str for n in listed) for listed in names.values()), "names")
    _require(type(facts["iteration"]) is int and 0 <= facts["iteration"] < 1 << 40, "iteration")
    _require(type(facts["objective"]) is str and type(facts["progress"]) in (dict, type(None)), "facts")
    arrays = {}
    for name, (dtype, _) in _held(header["sizes"]).items():
        _require(header["sizes"][name] >= 0, name)
        arrays[name] = values = np.frombuffer(body, dtype, header["sizes"][name], offset)
        offset += values.nbytes
    routes = len(arrays["steps"])
    sizes = {
        "route": routes,
        "route and mode": routes * (modes := 0 if "begins" in arrays else len(names["modes"])),
        "step": arrays["steps"].sum(dtype=np.int64),
        "limit": len(arrays["kind"]),
    }
    for name, (dtype, each) in _held(arrays).items():
        values = arrays[name]
        _require(len(values) == sizes[each], name)
        if dtype == "|b1":
            arrays[name] = values.view(np.uint8) != 0
            continue
        least = _LEAST.get(name, 0)
        most = len(names[_CODES[name]]) - 1 if name in _CODES else _RANGES.get(name, 1e300)
        _require(bool(((values >= least) & (values <= np.float64(most))).all()), name)
    counts = np.array([len(names[table]) for table in limit_lists(names)])
    _require(bool((arrays["limit"] < counts[arrays["kind"]]).all()), "limit")
    arrays["method"] = arrays["method"].reshape(routes, modes)
    return Basis(facts, names, arrays)


def _require(condition: bool, part: str) -> None:
    if not condition:
        raise ValueError(f"its {part} entries do not fit")
