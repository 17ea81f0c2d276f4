"""Writes the node-arc program in free MPS and in the CPLEX LP format, to check an answer in any solver.

Arrow spells each part once, with a mark for the name of the copy. A copy then picks its text and fills in its name.
"""

import shutil
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from etnam_core.program.cargo import Labels
from etnam_core.program.node_arc import Part, Program
from etnam_core.program.rows import OBJECTIVE

MAXIMUM_NOTE = (
    "MPS asks for a maximum by OBJSENSE, which some solvers ignore (CBC minimises, and reports 0) or refuse (GLPK). "
    "Convert to a name that ends in .lp instead, or delete the lines OBJSENSE and MAX and tell the solver to maximise"
)
MOST_HELD = 1 << 25  # bytes of an LP file's rows
_COPY = "@"
_SIGNS = {"L": "<=", "G": ">=", "E": "="}
_TEXT = pa.large_string()


def write_mps(program: Program, file: BinaryIO) -> None:
    rows, names = program.rows, _copy_names()
    sense = "OBJSENSE\n    MAX\n" if program.maximises else ""
    file.write(f"NAME {program.name}\n{sense}ROWS\n N {rows.names[OBJECTIVE]}\n".encode())
    file.writelines(f" {sense} {name}\n".encode() for sense, name in zip(rows.senses[1:], rows.names[1:], strict=True))
    for cargo in program.cargoes():
        balances = bytes(_bytes(_joined(" E", _names(cargo.balance_labels()), "\n")))
        file.writelines(balances.replace(_COPY.encode(), next(names).encode()) for _ in cargo.copies)

    file.write(b"COLUMNS\n")
    shared, names = _joined(" ", pa.array(rows.names, _TEXT), " "), _copy_names()

    def columns(column_names: pa.Array, matrix: sparse.csc_array, row_names: pa.Array = shared) -> pa.Array:
        owners = np.repeat(np.arange(len(column_names)), np.diff(matrix.indptr))
        values = _spelt(matrix.data, "\n")
        return _grouped(_joined(column_names.take(owners), row_names.take(matrix.indices), values), matrix.indptr)

    for part in program.parts():
        row_names = pa.concat_arrays([shared, _joined(_names(part.cargo.balance_labels()), " ")])
        text = _Template(columns(_column_names(part), part.matrix, row_names))
        for copy in part.cargo.copies:
            file.writelines(text.filled(next(names), part.kept(copy)))
    file.write(_bytes(columns(*_common(program))))
    if len(whole := _whole_names(program)):
        file.write(b" marker 'MARKER' 'INTORG'\n")
        file.write(_bytes(columns(whole, program.finishing)))
        file.write(b" marker 'MARKER' 'INTEND'\n")
    file.write(b"RHS\n")
    file.writelines(
        f" rhs {name} {size!r}\n".encode() for name, size in zip(rows.names, rows.size.tolist(), strict=True) if size
    )
    file.write(b"ENDATA\n")


def write_lp(program: Program, file: BinaryIO, scratch: Path) -> None:
    """The program comes by columns, so rows wait in a nameless file in the folder `scratch` until they are whole."""
    rows, names, nothing = program.rows, _copy_names(), ""
    with TemporaryFile(dir=scratch) as shared, TemporaryFile(dir=scratch) as balances:
        waiting = _WaitingRows(shared)
        for part in program.parts():
            column_names, matrix = _column_names(part), part.matrix.tocsr()
            terms = _terms(column_names, matrix)
            headings = _joined(_names(part.cargo.balance_labels()), ":\n")
            for kept in map(part.kept, part.cargo.copies):
                name, used = next(names), kept[matrix.indices]
                # The format has no empty sum.
                nothing = nothing or f" 0{column_names[kept.argmax()]}\n".replace(_COPY, name)
                sums = _grouped(terms.filter(used), np.append(0, np.cumsum(used))[matrix.indptr])
                waiting.add(pc.replace_substring(sums[: rows.shared], _COPY, name))
                own = pc.if_else(pc.equal(sums[rows.shared :], ""), nothing, sums[rows.shared :])
                balances.write(bytes(_bytes(_joined(headings, own, " = 0\n"))).replace(_COPY.encode(), name.encode()))
        for column_names, by_column in (_common(program), (whole := _whole_names(program), program.finishing)):
            matrix = by_column.tocsr()
            waiting.add(_grouped(_terms(column_names, matrix), matrix.indptr))
        waiting.flush()

        file.write(f"\\ {program.name}\n{'Maximize' if program.maximises else 'Minimize'}\n".encode())
        for row, (name, sense, size) in enumerate(zip(rows.names, rows.senses, rows.size.tolist(), strict=True)):
            file.write(f" {name}:\n".encode())
            if not sum(map(file.write, waiting.text(row))):
                file.write(nothing.encode())
            ending = "Subject To\n" if row == OBJECTIVE else f" {_SIGNS[sense]} {size!r}\n"
            file.write(ending.encode())
        balances.seek(0)
        shutil.copyfileobj(balances, file)
        if len(whole):
            file.writelines([b"General\n", _bytes(_joined(whole, "\n"))])
        file.write(b"End\n")


def _terms(column_names: pa.Array, matrix: sparse.csr_array) -> pa.Array:
    """A term has a line of its own, as lines are limited in length."""
    signs = pa.array([" + ", " - "], _TEXT).take((matrix.data < 0).astype(np.int8))
    return _joined(signs, _spelt(np.abs(matrix.data), ""), column_names.take(matrix.indices), "\n")


def _copy_names() -> Iterator[str]:
    return (f"c{number}" for number in count(1))


def _column_names(part: Part) -> pa.Array:
    return pa.concat_arrays([_names(family.labels) for family in part.families if family.width])


def _names(labels: Labels) -> pa.Array:
    """Each with a space before it."""
    pieces = [pa.array(labels.letter.astype("S")).cast(_TEXT), pa.array(labels.number + 1).cast(_TEXT)]
    for mark, numbers in (("t", labels.period), ("m", labels.choice)):
        if numbers is not None:
            pieces.append(pc.if_else(numbers < 0, "", _joined(mark, pa.array(numbers + 1).cast(_TEXT))))
    return _joined(f" {_COPY}", *pieces)


def _whole_names(program: Program) -> pa.Array:
    return pa.array([f" open_t{period + 1}" for period in range(program.finishing.shape[1])], _TEXT)


def _common(program: Program) -> tuple[pa.Array, sparse.csc_array]:
    names = [f" {name}" for name in program.common.names(program.model, program.rows)]
    return pa.array(names, _TEXT), program.common.matrix


def _spelt(values: np.ndarray, ending: str) -> pa.Array:
    """To the last digit. Most values repeat, and each is spelt once."""
    coded = pa.array(values).dictionary_encode()
    return _joined(coded.dictionary.cast(_TEXT), ending).take(coded.indices)


def _joined(*pieces: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(
        *(pa.scalar(one, _TEXT) if isinstance(one, str) else one for one in (*pieces, ""))
    )


def _offsets(texts: pa.Array) -> np.ndarray:
    return np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, 8 * texts.offset)


def _bytes(texts: pa.Array) -> memoryview:
    """All the texts, one after the other."""
    offsets = _offsets(texts)
    return memoryview(texts.buffers()[2])[offsets[0] : offsets[-1]]


def _grouped(texts: pa.Array, starts: np.ndarray) -> pa.Array:
    """Joins the texts from each start to the next, without copying them."""
    return pa.LargeStringArray.from_buffers(len(starts) - 1, pa.py_buffer(_offsets(texts)[starts]), texts.buffers()[2])


class _Template:
    """Texts in which the name of one copy is overwritten by the next. Mostly a single digit changes."""

    def __init__(self, texts: pa.Array) -> None:
        self._texts, self._name = texts, ""
        self._marks = np.flatnonzero(np.frombuffer(_bytes(texts), np.uint8) == ord(_COPY))

    def filled(self, name: str, kept: np.ndarray) -> Iterator[memoryview]:
        """The texts that are kept, with neighbours in one piece."""
        if len(name) != len(self._name):
            self._filled = bytearray(_bytes(self._texts)).replace(_COPY.encode(), name.encode())
            offsets, longer = _offsets(self._texts), len(name) - 1
            self._starts = offsets + longer * np.searchsorted(self._marks, offsets)
            self._places = self._marks + longer * np.arange(len(self._marks))
        else:
            for at, (old, new) in enumerate(zip(self._name, name, strict=True)):
                if old != new:
                    np.frombuffer(self._filled, np.uint8)[at:][self._places] = ord(new)
        self._name = name
        edges = self._starts[np.flatnonzero(np.diff(kept, prepend=False, append=False))]
        return (memoryview(self._filled)[start:end] for start, end in edges.reshape(-1, 2).tolist())


class _WaitingRows:
    """Texts that grow side by side, of which only the latest additions are in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, 0
        self._held: list[pa.Array] = []
        self._filed: list[np.ndarray] = []  # for each flush, where each row's text starts

    def add(self, texts: pa.Array) -> None:
        if self._size > MOST_HELD:
            self.flush()
        self._held.append(texts)
        self._size += texts.nbytes

    def flush(self) -> None:
        texts = _joined(*self._held)
        self._filed.append(self._file.tell() + _offsets(texts))
        self._file.write(_bytes(texts))
        self._held, self._size = [], 0

    def text(self, row: int) -> Iterator[bytes]:
        for starts in self._filed:
            if length := starts[row + 1] - starts[row]:
                self._file.seek(starts[row])
                yield self._file.read(length)
